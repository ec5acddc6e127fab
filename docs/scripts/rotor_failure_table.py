"""Measure the outcome of a dead rotor against thrust-to-weight, for docs/rotor-failure.md.

python docs/scripts/rotor_failure_table.py
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quat_control import sim
from quat_control.sim.scenario.history import History
from quat_control.vehicle import Vehicle, load_vehicle

FAILS_S, WATCHED_S, LANDED_S = 1.5, 14.0, 40.0
RATIOS = {"racer": (None, 3.0, 2.5, 2.0, 1.9, 1.8), "x500": (2.5, 2.0, None)}
SCENARIO = """
duration_s: {end_s}
stop_when_landed: true
start: {{position_m: [0, 0, {height_m}]}}
events:
  - {{at_s: 0.1, pose: {{position_m: [0, 0, {height_m}]}}}}
  - {{at_s: 0.1, request: arm}}
  - {{at_s: {fails_s}, kill_rotor: 0}}
"""


def thrust_to_weight(vehicle: Vehicle) -> float:
    return vehicle.max_thrust_n / vehicle.weight_n


def fly(vehicle: Vehicle, height_m: float, action: str, end_s: float) -> History:
    text = SCENARIO.format(end_s=end_s, height_m=height_m, fails_s=FAILS_S)
    return sim.run(sim.parse_scenario(text), vehicle, {"rotor_failure.action": action}).history


def row(vehicle: Vehicle) -> str:
    high = fly(vehicle, 300.0, "obey", FAILS_S + WATCHED_S)
    low = fly(vehicle, 10.0, "land", LANDED_S)
    touchdowns = low.measure("touchdown_speed_m_s")
    touchdowns = touchdowns[np.isfinite(touchdowns)]
    cells = [
        vehicle.name,
        f"{thrust_to_weight(vehicle):.2f}",
        f"{300.0 - high.position_m[:, 2].min():.1f}",
        f"{high.velocity_m_s[high.time_s > FAILS_S + WATCHED_S - 1.0, 2].mean():+.1f}",
        f"{high.measure('tilt_deg').max():.0f}",
        f"{abs(high.rate_rad_s[-1, 2]):.0f}",
        f"{touchdowns[0]:.1f}" if len(touchdowns) else "still up",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    for name, ratios in RATIOS.items():
        own = load_vehicle(name)
        for ratio in ratios:
            scale = thrust_to_weight(own) / ratio if ratio else 1.0
            print(row(replace(own, mass_kg=scale * own.mass_kg)), flush=True)


if __name__ == "__main__":
    main()
