"""Where the vehicle is and what pushes it, from whichever of its senses can be trusted."""

from __future__ import annotations

from math import radians, sqrt, tan
from typing import Final

from quat_control.config import Params
from quat_control.control import faults
from quat_control.control.checks import Unusable
from quat_control.control.estimation.cross_check import CrossCheck, Reckoning
from quat_control.control.estimation.fix_fusion import Circumstances, FixFusion, Fused
from quat_control.control.estimation.force_observer import ForceObserver
from quat_control.control.record import replaced
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import UNATTENDED, Contact, Ground, Motion, Sample
from quat_control.rotations.floats import (
    ZERO,
    Quat,
    Vec3,
    about_z,
    add,
    norm,
    norm2,
    rotate,
    unrotate,
)
from quat_control.state import GRAVITY_M_S2, Fix
from quat_control.vehicle import Vehicle

# For so long after a fix, its velocity may teach the rest.
_FRESH_INTERVALS: Final = 1.5
_FRESH_S: Final = 0.03

# Of the thrust.
_NUMB_SHARE: Final = 0.25
_NUMB_S: Final = 0.15

_UPWARD: Final = 0.5  # Of the weight.
_FORGIVEN_S: Final = 5.0
_LIKELY_BIAS_M_S2: Final = 1.0
_HOPELESS_LEAN: Final = 0.7
_LEAST_SLOPE: Final = 0.7
_HOPELESS_S: Final = 0.4


