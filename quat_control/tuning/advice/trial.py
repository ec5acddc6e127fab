"""Fly settings on a fitted model with the whole controller, and judge that as any flight is."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import hypot, radians

import numpy as np

from quat_control.analysis.findings import verdict
from quat_control.analysis.trace import Trace
from quat_control.config import Params, default_params
from quat_control.control import Dispatcher, faults
from quat_control.rotations.floats import IDENTITY, add, from_rpy, tilt_of
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth
from quat_control.state import AttitudeSetpoint, Event, Output, PoseSetpoint, Request
from quat_control.tuning.advice.model import Model

_JUDGED = {"oscillation", "control", "overshoot", "sluggish", "tracking"}
_JUDGED |= {"vibration", "jitter", "saturation"}
_AS_FLOWN = (
    *("tilt.", "yaw.", "model.", "law.", "filter.", "joints.", "position."),
    *("estimator.use_accelerometer", "safety.position_timeout_s"),
)
_START_M = (0.0, 0.0, 50.0)
_ARM_S = 0.1
_TURN_S, _MOVE_S = 4.0, 6.0
_OVERTURNED_RAD = radians(80.0)
_GIVING_UP = {faults.SOFTENED, faults.ERROR_GROWS, faults.OSCILLATES, faults.ROTOR_LOST}
_LAST_S, _AT_REST_RAD_S = 0.5, 0.12

_Plan = Sequence[tuple[float, Event]]


def troubles(model: Model, params: Params) -> set[str]:
    """Return the kinds of finding that a turn gives or, if that went well, a move."""
    thrust_n = model.vehicle.weight_n * model.plant.mass_scale
    level, rolled = (AttitudeSetpoint(q, thrust_n) for q in (IDENTITY, from_rpy(radians(30), 0, 0)))
    arm = (_ARM_S, Request("arm"))
    found = _fly(model, params, [(_ARM_S, level), arm, (1.0, rolled), (2.5, level)], _TURN_S)
    if found - {"saturation", "sluggish"} or model.plant.odometry.source == "none":
        return found
    there = PoseSetpoint(add(_START_M, (1.0, 0.0, 0.5)), from_rpy(0.0, 0.0, radians(30)))
    start_s = _ARM_S + model.plant.odometry.delay_s + 2.0 / model.plant.odometry.rate_hz
    plan: _Plan = [
        (start_s, PoseSetpoint(_START_M)),
        (start_s, Request("arm")),
        (start_s + 0.5, there),
    ]
    return found | _fly(model, params, plan, start_s + _MOVE_S)


def _fly(model: Model, params: Params, plan: _Plan, duration_s: float) -> set[str]:
    # Its sensors are mounted straight and its watches are the usual ones, whatever was flown.
    loops = {k: v for k, v in params.values().items() if k.startswith(_AS_FLOWN)}
    params = default_params(model.vehicle).updated(loops | {"safety.command_timeout_s": duration_s})
    dispatcher, due = Dispatcher(model.vehicle, params), deque(plan)
    plant = Plant(model.body, model.plant, Truth(position_m=_START_M, on_ground=False))
    trace, shaking, last_rates = Trace("trial", dispatcher), model.shaking.tolist(), []

    def handle(event: Event) -> object:
        trace(event, result := dispatcher.handle(event))
        return result

    while plant.truth.time_s < duration_s:
        sample, fix = plant.step()
        if fix:
            handle(fix)
        p, q, r, x, y, z = shaking[round(sample.time_s * model.sample_rate_hz) % len(shaking)]
        accel = sample.accel_m_s2 and add(sample.accel_m_s2, (x, y, z))
        rate = add(sample.rate_rad_s, (p, q, r))
        output = handle(sample._replace(rate_rad_s=rate, accel_m_s2=accel))
        assert isinstance(output, Output)
        plant.command(output.speeds_rad_s, None, output.joints_rad)
        truth = plant.truth
        if (
            _GIVING_UP.intersection(output.faults)
            or tilt_of(truth.orientation_wxyz) > _OVERTURNED_RAD
        ):
            return {"control"}
        if truth.time_s > duration_s - _LAST_S:
            last_rates.append(hypot(*truth.rate_rad_s))
        while due and due[0][0] <= truth.time_s:
            handle(due.popleft()[1])
    findings = verdict(trace).findings
    if not trace.driven:  # It refused to arm, which proves nothing.
        return {"control"}
    found = {f.kind for f in findings if not f.minor or f.kind == "sluggish"} & _JUDGED
    restless = np.mean(last_rates) > _AT_REST_RAD_S and not found & {"sluggish", "vibration"}
    return found | {"oscillation"} if restless else found
