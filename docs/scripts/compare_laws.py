"""Print the comparison in laws.md."""

from __future__ import annotations

import numpy as np

from quat_control import sim
from quat_control.control.rate_laws.registry import LAWS
from quat_control.vehicle import load_vehicle

SEEDS = range(3)


def figures(kind: str, vehicle: str, seed: int) -> list[float]:
    def fly(scenario: str) -> sim.Summary:
        return sim.run(scenario, vehicle, {"law.kind": kind}, seed=seed)

    step, loaded, shaken = fly("step"), fly("payload").history, fly("vibration").history
    tilt = loaded.measure("tilt_error_deg")[loaded.time_s >= 9.5]
    noise = shaken.speeds_rad_s[shaken.time_s > 6].std(axis=0).mean()
    percent = 100 * noise / load_vehicle(vehicle).hover_speed_rad_s
    return [step.checks[0].value or np.nan, tilt.max(), 4.5 * tilt.mean(), percent]


if __name__ == "__main__":
    for kind in LAWS:
        first, second = (
            np.median([figures(kind, vehicle, seed) for seed in SEEDS], axis=0)
            for vehicle in ("x500", "crazyflie")
        )
        cells = (f"{a:.2f} / {b:.2f}" for a, b in zip(first, second, strict=True))
        print(f"| `{kind}` | {' | '.join(cells)} |")
