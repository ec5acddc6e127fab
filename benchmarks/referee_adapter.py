"""The product's `Autopilot`, in the shape that the referee flies. It holds no control logic.

cd benchmarks && python referee.py --controller referee_adapter:factory
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from quat_control.config import Params, default_params
from quat_control.control import Autopilot
from quat_control.files.paramfile import read_param_file
from quat_control.files.presets import config_dir
from quat_control.state import AttitudeSetpoint, State
from quat_control.vehicle import load_vehicle

Array = NDArray[np.float64]
Step = Callable[[float, Array, Array, Array, float], tuple[float, ...]]

VEHICLE = load_vehicle("x500")
FILES = {(250.0, 0.008): "x500_fast.yaml", (100.0, 0.020): "x500_slow.yaml"}


@cache
def link_params(rate_hz: float, delay_s: float) -> Params:
    """Return the shipped parameters for a link, armable at any tilt.

    The gains stay as they are in an oscillation: softening them would flatter the delay margin.
    """
    values = read_param_file(config_dir() / "params" / FILES[rate_hz, delay_s])
    fixed = {"safety.arm_max_tilt_deg": 180, "safety.soften_gains": False}
    return default_params(VEHICLE).updated(values).updated(fixed)


def factory(rate_hz: float, delay_s: float) -> Step:
    autopilot, started = Autopilot(VEHICLE, link_params(rate_hz, delay_s)), False

    def step(t: float, q: Array, omega: Array, target: Array, thrust: float) -> tuple[float, ...]:
        nonlocal started
        state = State(tuple(q.tolist()), tuple(omega.tolist()))
        if not started:  # Arming needs a sample, so the first is given twice.
            autopilot.step(t - 1.0 / rate_hz, state)
            started, reason = autopilot.arm()
            if not started:
                raise RuntimeError(f"cannot arm: {reason}")
        setpoint = AttitudeSetpoint(tuple(target.tolist()), thrust)
        return autopilot.step(t, state, setpoint).speeds_rad_s

    return step