class Navigation(Stateful):
    SAVED = (
        *("fusion", "cross_check", "force_observer", "located", "position", "velocity"),
        *(
            "disturbance",
            "hover",
            "accel_fault",
            "numb_s",
            "feeling_s",
            "measured",
            "remembered",
            "corroborated",
            "unexplained_s",
        ),
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self.fusion = FixFusion()
        self.cross_check = CrossCheck(vehicle)
        self.force_observer = ForceObserver()
        self.located = False
        self.position = ZERO
        self.velocity = ZERO
        """By dead reckoning while it is not located."""
        self.disturbance = ZERO
        self.hover = 1.0
        self.accel_fault = ""
        self.numb_s = self.feeling_s = 0.0
        self.measured = False
        """Whether the accelerometer is in use."""
        self.corroborated = True
        """False while accelerometer and model differ on the climb rate of a blind flight."""
        self.unexplained_s = 0.0
        self.remembered = False
        """Whether dead reckoning goes on from what fixes showed, and not just from the take-off."""

    @property
    def faults(self) -> tuple[str, ...]:
        of_fix, of_velocity = self.fusion.fault, self.fusion.velocity_check.fault
        if not (of_fix or of_velocity or self.accel_fault):
            return ()
        return tuple([fault for fault in (of_fix, of_velocity, self.accel_fault) if fault])

    def restart(self) -> None:
        """Forget the last flight's wind and weight."""
        self.cross_check.model = Reckoning()
        self.hover = 1.0
        if norm(self.fusion.inertial.bias) > _LIKELY_BIAS_M_S2:
            # More likely the mark of bad input than a true bias. If true, it is soon learnt again.
            self.fusion.inertial.bias = ZERO
            self.fusion.astray = True
            self.cross_check.inertial = Reckoning()

    def pardon(self) -> None:
        self.fusion.pardon()
        self.accel_fault = ""

    def advance(
        self,
        params: Params,
        sample: Sample,
        q: Quat,
        accel: Vec3 | None,
        thrust: Vec3,
        flying: bool,
    ) -> None:
        """Move on by one sample. `thrust` is per declared mass, and carries only if `flying`."""
        fusion, dt = self.fusion, sample.dt
        self.measured = accel is not None and not self.accel_fault
        fusion.astray |= sample.after_gap and not sample.first
        if not fusion.is_coasting(sample.now_s):
            return
        fusion.observer.predict(thrust, flying, self.hover, dt)
        if accel is None or self.accel_fault:
            x, y, z = fusion.observer.accel
            felt = x, y, z + GRAVITY_M_S2
        else:
            felt = fusion.inertial.specific_force(q, accel)
        fusion.inertial.advance(felt, dt, params.safety.position_timeout_s)
        if flying and self.measured and params.position.force_bandwidth_rad_s:
            self.force_observer.update(felt, thrust, self.hover, params.position, dt)
        else:
            self.force_observer.reset(fusion.observer.disturbance)

    def fuse(
        self,
        params: Params,
        fix: Fix,
        age_s: float,
        sample: Sample,
        q: Quat,
        heading_jump: float,
        ground: Ground | None,
    ) -> Fused:
        """Take in a fix, or raise Unusable. `ground` is None unless the vehicle is airborne."""
        check = self.cross_check
        airborne = ground is not None
        at_rest = ground is None or ground.contact is Contact.CARRIED
        around = Circumstances(
            q if self.measured else None,
            airborne,
            at_rest,
            heading_jump,
            check.inertial.untaught,
            check.manoeuvre_m_s,
            self.hover,
        )
        first = not self.fusion.is_coasting(sample.now_s) and not self.remembered
        first |= self.fusion.astray or sample.now_s < self.fusion.settled_s
        on_trial = self.fusion.trial.since_s is not None
        try:
            fused = self.fusion.fuse(params, fix, age_s, sample.now_s, around)
        except Unusable:
            if not on_trial and self.measured and ground is not None and not check.agreed_s:
                self._roll_back(q)
            raise
        if first and fused.used:
            check.inertial.velocity = check.model.velocity = self.fusion.inertial.velocity
            check.inertial.taught_velocity = check.model.taught_velocity = ZERO
            check.inertial.age_s = 0.0
        if fused.turn:
            turn = about_z(fused.turn)
            check.turn(turn)
            self.force_observer.reset(rotate(turn, self.force_observer.force))
        return fused

    def check(
        self, params: Params, sample: Sample, motion: Motion, flying: bool, ground: Ground
    ) -> bool:
        """Hold the senses against each other. Return whether the fixes are the odd one out.

        `flying` says that our rotors carry the vehicle.
        """
        fusion, check = self.fusion, self.cross_check
        self._check_feeling(motion, flying)
        check.advance(motion, flying)
        self.corroborated = True
        free, verdict = ground.contact is Contact.NONE, ""
        if sample.now_s - fusion.used_s < _FRESH_INTERVALS * fusion.interval_s + _FRESH_S:
            velocity, deviation = fusion.inertial.velocity, sqrt(fusion.inertial.covariance[3])
            verdict = check.vote(motion, velocity, deviation, free, fusion.velocity_check.suspect)
            self.remembered = True
            if not flying:
                check.rest(velocity)
            elif verdict == faults.ACCEL_BIASED:
                self.accel_fault = self.accel_fault or verdict
            elif self.accel_fault == faults.ACCEL_BIASED and check.agreed_s > _FORGIVEN_S:
                self.accel_fault = ""
                fusion.inertial.relearn_bias()
        elif not self.located:
            self._reckon(sample, motion, flying, ground)
        self.hover = check.hover
        odd = verdict == faults.FIX_DIVERGES or self._is_unexplained(params, motion.dt)
        return odd and flying and self.located

    def follow_turn(self, turn: float) -> None:
        """The fixes' frame has turned about the vehicle, and they have misled the filters since."""
        check, fusion = self.cross_check, self.fusion
        check.unlearn(self.measured, misled=True)
        check.turn(about_z(turn))
        fusion.inertial.bias = ZERO
        fusion.inertial.velocity = check.inertial.velocity
        fusion.velocity_check.fault = ""
        fusion.astray = True

    def relearn(self) -> None:
        """The attitude has been put right, so what was taken for a bias is gone."""
        self.cross_check.inertial.age_s = 0.0
        self.fusion.inertial.relearn_bias()

    def conclude(self, params: Params, sample: Sample) -> None:
        """Choose the best of the estimates for this sample."""
        fusion, check = self.fusion, self.cross_check
        was_located = self.located
        self.located = sample.now_s - fusion.credible_s <= params.safety.position_timeout_s
        if self.located:
            self.position, self.velocity = fusion.inertial.eased(
                sample.dt, params.position.easing_s
            )
            if not self.measured:
                self.position, self.velocity = fusion.observer.position, fusion.observer.velocity
            self.disturbance = self.force_observer.force
        elif was_located:
            check.unlearn(self.measured, fusion.condemned)
            self.velocity, self.disturbance = check.inertial.velocity, check.model.offset

    def _roll_back(self, q: Quat) -> None:
        """The fixes strayed before one was refused, so coast on what they had not yet bent."""
        witness, inertial = self.cross_check.inertial, self.fusion.inertial
        inertial.velocity = witness.untaught
        inertial.bias = unrotate(q, add(witness.taught_offset, witness.offset, -1.0))

    def _reckon(self, sample: Sample, motion: Motion, flying: bool, ground: Ground) -> None:
        check = self.cross_check
        if not flying:
            check.stand(motion.dt)
            self.remembered = False
        elif sample.mode in UNATTENDED:
            if not self.measured:
                check.inertial.velocity = check.model.velocity
            carried = ground.contact is Contact.CARRIED
            agree = check.reckon(ground.bump_m_s2 * motion.dt, carried, motion.dt)
            self.corroborated = agree and self.measured
        else:
            check.drift(
                motion if self.measured else replaced(motion, force=None),
                ground.contact is not Contact.CARRIED,
            )
            self.remembered = False
        self.velocity, self.disturbance = check.inertial.velocity, check.model.offset

    def _is_unexplained(self, params: Params, dt: float) -> bool:
        """With no accelerometer: whether the fixes show a wind that no lean could hold."""
        hopeless = False
        if not self.measured:
            slope = max(tan(radians(params.position.max_lean_deg)), _LEAST_SLOPE)
            x, y, _ = self.disturbance
            hopeless = norm2(x, y) > _HOPELESS_LEAN * GRAVITY_M_S2 * slope * self.hover
        self.unexplained_s = self.unexplained_s + dt if hopeless else 0.0
        return self.unexplained_s > _HOPELESS_S and params.safety.astray_time_s > 0.0

    def _check_feeling(self, motion: Motion, flying: bool) -> None:
        """In other units, negated or without gravity, an accelerometer misses the thrust."""
        if not flying or motion.force is None:
            return
        fx, fy, fz = motion.force
        tx, ty, tz = motion.thrust
        if tz < _UPWARD * GRAVITY_M_S2:  # A vehicle that is held upside down does not feel it.
            return
        if fx * tx + fy * ty + fz * tz < _NUMB_SHARE * (tx * tx + ty * ty + tz * tz):
            self.numb_s += motion.dt
            self.feeling_s = 0.0
        else:
            self.numb_s = 0.0
            self.feeling_s += motion.dt
        if self.numb_s > _NUMB_S:
            self.accel_fault = faults.ACCEL_NUMB
        elif self.accel_fault == faults.ACCEL_NUMB and self.feeling_s > _FORGIVEN_S:
            self.accel_fault = ""
            self.fusion.inertial.relearn_bias()
