"""The parameters of the attitude estimator."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, flag, text, vector
from quat_control.rotations.floats import ZERO, Vec3


@dataclass(frozen=True, kw_only=True)
class EstimatorParams(Settings):
    source: str = text(
        "auto",
        "Attitude from the IMU's orientation (`imu`), from its gyro and accelerometer (`raw`), or "
        "from the first that it has (`auto`). A change waits until disarmed.",
        ("auto", "imu", "raw"),
    )
    mounting_rpy_deg: Vec3 = vector(
        ZERO,
        "deg",
        (-360.0, 360.0),
        "Roll, pitch and yaw of the IMU in the body, as in a URDF. A change waits until disarmed.",
    )
    use_pose_heading: bool = flag(
        True, "Take the heading from `odom` or `pose`. Turn off if they carry no real orientation."
    )
    use_accelerometer: bool = flag(
        True, "Navigate, and judge the fixes and the ground, by it. Turn off if it is known bad."
    )
