"""PX4's estimate over uXRCE-DDS, as IMU samples and fixes on a clock that does not step."""

from __future__ import annotations

from math import inf
from typing import Any

from quat_control.links.link import ACCEL_TIMEOUT_S, CLOCK_RESTART_S
from quat_control.rotations.floats import Vec3, add, as_rotation, rotate, scaled
from quat_control.rotations.frames import enu_flu_from_ned_frd, enu_from_ned, flu_from_frd
from quat_control.state import Fix, ImuSample

NED, ANY_HEADING, BODY_FRD = 1, 2, 3  # VehicleOdometry's frames.
_POSITION_TIMEOUT_S = 0.5  # Since the estimator last called its position valid.
_RATE_TIMEOUT_S = 0.03
_PERIOD_US = 10_000  # Of vehicle_odometry.
_LEAP_S = 0.25  # A stamp that gains this much on the time of its arrival has stepped.


class SteadyClock:
    """Takes the steps out of PX4's stamps.

    PX4 adds its estimate of the agent's clock to them. That estimate starts again from 0 whenever
    the agent's clock is set, or the link is slow for a while.
    """

    def __init__(self) -> None:
        self.offset_us = 0
        self._stamp_us, self._heard_s = 0, -inf

    def stepped(self, stamp_us: int, now: float) -> bool:
        """Take the stamp of an attitude, and return whether `offset_us` has changed for it."""
        step_us, gap_s = stamp_us - self._stamp_us, now - self._heard_s
        self._stamp_us, self._heard_s = stamp_us, now
        if gap_s > CLOCK_RESTART_S or 0 <= step_us < 1e6 * (gap_s + _LEAP_S):
            return False  # After a silence it may have rebooted, which must not be hidden.
        self.offset_us += _PERIOD_US - step_us
        return True

    def seconds(self, stamp_us: int) -> float:
        return 1e-6 * (stamp_us + self.offset_us)


class Px4Estimate:
    """The rates in vehicle_odometry are every other reading of the gyro, with no filter.

    Vibration near 100 Hz would fold down into the rate loop. So they are the last resort, after
    vehicle_angular_velocity, which is filtered, and the mean of the last two raw readings.
    """

    def __init__(self) -> None:
        self.clock = SteadyClock()
        self.rate_is_filtered = True
        self._filtered: Vec3 | None = None
        self._raw: tuple[Vec3, Vec3] | None = None  # The last rate and acceleration.
        self._mean: tuple[Vec3, Vec3] | None = None
        self._filtered_s = self._raw_s = self._located_s = -inf

    def take_filtered_rate(self, msg: Any, now: float) -> None:
        self._filtered, self._filtered_s = flu_from_frd(msg.xyz), now

    def take_raw_imu(self, msg: Any, now: float) -> None:
        raw = flu_from_frd(msg.gyro_rad), flu_from_frd(msg.accelerometer_m_s2)
        last = self._raw if self._raw and now - self._raw_s < _RATE_TIMEOUT_S else raw
        self._mean = scaled(add(raw[0], last[0]), 0.5), scaled(add(raw[1], last[1]), 0.5)
        self._raw, self._raw_s = raw, now

    def take_validity(self, msg: Any, now: float) -> None:
        # Odometry goes on giving numbers after the estimator has lost its aiding.
        self._located_s = now if msg.xy_valid and msg.z_valid else -inf

    def read(self, odometry: Any, now: float) -> tuple[ImuSample | None, Fix | None]:
        q = as_rotation(enu_flu_from_ned_frd(odometry.q))
        if q is None or odometry.pose_frame not in (NED, ANY_HEADING):
            return None, None
        time_s = self.clock.seconds(odometry.timestamp_sample)
        accel = self._mean[1] if self._mean and now - self._raw_s < ACCEL_TIMEOUT_S else None
        sample = ImuSample(time_s, q, self._rate(odometry, now), accel, odometry.reset_counter)
        if now - self._located_s > _POSITION_TIMEOUT_S:
            return sample, None
        if odometry.velocity_frame == odometry.pose_frame:
            velocity = enu_from_ned(odometry.velocity)
        elif odometry.velocity_frame == BODY_FRD:
            velocity = rotate(q, flu_from_frd(odometry.velocity))
        else:
            return sample, None
        return sample, Fix(time_s, enu_from_ned(odometry.position), velocity)

    def _rate(self, odometry: Any, now: float) -> Vec3:
        self.rate_is_filtered = now - self._filtered_s < _RATE_TIMEOUT_S
        if self._filtered and self.rate_is_filtered:
            return self._filtered
        if self._mean and now - self._raw_s < _RATE_TIMEOUT_S:
            return self._mean[0]
        return flu_from_frd(odometry.angular_velocity)
