"""Hold the IMU's gyro, orientation and accelerometer against each other, in the IMU's own axes."""

from __future__ import annotations

from math import cos, radians
from typing import Final

from quat_control.control import faults
from quat_control.control.checks import Unusable
from quat_control.control.estimation.frozen_orientation import is_blank
from quat_control.control.estimation.repeats import RepeatWatch
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import CHECK_PERIOD_S, OFF, Sample
from quat_control.rotations.floats import (
    ZERO,
    Quat,
    Vec3,
    add,
    conjugate,
    exp,
    log,
    multiply,
    norm,
    relative,
    tilt_of,
)

_STUCK_GYRO_S: Final = 0.03
_STUCK_ACCEL_S: Final = 0.1
_STRIDE: Final = 16
_REVERSED_RAD_S: Final = 0.3
_REVERSED_CHECKS: Final = 3
# The two rates disagree by this much, plus this share of the greater, for this long.
_DISAGREEMENT_RAD_S: Final = 0.25
_DISAGREEMENT_SHARE: Final = 0.3
_DISAGREEMENT_S: Final = 0.4
_SECOND_STRIKE_S: Final = 0.07
_FORGIVEN_S: Final = 2.0
_LEAP: Final = radians(10.0)  # Of tilt, from one sample to the next.
_PLAIN_TILT: Final = radians(1.0)
_WILD: Final = radians(45.0)
_LEAP_DOT: Final = cos(0.5 * _LEAP)
# Gyro and orientation must have agreed this long for either to judge the other.
_PROVEN_S: Final = 0.25
_UNSEEN_S: Final = 4.0
_SECONDED: Final = 0.6
_SMOOTHING_S: Final = 0.004  # Of a rate that is taken from the orientation.


