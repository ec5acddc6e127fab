"""Attitude and gyro bias from a gyro and an accelerometer. See docs/estimator.md.

A complementary filter on the rotation group (Mahony, Hamel and Pflimlin, 2008). On the ground the
accelerometer points up. In flight it points along the thrust, so there it is integrated to a
position instead, and the way that drifts from the fixes shows the error in tilt.
"""

from __future__ import annotations

from math import atan2, radians
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    conjugate,
    dot,
    exp,
    log,
    multiply,
    norm2,
    norm3,
    rotate,
    unit,
    unrotate,
)
from quat_control.state import GRAVITY_M_S2

# Rates, in 1/s, at which the tilt follows each reference.
_GROUND_GAIN: Final = 0.5
_FLIGHT_GAIN: Final = 0.1
_FIX_GAIN: Final = 2.0
_TRACK_GAIN: Final = 1.5
_BIAS_SHARE: Final = 0.25  # The bias's rate of learning over the angle's: critical damping.
_SWUNG_RAD_S: Final = 0.2  # Halves the gain on the ground: what turns is being carried, or spun.
_MAX_BIAS_RAD_S: Final = 0.2
_MAX_LESSON: Final = radians(10.0)  # A larger error is no work of the bias.
_FIRST_WINDOW_S: Final = 0.05
_WINDOW_S: Final = 0.5
_GRAVITY_TOLERANCE: Final = 0.15
_LOST: Final = radians(20.0)
_STILL_RAD_S: Final = 0.1
_STILL_SPREAD_RAD_S: Final = 0.04
_STALE_S: Final = 1.5

NO_REFERENCE: Final = "there is no accelerometer, and no fix with a real orientation"


