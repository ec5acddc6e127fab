"""The choice of rate law, and the filters in front of it."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, number, text, vector
from quat_control.rotations.floats import ZERO, Vec3


@dataclass(frozen=True, kw_only=True)
class LawParams(Settings):
    """Each law scales the gains of `tilt` and `yaw`, so that one tuning serves them all."""

    kind: str = text("ladrc1", "The rate law.", ("ladrc1", "ladrc2", "han", "pid_eso", "pid"))
    observer_scale: float = number(
        0.85,
        "",
        (0.1, 3.0),
        "ladrc2, han, pid_eso: observer bandwidth over sqrt(observer_bandwidth_rad_s x rate_gain).",
    )
    accel_gain: float = number(
        1.4, "", (0.3, 3.0), "ladrc2, han: bandwidth of the acceleration loop over the motors'."
    )
    han_jerk: float = number(
        1.0, "", (0.2, 10.0), "han: largest jerk, in units of braking_rad_s2 per motor lag."
    )
    han_smoothing: float = number(
        0.5, "", (0.05, 2.0), "han: time constant of the tracking differentiator x rate_gain."
    )
    han_linear_rad_s: float = number(
        0.2, "rad/s", (0.01, 10.0), "han: the observer discounts gyro surprises larger than this."
    )
    pid_p: float = number(1.3, "", (0.1, 5.0), "pid, pid_eso: P over rate_gain.")
    pid_i: float = number(0.3, "", (0.0, 2.0), "pid: I over P x rate_gain.")
    pid_d: float = number(0.2, "", (0.0, 2.0), "pid, pid_eso: D, on the angular acceleration.")
    pid_eso_i: float = number(
        0.0, "", (0.0, 2.0), "pid_eso: I over P x rate_gain. The observer already removes offsets."
    )


@dataclass(frozen=True, kw_only=True)
class FilterParams(Settings):
    lowpass_hz: float = number(
        0.0, "Hz", (0.0, 500.0), "Cut-off of the gyro's low-pass. 0 is off; under 5 counts as 5."
    )
    notch_hz: Vec3 = vector(
        ZERO, "Hz", (0.0, 500.0), "Centres of three notches. 0 is off; under 5 counts as 5."
    )
    notch_width_hz: Vec3 = vector(
        (15.0, 15.0, 15.0),
        "Hz",
        (0.5, 200.0),
        "Width of each notch at -3 dB. More than its centre counts as its centre.",
    )
