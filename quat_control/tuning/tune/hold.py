"""Short flights that hold a place: the position loop's response, its noise and its margins.

The navigation learns its sensors' noise, so unlike the attitude loop's these flights keep it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from math import ceil, hypot, sqrt
from typing import NamedTuple

import numpy as np

from quat_control.control import Autopilot
from quat_control.rotations.floats import ZERO, add, scaled
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.rate_autopilot import RateAutopilot
from quat_control.sim.scenario.history import Array
from quat_control.state import Mode, Output, PoseSetpoint, State
from quat_control.tuning.tune.objective import Goal
from quat_control.tuning.tune.rig import Rig, unsoftened

_PLACE = (0.0, 0.0, 20.0)
_PUSH_M_S2 = (1.6, -1.2, 2.0)  # A fifth of the weight sideways, as wind; a fifth dropped.
_LOST_M = 10.0
_ARMING_S, _SETPOINT_PERIOD_S = 2.5, 0.1
_SETTLING_S, _HOVER_S, _PUSHED_S = 1.5, 4.0, 3.0
_WINDOW_PACES, _MOST_WINDOWS, _CALM_WINDOWS = 2.0, 8, 2
_LEFT = 0.1  # Of the push's greatest speed.
_CALM_NOISE, _CALM_PERCENT = 3.0, 2.0  # Calm motors: so many times the noise limit, or this.
_MOST_THRUST_SHARE = 0.75  # With a weight above this, it is thrust that lacks and not margin.


class Hold(NamedTuple):
    """Lower is better throughout."""

    push_peak_m: float
    push_iae_m_s: float
    drop_peak_m: float
    drop_iae_m_s: float
    noise_percent: float

    @property
    def cost(self) -> float:
        return float(np.prod(self[:4]) ** 0.25)


LOST = Hold(_LOST_M, _LOST_M * _PUSHED_S, _LOST_M, _LOST_M * _PUSHED_S, 100.0)


class HoldMargins(NamedTuple):
    """Each is the most that was flown and found stable. An unstable loop has zeros."""

    delay_s: float
    mass: float
    on_pose: bool
    without_accelerometer: bool


def hold(rig: Rig) -> Hold:
    """Hover, and then bear a steady push, sideways and upward at once."""
    rate_hz = rig.plant.imu.rate_hz
    settled = round(_SETTLING_S * rate_hz)
    pushed = settled + round(_HOVER_S * rate_hz)
    count = pushed + round(_PUSHED_S * rate_hz)
    rows = np.array([*islice(_fly(rig, range(pushed, count)), count)])
    if len(rows) < count:
        return LOST
    across, up = np.hypot(rows[pushed:, 0], rows[pushed:, 1]), np.abs(rows[pushed:, 2])
    return Hold(
        float(across.max()),
        float(across.sum() / rate_hz),
        float(up.max()),
        float(up.sum() / rate_hz),
        _noise_percent(rig, rows[settled:pushed]),
    )


def comes_to_rest(
    rig: Rig, goal: Goal, mass: float = 1.0, late_s: float = 0.0, accelerometer: bool = True
) -> bool:
    """Tell whether vehicle and motors are calm again after a brief push, and stay so."""
    fixes, slowest = rig.plant.odometry, min(rig.params.position.bandwidth_rad_s)
    size = round(max(_WINDOW_PACES / slowest, 1.0) * rig.plant.imu.rate_hz)
    # Noisy fixes move the vehicle by themselves, at up to about this speed.
    wander_m_s = fixes.velocity_noise_m_s + 2.0 * slowest * fixes.position_noise_m
    calm_percent = max(_CALM_NOISE * goal.hold_noise_percent, _CALM_PERCENT)
    flight = _fly(rig, range(size // 2, size), mass, late_s, accelerometer)
    fastest, calm = 0.0, 0
    for _ in range(_MOST_WINDOWS):
        rows = np.array([*islice(flight, size)])
        if len(rows) < size:
            return False
        speeds = rows[:, 3]
        fastest = max(fastest, float(speeds.max()))
        still = sqrt(float((speeds**2).mean())) < max(_LEFT * fastest, wander_m_s)
        calm = calm + 1 if still and _noise_percent(rig, rows) < calm_percent else 0
        if calm == _CALM_WINDOWS:
            return True
    return False


def keeps_hold_margins(rig: Rig, goal: Goal) -> bool:
    """Tell whether `hold_margins` would find all that is asked, the accelerometer's loss apart."""
    return (
        _bears_mass(rig, goal, goal.mass_margin)
        and _bears_delay(rig, goal, goal.hold_delay_margin_s)
        and _holds_on_pose(rig, goal)
    )