class InertialFilter(Stateful):
    SAVED = (
        *("orientation", "bias", "known", "trouble", "last_rate", "unchecked_s", "track_state"),
        *("track_age_s", "window"),
    )

    def __init__(self) -> None:
        self.orientation = IDENTITY
        self.bias = ZERO
        self.known = False
        self.trouble = NO_REFERENCE
        self.last_rate: Vec3 | None = None
        self.unchecked_s = 0.0
        self.track_state: tuple[float, float, float, float] | None = None  # x, y and their rates.
        self.track_age_s = 0.0
        self.window: tuple[float, ...] = (0.0,) * 8
        """Time, and the integrals of force, rate and the rate's square."""

    def start(self, q: Quat | None) -> None:
        """Carry on from an attitude or, with None, find it anew."""
        self.orientation, self.known = q or IDENTITY, q is not None
        self.last_rate = self.track_state = None
        self.unchecked_s, self.window = 0.0, (0.0,) * 8

    def update(
        self, rate: Vec3, accel: Vec3 | None, dt: float, armed: bool = False, airborne: bool = False
    ) -> None:
        """Take in a sample in body axes. While armed, a known attitude stays known."""
        x, y, z = rate
        px, py, pz = self.last_rate or rate
        bx, by, bz = self.bias
        turn = exp(
            (0.5 * (x + px) - bx) * dt, (0.5 * (y + py) - by) * dt, (0.5 * (z + pz) - bz) * dt
        )
        self.orientation, self.last_rate = unit(multiply(self.orientation, turn)), rate
        self.unchecked_s += dt
        self.track_age_s += dt
        if accel is None or self.track_age_s > _STALE_S:
            self.track_state = None
        if self.unchecked_s > _STALE_S and not armed:
            self.known = False
        if accel is None:
            self.trouble = NO_REFERENCE
            return
        self.unchecked_s = 0.0
        if self.trouble == NO_REFERENCE:
            self.trouble = "the accelerometer has only just started"
        fx, fy, _ = force = rotate(self.orientation, accel)
        if self.track_state:
            x, y, vx, vy = self.track_state
            h = 0.5 * dt
            self.track_state = (
                x + dt * (vx + h * fx),
                y + dt * (vy + h * fy),
                vx + dt * fx,
                vy + dt * fy,
            )
        if self.known and not (airborne and self.track_state):
            swing = norm3(rate[0] - bx, rate[1] - by, rate[2] - bz) / _SWUNG_RAD_S
            gain = _FLIGHT_GAIN if airborne else _GROUND_GAIN / (1.0 + swing * swing)
            # Not scaled to unit length, so that vibration averages out.
            self._correct((fy / GRAVITY_M_S2, -fx / GRAVITY_M_S2, 0.0), gain, dt)
        if not (airborne and self.known):
            self._average(force, rate, armed, dt)

    def start_track(self, position: Vec3, velocity: Vec3, age_s: float) -> None:
        x, y, _ = position
        vx, vy, _ = velocity
        self.track_state, self.track_age_s = (x + vx * age_s, y + vy * age_s, vx, vy), 0.0

    def track(self, position: Vec3, velocity: Vec3, age_s: float) -> None:
        """Take in a position measured `age_s` ago. The velocity serves only to start from."""
        if self.track_state is None:
            self.start_track(position, velocity, age_s)
            return
        h, self.track_age_s = self.track_age_s, 0.0
        x, y, vx, vy = self.track_state
        ex, ey = position[0] - x + vx * age_s, position[1] - y + vy * age_s
        w = min(_TRACK_GAIN, 0.25 / (h + age_s + 1e-3))  # A triple pole.
        kp, kv = 3.0 * w * h, 3.0 * w * w * h
        self.track_state = x + kp * ex, y + kp * ey, vx + kv * ex, vy + kv * ey
        k = 3.0 * w * w / GRAVITY_M_S2
        self._correct((-k * ey, k * ex, 0.0), w / 3.0, h)

    def follow(self, q: Quat, interval_s: float) -> None:
        """Take in a measured attitude, in place of an accelerometer."""
        if self.known:
            self._correct(log(multiply(q, conjugate(self.orientation))), _FIX_GAIN, interval_s)
        else:
            self.start(q)
        self.unchecked_s = 0.0

    def steer(self, error: float, gain: float, interval_s: float) -> None:
        """Take in an error in heading."""
        self._correct((0.0, 0.0, error), gain, interval_s)

    def _correct(self, error: Vec3, gain: float, dt: float) -> None:
        """Turn by a share of an error, which is a rotation vector in world axes."""
        k = gain * dt / (1.0 + gain * dt)
        x, y, z = error
        q = self.orientation = multiply(exp(k * x, k * y, k * z), self.orientation)
        k *= _BIAS_SHARE * gain * _MAX_LESSON / max(norm3(x, y, z), _MAX_LESSON)
        x, y, z = unrotate(q, error)
        bx, by, bz = self.bias
        bx, by, bz = bx - k * x, by - k * y, bz - k * z
        k = _MAX_BIAS_RAD_S / max(norm3(bx, by, bz), _MAX_BIAS_RAD_S)
        self.bias = k * bx, k * by, k * bz

    def _average(self, force: Vec3, rate: Vec3, armed: bool, dt: float) -> None:
        """On the ground, the mean force is gravity, and the mean of a steady rate is the bias."""
        sample = (1.0, *force, *rate, dot(rate, rate))
        self.window = sums = tuple(a + b * dt for a, b in zip(self.window, sample, strict=True))
        if sums[0] < (_WINDOW_S if self.known else _FIRST_WINDOW_S):
            return
        _, fx, fy, fz, x, y, z, square = (value / sums[0] for value in sums)
        self.window = (0.0,) * 8
        size, across = norm3(fx, fy, fz), norm2(fx, fy)
        lean, speed = atan2(across, fz), norm3(x, y, z)
        still = square - speed * speed < _STILL_SPREAD_RAD_S**2 and speed < _STILL_RAD_S
        if abs(size / GRAVITY_M_S2 - 1.0) > _GRAVITY_TOLERANCE:
            self.trouble = f"the accelerometer reads {size:.1f} m/s^2, where gravity gives 9.8"
            self.known = self.known and (armed or not still)
            return
        if not self.known or (still and lean > _LOST):
            ax, ay = (fy / across, -fx / across) if across > 1e-9 else (1.0, 0.0)
            self.start(multiply(exp(lean * ax, lean * ay, 0.0), self.orientation))
        elif still:
            bx, by, bz = self.bias
            self.bias = 0.5 * (bx + x), 0.5 * (by + y), 0.5 * (bz + z)
