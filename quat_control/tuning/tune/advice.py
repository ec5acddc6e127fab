"""What to do next about each way in which a tuning can fail."""

from __future__ import annotations

from math import ceil

from quat_control.sim.plant.params import PlantParams
from quat_control.tuning.tune.figures import Breach, Figures
from quat_control.tuning.tune.objective import HOLD_NOISE_FACTOR, SHARPNESS, Goal, goal_for
from quat_control.vehicle import Vehicle

_NOISE_ROOM = 1.1
_LEAST_THRUST_PER_WEIGHT = 1.5  # The payload scenario adds a fifth, off centre.
_LONGER = "search for longer with a greater --effort, or afresh with another --seed"
_IDENTIFY = "measure the inertia, the motor lag and the delay with `quat-control identify`"
_FIXES = "check that plant.odometry.rate_hz, delay_s and the noises there describe your fixes"
_CAUSES = {
    "gain_up": "oscillates quickly if the vehicle has less inertia than its file says",
    "gain_down": "swings slowly if the vehicle has more inertia than its file says",
    "delay": "oscillates if the link is slower than declared",
    "mass": "oscillates if the mass is not the file's",
}


def next_steps(vehicle: Vehicle, plant: PlantParams, goal: Goal, figures: Figures) -> list[str]:
    """Return a cause and a remedy for each limit that is broken and each scenario that fails."""
    steps = [_for_breach(vehicle, plant, breach) for breach in figures.breaches(goal)]
    if failed := figures.failed:
        steps.append(_for_scenarios(vehicle, plant, goal, figures))
        steps.append(
            f"to see it fail, run `quat-control sim {failed[0]} --params FILE --report page.html "
            "--set safety.soften_gains=false` on the file that was written"
        )
    return list(dict.fromkeys(steps))


def _for_breach(vehicle: Vehicle, plant: PlantParams, breach: Breach) -> str:
    loop, kind, _, value = breach
    if kind == "noise":
        holding = loop == "position"
        allowed = ceil(100.0 * _NOISE_ROOM * value / (HOLD_NOISE_FACTOR if holding else 1.0)) / 100
        source, remedy = (
            ("the fixes' and the accelerometer's", _FIXES)
            if holding
            else ("the gyro's", "check plant.imu.*, and set filter.lowpass_hz or a notch")
        )
        other = f"; or, if the motors can bear it, pass --max-noise {allowed:g}" * (allowed <= 20)
        return f"too much of {source} noise reaches the motors: {remedy}{other}"
    if kind == "unstable" and loop != "position":
        return (
            f"no gains were found that hold the {loop} with {_link(vehicle, plant)}: check the "
            f"vehicle file's units and rotors, {_IDENTIFY}, and raise --rate if the IMU allows"
        )
    if kind in ("unstable", "pose", "fallback"):
        need = {
            "unstable": "it needs quicker or quieter fixes, or a quicker tilt from a higher "
            "--sharpness",
            "pose": "it needs quicker or quieter fixes, or their velocity on `odom`",
            "fallback": "it needs quicker or quieter fixes to outlive a failed accelerometer",
        }[kind]
        return (
            f"{_FIXES}; if they do, {need}. To tune for attitude mode alone, pass "
            "--set plant.odometry.source=none"
        )
    remedy = "weigh the vehicle as it flies" if kind == "mass" else _IDENTIFY
    if level := _level_that_accepts(plant, breach):
        remedy += f", and then accept this margin with --sharpness {level}; or {_LONGER}"
    else:
        remedy += f", or {_LONGER}; if it remains, it needs quicker motors or less delay"
    return f"with {_link(vehicle, plant)}, the {loop} loop {_CAUSES[kind]}: {remedy}"


def _level_that_accepts(plant: PlantParams, breach: Breach) -> str | None:
    for name, sharpness in SHARPNESS.items():
        goal = goal_for(sharpness, plant.delay_s)
        delay_s = goal.hold_delay_margin_s if breach.loop == "position" else goal.delay_margin_s
        limit = {"delay": delay_s, "mass": goal.mass_margin}.get(breach.kind, goal.gain_margin)
        if breach.value >= limit:
            return name
    return None


def _for_scenarios(vehicle: Vehicle, plant: PlantParams, goal: Goal, figures: Figures) -> str:
    names = ", ".join(figures.failed)
    ratio = vehicle.max_thrust_n * plant.thrust_scale / (vehicle.weight_n * plant.mass_scale)
    if ratio < _LEAST_THRUST_PER_WEIGHT:
        return (
            f"{names}: full thrust is only {ratio:.2f} times the weight, which no gains can mend: "
            "check mass_kg and the motors in the vehicle file, or lighten the vehicle"
        )
    if figures.broken(goal):
        return f"{names}: mend the broken limits first, since they may be the cause"
    sharpest = goal.gain_margin <= goal_for(SHARPNESS["sharp"], plant.delay_s).gain_margin
    stiffer = f"--max-noise {min(1.5 * goal.noise_percent, 20.0):.2g}"
    return (
        f"{names}: the margins hold, but with {_link(vehicle, plant)} these gains are not stiff "
        f"enough: allow stiffer ones with {stiffer if sharpest else '--sharpness sharp'}, or "
        f"{_LONGER}; if it remains, it needs quicker motors or less delay"
    )


def _link(vehicle: Vehicle, plant: PlantParams) -> str:
    lag_s = vehicle.motors.lag_s * plant.lag_scale
    return f"{1e3 * lag_s:.0f} ms of motor lag and {1e3 * plant.delay_s:.0f} ms of delay"