class ImuHealth(Stateful):
    SAVED = (
        *("gyro_repeats", "accel_repeats", "last_wxyz", "last_s", "from_wxyz", "span_s", "turned"),
        *("derived", "gyro_faults", "reversed_checks", "apart_s", "together_s", "agreed_s"),
        *("unseen", "reset_counter", "has_leapt", "orientation_wrong", "accel_stuck", "faults"),
    )

    def __init__(self) -> None:
        self.gyro_repeats = RepeatWatch(_STUCK_GYRO_S, _STRIDE)
        self.accel_repeats = RepeatWatch(_STUCK_ACCEL_S, _STRIDE)
        self.last_wxyz: Quat | None = None
        self.last_s = 0.0
        """The time since the orientation last changed."""
        self.from_wxyz: Quat | None = None
        self.span_s = 0.0
        self.turned = ZERO
        """What the gyro has seen in the `span_s` since the orientation was `from_wxyz`."""
        self.derived = ZERO
        """The rates by the orientation, while a gyro axis needs them."""
        self.gyro_faults = ["", "", ""]
        self.reversed_checks = [0, 0, 0]
        self.apart_s = [0.0, 0.0, 0.0]
        self.together_s = [0.0, 0.0, 0.0]
        self.agreed_s = 0.0
        self.unseen = ZERO
        """The turn that the orientation has shown of late, and the gyro has not."""
        self.reset_counter = 0
        self.has_leapt = False
        """Whether its heading has leapt unannounced, which makes the orientation the suspect."""
        self.orientation_wrong = False
        self.accel_stuck = False
        self.faults: tuple[str, ...] = ()

    def clean(self, sample: Sample, drifting: bool) -> tuple[Quat | None, Vec3, Vec3 | None]:
        """Return the orientation, rates and acceleration, with what is faulty replaced or left out.

        `drifting` says that the orientation has moved away from the fix's. Raises Unusable if the
        whole IMU is frozen.
        """
        q, rate, accel, dt = sample.orientation, sample.rate, sample.accel, sample.dt
        stuck = self.gyro_repeats.stuck() if self.gyro_repeats.update(rate, dt) else []
        if stuck and len(stuck) == 3 and q == self.last_wxyz:
            self.faults = (faults.IMU_FROZEN,)
            raise Unusable(faults.IMU_FROZEN)
        if accel is not None:
            repeats = self.accel_repeats
            self.accel_stuck = repeats.update(accel, dt) and bool(repeats.stuck())
        if sample.after_gap:
            self.from_wxyz = self.last_wxyz = None
            self.agreed_s = 0.0
        if sample.reset_counter != self.reset_counter:
            self.reset_counter = sample.reset_counter
            self.from_wxyz = None
        self._follow(q, rate, dt, drifting or self.has_leapt)
        if (self.has_leapt or self.orientation_wrong) and sample.mode in OFF:
            self.has_leapt = self.orientation_wrong = False  # It can show itself afresh.

        gyro = self.gyro_faults
        wrong = self.accel_stuck or self.orientation_wrong
        if wrong or stuck or self.faults or gyro[0] or gyro[1] or gyro[2]:
            self._name_faults(stuck)
            if q is not None and not self.orientation_wrong:
                x, y, z = (self.derived[i] if self.gyro_faults[i] else rate[i] for i in range(3))
                rate = x, y, z
        return None if self.orientation_wrong else q, rate, None if self.accel_stuck else accel

    def hear_fix(self, correction: Vec3) -> bool:
        """Take in the turn that would bring the orientation back to the fix's tilt.

        Return whether the gyro asks for much the same, and so has just outvoted the orientation.
        """
        outvoted = norm(add(self.unseen, correction)) < _SECONDED * norm(correction)
        news = (
            outvoted
            and self.agreed_s > _PROVEN_S
            and not self.orientation_wrong
            and not any(self.gyro_faults)
        )
        self.orientation_wrong |= news
        return news

    def _follow(self, q: Quat | None, rate: Vec3, dt: float, drifting: bool) -> None:
        self.turned = add(self.turned, rate, dt)
        self.span_s += dt
        self.last_s += dt
        last, self.last_wxyz = self.last_wxyz, q
        if q is None or last is None or self.from_wxyz is None:
            self._begin_span(q)
            self.last_s = 0.0
        elif q != last:
            self._turn_to(q, last, rate, dt, drifting)
            self.last_s = 0.0

    def _turn_to(self, q: Quat, last: Quat, rate: Vec3, dt: float, drifting: bool) -> None:
        """Take in an orientation that has changed."""
        if abs(q[0] * last[0] + q[1] * last[1] + q[2] * last[2] + q[3] * last[3]) < _LEAP_DOT:
            self._weigh_leap(q, last, multiply(self.from_wxyz or last, exp(*self.turned)), dt)
        if self.faults:
            x, y, z = log(relative(last, q))
            k = 1.0 / (self.last_s + _SMOOTHING_S)
            self.derived = add((k * x, k * y, k * z), self.derived, k * _SMOOTHING_S)
        else:
            self.derived = rate
        if self.span_s >= CHECK_PERIOD_S:
            self._compare(log(relative(self.from_wxyz or last, q)), drifting)
            self._begin_span(q)

    def _weigh_leap(self, q: Quat, last: Quat, expected: Quat, dt: float) -> None:
        """An IMU may redefine its heading, about the vertical. Any other leap is a fault."""
        in_world, in_body = multiply(q, conjugate(expected)), relative(expected, q)
        tilt = tilt_of(in_world)
        sudden = self.last_s <= CHECK_PERIOD_S + dt and not (is_blank(q) or is_blank(last))
        if sudden and self.agreed_s > _PROVEN_S and norm(log(in_world)) > _LEAP:
            about_its_own_axis = tilt > _PLAIN_TILT + 2.0 * tilt_of(in_body)
            self.orientation_wrong |= tilt > _LEAP or about_its_own_axis
            self.has_leapt = True
        if tilt > _WILD:  # Such an orientation is no judge of the gyro.
            self._begin_span(q)

    def _begin_span(self, q: Quat | None) -> None:
        self.from_wxyz = q
        self.turned = ZERO
        self.span_s = 0.0

    def _compare(self, seen: Vec3, drifting: bool) -> None:
        """Hold the turn that the orientation shows against the gyro's, axis by axis."""
        span_s = self.span_s
        fastest = max(norm(seen), norm(self.turned)) / span_s
        unseen = add(seen, self.turned, -1.0)
        self.unseen = add(unseen, self.unseen, _UNSEEN_S / (_UNSEEN_S + span_s))
        if norm(unseen) < _DISAGREEMENT_RAD_S * span_s:
            self.agreed_s += span_s
            if not (self.faults or any(self.apart_s) or any(self.reversed_checks)):
                return
        else:
            self.agreed_s = max(min(self.agreed_s, _FORGIVEN_S) - span_s, 0.0)
        for axis in range(3):
            theirs, gyro = seen[axis] / span_s, self.turned[axis] / span_s
            gap = abs(theirs - gyro)
            mirrored = min(abs(theirs), abs(gyro)) > _REVERSED_RAD_S and gap > 3.0 * abs(
                theirs + gyro
            )
            self.reversed_checks[axis] = self.reversed_checks[axis] + 1 if mirrored else 0
            if gap > _DISAGREEMENT_RAD_S + _DISAGREEMENT_SHARE * fastest:
                self.apart_s[axis] += min(span_s, 0.25 * _DISAGREEMENT_S)
                self.together_s[axis] = 0.0
            else:
                self.apart_s[axis] = max(min(self.apart_s[axis], _DISAGREEMENT_S) - span_s, 0.0)
                self.together_s[axis] += span_s
            self._judge(axis, drifting, theirs * gyro > _REVERSED_RAD_S**2)

    def _judge(self, axis: int, drifting: bool, turning_alike: bool) -> None:
        fault = self.gyro_faults[axis]
        if fault:
            # Standing still, a reversed axis agrees too. It takes a turn to clear it.
            shown = turning_alike or fault != faults.GYRO_REVERSED
            if shown and self.together_s[axis] > _FORGIVEN_S:
                self.gyro_faults[axis] = ""
        elif self.orientation_wrong or self.agreed_s < _PROVEN_S:
            return
        elif self.reversed_checks[axis] >= _REVERSED_CHECKS and not self.has_leapt:
            self.gyro_faults[axis] = faults.GYRO_REVERSED
            self.together_s[axis] = 0.0
        elif self.apart_s[axis] > (_SECOND_STRIKE_S if self.has_leapt else _DISAGREEMENT_S):
            if drifting:
                self.orientation_wrong = True
            else:
                self.gyro_faults[axis] = faults.GYRO_DISAGREES

    def _name_faults(self, stuck: list[int]) -> None:
        for axis, fault in enumerate(self.gyro_faults):
            if axis in stuck:
                self.gyro_faults[axis] = faults.GYRO_STUCK
            elif fault == faults.GYRO_STUCK:
                self.gyro_faults[axis] = ""
        named = [
            fault.format(axis) for axis, fault in zip("xyz", self.gyro_faults, strict=True) if fault
        ]
        named += [faults.ORIENTATION_WRONG] * self.orientation_wrong
        self.faults = (*named, *[faults.ACCEL_STUCK] * self.accel_stuck)
