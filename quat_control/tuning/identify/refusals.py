"""Why an axis is not identified, and what would cure that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quat_control.tuning.identify.data import FlightData
from quat_control.tuning.identify.fit import Fit
from quat_control.tuning.identify.recording import LEAST_HZ, how_to_log_faster
from quat_control.vehicle import Vehicle

TOO_LITTLE = "too little excitation"
LEAST_S = 3.0
# Of b0, relative to it. The second holds where the model predicts deliberate motion this well.
_MOST_SIGMA, _MOST_SIGMA_IF_GOOD, _GOOD_R2 = 0.1, 0.25, 0.8
# Earlier commands are a weak instrument in a quiet flight, and mislead. So without the manoeuvre an
# axis must also have this fit on data left out, and have used this share of its authority, rms,
# or else reached this acceleration.
_LEAST_R2, _LEAST_EFFORT, _ENOUGH_RAD_S2 = 0.5, 0.01, (1.5, 1.5, 0.5)
_LIVELY_RAD_S = 0.5
_MIXED_UP_R2 = 0.3  # By which the motors, freely weighed, beat the vehicle file's layout.
_FLY = "Record the `excite` manoeuvre, or a hover with sharp stick inputs about each axis."
_FLY_HARDER = "Raise excite.strength or excite.duration_s, and fly again."
_LAYOUT = "Put the log's motor order, and each rotor's place and spin, in the --vehicle file."


class Refusal(NamedTuple):
    cause: str
    cure: str
    tells_timing: bool = False  # The motors explain its motion, so it still shows lag and delay.


_REVERSED = Refusal(
    "it turns against the motors: check the vehicle file's rotor order and spins", _LAYOUT
)


class Evidence(NamedTuple):
    """Of one axis."""

    excited: bool  # The flight holds the manoeuvre.
    steered: bool  # It holds setpoints that move. Without them, gusts may be what turns it.
    turning_rad_s: float  # The rms of the rate.
    r2: float | None  # On data left out.
    modelled_rad_s2: float  # The rms of what the model makes of the commands.
    layout_r2: float  # By least squares on the vehicle file's torque, of either sign.
    free_r2: float  # By least squares on each motor apart.


def not_airborne(data: FlightData) -> Refusal:
    speeds = data.speeds_rad_s.mean(axis=1)
    if speeds.max() < 1.2 * speeds.min() + 1e-9 or np.abs(data.gyro_rad_s).mean() < 0.01:
        cause = "the vehicle did not fly: it hardly moved, or its motors never rose above idle"
    else:
        cause = (
            f"under {LEAST_S:g} s of the log are in the air, clear of the ground, impacts and gaps"
        )
    return Refusal(f"{TOO_LITTLE}: {cause}", _FLY)


def motors_too_slow(data: FlightData, autopilot: str) -> Refusal:
    return Refusal(
        f"the motor commands are logged at {1.0 / data.motor_step_s:.0f} Hz, and it takes "
        f"{LEAST_HZ:g} Hz or more",
        how_to_log_faster(autopilot),
    )


def judge_axis(found: Fit, axis: int, seen: Evidence, vehicle: Vehicle) -> Refusal | None:
    b0, r2, fly = found.gains[axis][0], seen.r2, _FLY_HARDER if seen.excited else _FLY
    if r2 is None or not abs(b0) > 0.0:
        return Refusal(f"{TOO_LITTLE}: nothing asked it to turn about this axis", fly)
    if seen.free_r2 > max(_LEAST_R2, seen.layout_r2 + _MIXED_UP_R2):
        cause = f"the motors explain {seen.free_r2:.0%} of the motion, but not in this layout"
        return Refusal(f"{cause}: check the vehicle file's rotor order and spins", _LAYOUT)
    if not seen.excited:
        effort = seen.modelled_rad_s2 / abs(b0) / vehicle.inertia_kg_m2[axis]
        if effort < min(_LEAST_EFFORT * vehicle.authority_rad_s2[axis], _ENOUGH_RAD_S2[axis]):
            return Refusal(f"{TOO_LITTLE}: the motors hardly turned it about this axis", fly)
    sigma = found.b0_sigma[axis] / abs(b0)
    lively = seen.turning_rad_s > _LIVELY_RAD_S
    if b0 < 0.0 and sigma < _MOST_SIGMA_IF_GOOD and lively and seen.steered:
        return _REVERSED
    good = r2 > _GOOD_R2 and (lively or seen.excited)
    unsure = not sigma < (_MOST_SIGMA_IF_GOOD if good else _MOST_SIGMA)
    if r2 <= _LEAST_R2 and (unsure or not seen.excited):
        if lively and seen.steered:
            return Refusal(
                f"the motors explain {max(r2, 0.0):.0%} of the motion, as happens in fast flight, "
                "in a rotor's wash and at the motors' limits",
                fly,
            )
        cause = f"gusts and vibration outweigh the motors, which explain {max(r2, 0.0):.0%} of it"
        return Refusal(f"{TOO_LITTLE}: {cause}", fly)
    if unsure:
        doubt = f"b0 is uncertain by {min(sigma, 9.99):.0%}"
        return _unsure(found, seen, doubt, fly)._replace(tells_timing=b0 > 0.0)
    return _REVERSED if b0 < 0.0 else None


def _unsure(found: Fit, seen: Evidence, doubt: str, fly: str) -> Refusal:
    """The motors explain the motion, and yet b0 is not pinned down."""
    if found.misfit > 4.0:  # This much has at least doubled the deviation.
        return Refusal(
            f"{doubt}: no one inertia, lag and delay fit the whole flight",
            "Fly near hover, clear of the motors' limits, or give a measured thrust_curve.",
        )
    if seen.excited:
        return Refusal(f"{doubt}: the manoeuvre was weak beside the other motion", fly)
    return Refusal(f"{doubt}: the motion is too slow or too regular to tell it from the lag", fly)
