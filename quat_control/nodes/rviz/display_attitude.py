"""The attitude to draw, from the newest messages of each frame. Free of ROS."""

from __future__ import annotations

from math import hypot

from quat_control.config.estimator import EstimatorParams
from quat_control.control.checks import MAX_ACCEL_M_S2, MAX_RATE_RAD_S
from quat_control.control.estimation.complementary_filter import InertialFilter
from quat_control.control.estimation.frozen_orientation import is_blank
from quat_control.control.estimation.mounting import mounting_rotation
from quat_control.rotations.floats import (
    Quat,
    about_z,
    as_rotation,
    conjugate,
    multiply,
    rotate,
    yaw_of,
)
from quat_control.state import ImuSample

_LONGEST_STEP_S = 1.5


class DisplayAttitude:
    """Sees one IMU sample a frame, so its own estimate is rougher than the controller's."""

    def __init__(self, params: EstimatorParams) -> None:
        self._params, self._mounting = params, mounting_rotation(params.mounting_rpy_deg)
        self._filter, self._time_s = InertialFilter(), 0.0

    def orientation(self, imu: ImuSample | None, fix: Quat | None) -> Quat | None:
        """Prefer the IMU's orientation, then the fix's, then an estimate, then a bare identity."""
        given = None
        if imu and imu.orientation_wxyz and self._params.source != "raw":
            given = as_rotation(imu.orientation_wxyz)
        body = given and multiply(given, conjugate(self._mounting))
        seen = fix if fix and self._params.use_pose_heading and not is_blank(fix) else None
        if body and given and not is_blank(given):
            if seen:
                return multiply(about_z(yaw_of(multiply(seen, conjugate(body)))), body)
            return body
        return seen or (self._estimate(imu) if imu else None) or body or fix

    def _estimate(self, imu: ImuSample) -> Quat | None:
        time_s, _, rate, accel, _ = imu
        dt, self._time_s = time_s - self._time_s, time_s
        if not (accel and 0.0 < hypot(*accel) < MAX_ACCEL_M_S2 and hypot(*rate) < MAX_RATE_RAD_S):
            return None
        if 0.0 < dt < _LONGEST_STEP_S:
            self._filter.update(rotate(self._mounting, rate), rotate(self._mounting, accel), dt)
        return self._filter.orientation if self._filter.known else None
