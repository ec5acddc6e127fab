"""Find the time in the air from the data, whatever throttle hovering takes.

In the air the accelerometer reads the rotors' thrust, which the vehicle file gives but for one
factor. On the ground it reads more, by the ground's push. A vehicle that keeps turning is flying,
so that is where the factor is measured.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from quat_control.state import GRAVITY_M_S2
from quat_control.tuning.identify.recording import Array, Mask

_SMOOTH_S = 0.2
_MOVING_RAD_S, _TURNING_RAD_S = 0.05, 0.3  # In roll and pitch: a hover's sway, and a manoeuvre.
_LEAST_MOVING_S = 2.0
_IDLE_RATIO = 0.15  # Still, and with under this share of the weight: the motors only idled.
# The push that is put down to the model's error, over the weight or the force if that is more.
_PUSH = (-0.3, 0.15)
_PUSH_WHILE_TURNING = (-1.0, 0.5)  # The thrust curve is not yet known.


def in_the_air(
    thrust: Array, force: Array, gyro: Array, possible: Mask, step_s: float, unit: str
) -> tuple[Mask, float]:
    """Return where it flies, and the modelled thrust over the true.

    `thrust` and `force` are accelerations along z: by the vehicle file, and as measured.
    """
    thrust, force, gyro = (
        uniform_filter1d(values, round(_SMOOTH_S / step_s), axis=0)
        for values in (thrust, force, gyro)
    )
    ratio = np.where(possible & (force > 0.3 * GRAVITY_M_S2), thrust / np.maximum(force, 1.0), 0.0)
    second = round(1.0 / step_s)
    tilting = uniform_filter1d(np.hypot(gyro[:, 0], gyro[:, 1]), second)
    near_hover = (ratio > 0.0) & (np.abs(force / GRAVITY_M_S2 - 1.0) < 0.5)
    moving = near_hover & (tilting > _MOVING_RAD_S)
    if unit != "rad/s" and moving.sum() * step_s > _LEAST_MOVING_S:
        level = float(np.median(ratio[moving]))
    else:  # The ground can only lower the ratio, so the highest that lasts is that of flight.
        sustained = float(minimum_filter1d(ratio, 2 * second, mode="constant").max())
        if sustained < _IDLE_RATIO:
            return np.zeros(len(ratio), dtype=bool), 1.0
        level = float(np.median(ratio[ratio > 0.8 * sustained]))

    push = (force - thrust / level) / np.maximum(force, GRAVITY_M_S2)
    airborne = (push > _PUSH[0]) & (push < _PUSH[1])
    if unit != "rad/s":
        turning = uniform_filter1d(np.linalg.norm(gyro, axis=1), second) > _TURNING_RAD_S
        airborne |= turning & (push > _PUSH_WHILE_TURNING[0]) & (push < _PUSH_WHILE_TURNING[1])
    return airborne & possible, level
