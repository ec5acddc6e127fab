"""Which of ArduPilot's outputs are motors, in which order, and between which limits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from quat_control.logs.inference.motor_count import motor_count
from quat_control.logs.onboard import BETAFLIGHT_X_DEG, Motors, Track
from quat_control.vehicle import FEWEST_ROTORS

_FUNCTIONS = [*range(33, 41), *range(82, 86), *range(160, 164)]  # Of motors 1 to 16.
_QUADS = {  # The motors' bearings by FRAME_TYPE. V and H have the places of X.
    0: (-90.0, 90.0, 0.0, 180.0),
    **dict.fromkeys((1, 2, 3), (-45.0, 135.0, 45.0, -135.0)),
    **dict.fromkeys((12, 18), BETAFLIGHT_X_DEG),
    13: (-45.0, 45.0, 135.0, -135.0),
    14: (-45.0, -135.0, 135.0, 45.0),
}
_DSHOT_TYPES, _DSHOT_US = (4, 5, 6, 7), (1000.0, 2000.0)


def motor_channels(outputs: Track, parameters: Mapping[str, float], copter: bool) -> list[int]:
    """Return each motor's column of the outputs. There are none on a plane or a rover."""
    width = outputs.values.shape[1]
    wired = {parameters.get(f"SERVO{n + 1}_FUNCTION"): n for n in reversed(range(width))}
    count = next((n for n, code in enumerate(_FUNCTIONS) if code not in wired), len(_FUNCTIONS))
    if count >= FEWEST_ROTORS:
        return [wired[code] for code in _FUNCTIONS[:count]]
    if not copter or width < FEWEST_ROTORS:
        return []
    return list(range(motor_count(outputs.values) or FEWEST_ROTORS))


def motors_from(outputs: Track, channels: list[int], parameters: Mapping[str, float]) -> Motors:
    limits = _limits(parameters)
    frame = parameters.get("FRAME_TYPE", parameters.get("FRAME", np.nan))
    is_quad = len(channels) == 4 and parameters.get("FRAME_CLASS", 1) == 1
    return Motors(
        Track(outputs.time_s, outputs.values[:, channels]),
        "pwm",
        (limits,) * len(channels) if limits else None,
        _QUADS.get(int(frame)) if is_quad and np.isfinite(frame) else None,
    )


def _limits(parameters: Mapping[str, float]) -> tuple[float, float] | None:
    """In flight a motor stays between two shares of the range of the pulses."""
    prefix = "Q_M_" if "Q_M_SPIN_MIN" in parameters else "MOT_"
    low, high = (parameters.get(f"{prefix}PWM_{end}", 0.0) for end in ("MIN", "MAX"))
    if parameters.get(f"{prefix}PWM_TYPE") in _DSHOT_TYPES:
        low, high = _DSHOT_US
    elif not 0.0 < low < high:  # The throttle channel's range stands in.
        low, high = (parameters.get(f"RC3_{end}", 0.0) for end in ("MIN", "MAX"))
    least, most = (parameters.get(f"{prefix}SPIN_{end}", np.nan) for end in ("MIN", "MAX"))
    if np.isnan(least):  # Until Copter 3.3, where the most is a share of what is above the least.
        least = parameters.get("THR_MIN", np.nan) / 1000.0
        most = least + (1.0 - least) * parameters.get("MOT_THST_MAX", 1.0)
    if not (0.0 < low < high < 1e4 and 0.0 <= least < most <= 1.0):
        return None
    return float(round(low + least * (high - low))), float(round(low + most * (high - low)))
