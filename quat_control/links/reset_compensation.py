"""A world frame that stays put when the autopilot's estimator resets."""

from __future__ import annotations

from math import dist, hypot, radians

from quat_control.rotations.floats import (
    ZERO,
    Quat,
    Vec3,
    about_z,
    add,
    conjugate,
    exp,
    multiply,
    rotate,
    wrap,
    yaw_of,
)
from quat_control.state import Fix, ImuSample

_TURN_RAD, _STEP_M = radians(3.0), 0.2  # Unannounced jumps past these are resets.
_JITTER_S = 0.03  # How far off a stamp may be, which makes fast motion look like a jump.
_LONGEST_S = 0.25  # Across a longer gap, a reset cannot be told from motion.


class ResetCompensator:
    """Turns and shifts the autopilot's frame by the opposite of each reset of its estimator.

    Positions turn with the heading, about the vehicle. Were the heading alone held back, the
    position loop would push in the wrong direction by the size of the reset.
    """

    def __init__(self) -> None:
        self._sample: ImuSample | None = None
        self._fix: Fix | None = None
        self._announced = False
        self.clear()

    def clear(self) -> None:
        """Go back to the autopilot's own frame."""
        self._yaw, self._shift = 0.0, ZERO

    def orientation(self, q: Quat) -> Quat:
        return multiply(about_z(self._yaw), q)

    def sample(self, sample: ImuSample) -> ImuSample:
        last, self._sample, q = self._sample, sample, sample.orientation_wxyz
        assert q is not None
        if last and last.orientation_wxyz and 0 < (dt := sample.time_s - last.time_s) < _LONGEST_S:
            announced = sample.reset_counter != last.reset_counter
            self._announced |= announced
            turned = add(add(ZERO, last.rate_rad_s, 0.5 * dt), sample.rate_rad_s, 0.5 * dt)
            jump = yaw_of(multiply(q, conjugate(multiply(last.orientation_wxyz, exp(*turned)))))
            if announced or abs(jump) > _TURN_RAD + _JITTER_S * hypot(*sample.rate_rad_s):
                pivot = self._fix.position_m if self._fix else ZERO
                place, self._yaw = self._place(pivot), wrap(self._yaw - jump)
                self._pin(pivot, place)
        return sample._replace(orientation_wxyz=self.orientation(q), reset_counter=0)

    def fix(self, fix: Fix) -> Fix:
        last, self._fix, velocity = self._fix, fix, fix.velocity_m_s or ZERO
        announced, self._announced = self._announced, False
        if last and 0 < (dt := fix.time_s - last.time_s) < _LONGEST_S:
            expected = add(last.position_m, last.velocity_m_s or ZERO, dt)
            if announced or dist(expected, fix.position_m) > _STEP_M + _JITTER_S * hypot(*velocity):
                self._pin(fix.position_m, self._place(expected))
        q = self._sample and self._sample.orientation_wxyz
        turn = about_z(self._yaw)
        return Fix(
            fix.time_s,
            self._place(fix.position_m),
            rotate(turn, velocity),
            self.orientation(q) if q else None,
        )

    def _place(self, theirs: Vec3) -> Vec3:
        return add(rotate(about_z(self._yaw), theirs), self._shift)

    def _pin(self, theirs: Vec3, ours: Vec3) -> None:
        self._shift = add(ours, rotate(about_z(self._yaw), theirs), -1.0)
