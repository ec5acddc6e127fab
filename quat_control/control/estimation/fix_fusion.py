"""Decide how much of each fix to believe, and correct the two filters with that."""

from __future__ import annotations

from math import sqrt
from typing import Final

from quat_control.config import Params
from quat_control.control import faults
from quat_control.control.checks import Unusable
from quat_control.control.estimation.fix_source import TOO_OLD, FixSource
from quat_control.control.estimation.inertial_navigation import InertialNavigation
from quat_control.control.estimation.jump_trial import JumpTrial, Verdict
from quat_control.control.estimation.position_observer import PositionObserver
from quat_control.control.estimation.velocity_check import VelocityCheck
from quat_control.control.record import Record
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Sample
from quat_control.native import mypyc_attr
from quat_control.rotations.floats import IDENTITY, ZERO, Quat, Vec3, about_z, add, distance, norm
from quat_control.state import Fix

# A gate is this many deviations, plus a floor, plus what a stamp that is off by so much explains.
_DEVIATIONS: Final = 6.0
_STAMP_ERROR_S: Final = 0.03
_FLOOR_M: Final = 0.1
_FLOOR_M_S: Final = 0.4
_UNFELT: Final = 4.0  # Times the floors, with no accelerometer to tell of a push.
_UNLEARNT_M: Final = 3.0  # The floor while the source's noise is not known yet.
_WANDER_1_S: Final = 0.5  # A source is taken to wander by this share of its variance each second.
_LONGEST_TRIAL_S: Final = 2.0
_COAST_S: Final = 3.0  # After a longer loss, our own position is no witness.

# After a gap in the IMU, in which the motors may have stood.
_FALLEN_M_S: Final = 5.0
_SETTLING_S: Final = 0.25

_NEVER_S: Final = -1e9


@mypyc_attr(acyclic=True, free_list_len=1)
class Circumstances(Record):
    """What bears on a fix, besides the filters."""

    def __init__(
        self,
        orientation: Quat | None,
        airborne: bool,
        at_rest: bool,
        heading_jump: float,
        inertial_velocity: Vec3,
        manoeuvre_m_s: float,
        hover: float,
    ) -> None:
        self.orientation = orientation
        """None if the accelerometer is not in use."""
        self.airborne = airborne
        self.at_rest = at_rest
        self.heading_jump = heading_jump
        self.inertial_velocity = inertial_velocity
        self.manoeuvre_m_s = manoeuvre_m_s
        self.hover = hover


@mypyc_attr(acyclic=True, free_list_len=1)
class Fused(Record):
    def __init__(self, used: bool = False, shift: Vec3 | None = None, turn: float = 0.0) -> None:
        self.used = used
        self.shift = shift
        """How the origin has moved, if it has."""
        self.turn = turn


