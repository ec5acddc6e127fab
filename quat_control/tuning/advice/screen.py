"""Screen settings by their margin of stability, for a twentieth of the cost of flying them.

A small, sudden load d turns the vehicle with the angular acceleration S d, where S is the loop's
sensitivity. The peak of |S| is one over the Nyquist curve's distance from -1. The controller's own
code gives S, so this holds for every law and filter.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from quat_control.config import Params
from quat_control.tuning.advice.model import Model
from quat_control.tuning.tune.rig import Rig

_LOAD_SHARE = 0.01  # Of each axis's authority, so that no motor reaches a limit.
_DURATION_S = 2.0
_TOP_HZ = 30.0
_RINGING = 0.3  # Of the load. With more left in the last quarter, it is as good as unstable.
_B0_SCALES = 0.1, 10.0


class Peaks(NamedTuple):
    """Of the sensitivity. Infinite for a loop that is unstable."""

    tilt: float
    yaw: float


def peaks(model: Model, params: Params) -> Peaks:
    # The rig has one vehicle, so the controller is given its error of inertia through b0_scale.
    body, plant = model.body, model.plant
    believed = np.clip(np.divide(params.model.b0_scale, model.response), *_B0_SCALES)
    rig = Rig(body, params.updated({"model.b0_scale": believed.tolist()}), plant, 0)
    x, y, z = (_LOAD_SHARE * authority for authority in body.authority_rad_s2)
    rates = np.array([rate for _, rate, _ in rig.fly(_DURATION_S, load_rad_s2=(x, y, z))])
    if len(rates) < round(_DURATION_S * plant.imu.rate_hz):
        return Peaks(inf, inf)
    response = np.diff(rates, axis=0) * plant.imu.rate_hz / (x, y, z)
    size = 8 * len(response)
    sensitivity = np.abs(np.fft.rfft(np.diff(response, axis=0, prepend=0.0), size, axis=0))
    highest = sensitivity[np.fft.rfftfreq(size, 1.0 / plant.imu.rate_hz) < _TOP_HZ].max(axis=0)
    highest[np.abs(response[-len(response) // 4 :]).max(axis=0) > _RINGING] = inf
    return Peaks(float(highest[:2].max()), float(highest[2]))