def holds_without_accelerometer(rig: Rig, goal: Goal) -> bool:
    return comes_to_rest(rig, goal, late_s=goal.hold_delay_margin_s, accelerometer=False)


def hold_margins(rig: Rig, goal: Goal) -> HoldMargins:
    """These flights are long, so each margin is tried at its limit, and at twice or half of it."""
    if not comes_to_rest(rig, goal):
        return HoldMargins(0.0, 0.0, False, False)
    return HoldMargins(
        _most(partial(_bears_delay, rig, goal), 0.0, goal.hold_delay_margin_s),
        _most(partial(_bears_mass, rig, goal), 1.0, goal.mass_margin),
        _holds_on_pose(rig, goal),
        holds_without_accelerometer(rig, goal),
    )


def _most(holds: Callable[[float], bool], none: float, limit: float) -> float:
    passed, trial = (limit, 2.0 * limit - none) if holds(limit) else (none, 0.5 * (none + limit))
    return trial if holds(trial) else passed


def _bears_delay(rig: Rig, goal: Goal, late_s: float) -> bool:
    return comes_to_rest(rig, goal, late_s=late_s)


def _bears_mass(rig: Rig, goal: Goal, factor: float) -> bool:
    vehicle, plant = rig.vehicle, rig.plant
    liftable = vehicle.max_thrust_n * plant.thrust_scale / (vehicle.weight_n * plant.mass_scale)
    heavier = max(min(factor, _MOST_THRUST_SHARE * liftable), 1.0)
    return all(comes_to_rest(rig, goal, mass) for mass in (1.0 / factor, heavier))


def _holds_on_pose(rig: Rig, goal: Goal) -> bool:
    return comes_to_rest(replace(rig, plant=rig.plant.updated({"odometry.source": "pose"})), goal)


def _noise_percent(rig: Rig, rows: Array) -> float:
    return 100.0 * sqrt(float(rows[:, 4:].var(axis=0).mean())) / rig.vehicle.hover_speed_rad_s


def _fly(
    rig: Rig, pushed: range, mass: float = 1.0, late_s: float = 0.0, accelerometer: bool = True
) -> Iterator[tuple[float, ...]]:
    """Yield the error in x, y and z, the speed and then the rotor commands, until it is lost.

    The samples in `pushed` bear the push. `mass` scales the mass and `late_s` delays both the
    commands and the fixes, and the controller is told of neither.
    """
    vehicle, given = rig.vehicle, rig.plant
    changes = {
        "mass_scale": min(max(mass * given.mass_scale, 0.1), 10.0),
        "odometry.delay_s": min(given.odometry.delay_s + late_s, 1.0),
    }
    start = Truth(position_m=_PLACE, on_ground=False)
    plant = Plant(vehicle, given.updated(changes), start, rig.seed)
    autopilot, setpoint = Autopilot(vehicle, unsoftened(rig.params)), PoseSetpoint(_PLACE)
    force_n = scaled(_PUSH_M_S2, vehicle.mass_kg * plant.params.mass_scale)
    stride = ceil(_SETPOINT_PERIOD_S * given.imu.rate_hz)

    rates = rig.rate_loop and RateAutopilot(vehicle, rig.rate_loop, given.delay_s + late_s)

    def step(command: bool) -> Output:
        sample, fix = plant.step()
        time_s, q, gyro, accel = sample[:4]
        fix = fix and fix._replace(time_s=fix.time_s + late_s)
        state = State(q, gyro, accel if accelerometer else None, fix)
        return autopilot.step(time_s, state, setpoint if command else None)

    # The plant hangs frozen until its rotors turn.
    while not (autopilot.estimator.navigation.located and autopilot.arm().success):
        if plant.truth.time_s > _ARMING_S:
            return
        step(True)
    index = 0
    while True:
        if index in (pushed.start, pushed.stop):
            plant.disturb(Disturbance(force_n=force_n if index in pushed else ZERO))
        output, truth = step(index % stride == 0), plant.truth
        speeds = rates.obey(truth, output) if rates else output.speeds_rad_s
        plant.command(speeds, truth.time_s + (-given.delay_s if rates else late_s))
        error = add(truth.position_m, _PLACE, -1.0)
        if autopilot.mode is not Mode.POSITION or not hypot(*error) < _LOST_M:
            return
        yield *error, hypot(*truth.velocity_m_s), *speeds
        index += 1