class FixFusion(Stateful):
    SAVED = (
        *("inertial", "observer", "source", "trial", "velocity_check", "started", "fault"),
        *("used_s", "credible_s", "interval_s", "last_position", "astray", "settled_s"),
    )

    def __init__(self) -> None:
        self.inertial = InertialNavigation()
        self.observer = PositionObserver()
        self.source = FixSource()
        self.trial = JumpTrial()
        self.velocity_check = VelocityCheck()
        self.started = False
        self.fault = ""
        self.used_s = _NEVER_S
        """When a fix last corrected the filters."""
        self.credible_s = _NEVER_S
        """The same, or when one last held up in its trial."""
        self.interval_s = 0.0
        self.last_position = ZERO
        self.settled_s = _NEVER_S
        """Until this time, the velocity is still being found."""
        self.astray = False
        """Whether the filters have missed some of the motion, and so can judge no fix."""

    @property
    def condemned(self) -> bool:
        """Whether the fixes have been shown not to tell of this vehicle."""
        return self.fault in (faults.FIX_DETACHED, faults.FIX_DIVERGES)

    def is_coasting(self, now_s: float) -> bool:
        """Whether the filters are still worth moving on."""
        return self.started and now_s - self.credible_s < _COAST_S

    def condemn(self, fault: str) -> None:
        self.fault = fault
        self.credible_s = self.used_s = _NEVER_S
        self.trial.close()

    def pardon(self) -> None:
        """Give every part of the fixes a new chance."""
        self.velocity_check.fault = ""
        if self.condemned:
            self.fault = ""

    def age_s(self, params: Params, fix: Fix, sample: Sample) -> float:
        """Return how old a fix is, or raise Unusable."""
        try:
            return self.source.age_s(params.safety, fix, sample.stamp_s)
        except Unusable as cause:
            overdue = sample.now_s - self.credible_s > params.safety.position_timeout_s
            if str(cause) == TOO_OLD and overdue and not self.condemned:
                self.fault = faults.FIX_LATE
            raise

    def fuse(
        self, params: Params, fix: Fix, age_s: float, now_s: float, around: Circumstances
    ) -> Fused:
        """Take in a fix. Raises Unusable for one that is dropped."""
        leap_m = distance(fix.position_m, self.last_position)
        leapt = leap_m > self._gate_m(around, 0.0) + self._reach_m(now_s)
        self.last_position = fix.position_m
        if not self.source.is_news(fix, now_s, around.at_rest):
            if self.source.repeats.stuck() and not self.condemned:
                self.fault = faults.FIX_FROZEN
                self.trial.close()
            return Fused()
        if self.condemned and not leapt:  # A leap may be the tracker finding the vehicle again.
            return Fused()
        # Many sources of odometry leave the twist at zero, which is then no measurement.
        velocity = None if fix.velocity_m_s == ZERO else fix.velocity_m_s
        if self.astray or not self.is_coasting(now_s):
            return self._start(fix.position_m, velocity, age_s, now_s, around)

        inertial, noise = self.inertial, self.source.position_noise
        inertial.spread(around.orientation is not None, _WANDER_1_S * noise.variance)
        own, modelled = inertial.before(age_s), self.observer.before(age_s)
        innovation = add(fix.position_m, own[0], -1.0)
        gate_m = self._gate_m(around, inertial.covariance[0])
        noise.update(innovation)
        drifting = self.velocity_check.fault == faults.FIX_DRIFTS and velocity is not None
        if not drifting and min(norm(innovation), distance(fix.position_m, modelled[0])) > gate_m:
            return self._try(fix.position_m, own[0], gate_m, now_s, around)

        if velocity is not None:
            velocity = self._gated(fix, velocity, own[1], modelled[1], now_s - age_s, around)
        self.interval_s = max(now_s - self.used_s, 1e-4)
        self._accept(now_s)
        if drifting:
            if self.velocity_check.fault != faults.FIX_DRIFTS:
                return self._adopt(innovation, 0.0, now_s)
            self._correct(params, None, velocity, own, modelled, age_s, around)
            return Fused()
        self._correct(params, fix.position_m, velocity, own, modelled, age_s, around)
        return Fused(True)

    def _reach_m(self, now_s: float) -> float:
        """Return how far the vehicle may have gone since the last fix."""
        return (
            2.0 * (norm(self.inertial.velocity) + 1.0) * min(now_s - self.source.heard_s, _COAST_S)
        )

    def _gate_m(self, around: Circumstances, own_variance: float) -> float:
        noise = self.source.position_noise
        floor_m = _FLOOR_M if around.orientation is not None else _UNFELT * _FLOOR_M
        gate_m = _DEVIATIONS * sqrt(own_variance + noise.variance)
        gate_m += floor_m if noise.learnt else _UNLEARNT_M
        return gate_m + _STAMP_ERROR_S * norm(self.inertial.velocity)

    def _gated(
        self,
        fix: Fix,
        velocity: Vec3,
        own: Vec3,
        modelled: Vec3,
        time_s: float,
        around: Circumstances,
    ) -> Vec3 | None:
        """Return the fix's velocity, if it is to be believed."""
        noise, check = self.source.velocity_noise, self.velocity_check
        gate = _DEVIATIONS * sqrt(self.inertial.covariance[3] + noise.variance)
        gate += _FLOOR_M_S * (1.0 if around.orientation is not None and noise.learnt else _UNFELT)
        gate += _STAMP_ERROR_S * norm(self.inertial.accel)
        refused = min(distance(velocity, own), distance(velocity, modelled)) > gate
        if noise.learnt or not refused:
            noise.update(add(velocity, own, -1.0))
        if around.airborne:
            noise_m = sqrt(self.source.position_noise.variance)
            witness = add(around.inertial_velocity, add(own, self.inertial.velocity, -1.0))
            check.update(
                fix.position_m, velocity, time_s, refused, witness, noise_m, around.manoeuvre_m_s
            )
        else:
            check.restart()
        return None if refused or check.distrusts_velocity else velocity

    def _correct(
        self,
        params: Params,
        position: Vec3 | None,
        velocity: Vec3 | None,
        own: tuple[Vec3, Vec3],
        modelled: tuple[Vec3, Vec3],
        age_s: float,
        around: Circumstances,
    ) -> None:
        position_noise, velocity_noise = self.source.position_noise, self.source.velocity_noise
        moved, sped = self.inertial.correct(
            position and (add(position, own[0], -1.0), position_noise.variance),
            velocity and (add(velocity, own[1], -1.0), velocity_noise.variance),
            age_s,
            around.orientation,
        )
        position_noise.corrected(moved)
        velocity_noise.corrected(sped)
        if self.used_s < self.settled_s:
            self._align_observer()
            return
        self.observer.correct(
            add(position or own[0], modelled[0], -1.0),
            velocity and add(velocity, modelled[1], -1.0),
            age_s,
            self.interval_s,
            params.position.observer_bandwidth_rad_s,
            around.hover,
        )

    def _try(
        self, fix: Vec3, own: Vec3, gate_m: float, now_s: float, around: Circumstances
    ) -> Fused:
        """Deal with a position that neither filter foretold."""
        can_hop = around.airborne and around.orientation is not None
        noise_m = sqrt(self.source.position_noise.variance) if can_hop else None
        verdict = self.trial.hear(fix, own, around.heading_jump, now_s, gate_m, noise_m)
        self.velocity_check.restart()
        if verdict is Verdict.NEW_FRAME:
            return self._adopt(add(fix, own, -1.0), around.heading_jump, now_s)
        if verdict is Verdict.SMALL:
            self._adopt(add(fix, own, -1.0), 0.0, now_s)
            return Fused()
        if verdict is Verdict.DETACHED:
            self.condemn(faults.FIX_DETACHED)
        elif verdict is Verdict.PENDING:
            if now_s - self.used_s < _LONGEST_TRIAL_S:  # One after another, they must not go on.
                self.credible_s = now_s
            if self.trial.hop_from_s is not None:
                self.fault = faults.FIX_JUMPED
        elif now_s - self.used_s > 0.1 * _COAST_S:
            self.fault = faults.FIX_JUMPED
        raise Unusable("fix jumped")

    def _adopt(self, shift: Vec3, turn: float, now_s: float) -> Fused:
        rotation = about_z(turn) if turn else IDENTITY
        self.inertial.move(shift, rotation)
        self.observer.turn(rotation)
        self._align_observer()
        self._accept(now_s)
        return Fused(False, shift, turn)

    def _start(
        self,
        position: Vec3,
        velocity: Vec3 | None,
        age_s: float,
        now_s: float,
        around: Circumstances,
    ) -> Fused:
        """Begin from a fix, with nothing to hold it against."""
        source, known = self.source, self.started and around.airborne
        guess = velocity or (around.inertial_velocity if known else ZERO)
        variance = velocity and source.velocity_noise.variance
        if self.astray and variance is None:
            variance = _FALLEN_M_S**2
            self.settled_s = now_s + _SETTLING_S
        self.inertial.start(
            add(position, guess, age_s), guess, source.position_noise.variance, variance
        )
        self._align_observer()
        self.velocity_check.restart()
        self._accept(now_s)
        self.started = True
        self.astray = False
        return Fused(True)

    def _align_observer(self) -> None:
        self.observer.position, self.observer.velocity = (
            self.inertial.position,
            self.inertial.velocity,
        )
        self.source.position_noise.residual = self.source.velocity_noise.residual = None

    def _accept(self, now_s: float) -> None:
        self.used_s = self.credible_s = now_s
        self.fault = ""
        if self.trial.since_s is not None:
            self.trial.close()
