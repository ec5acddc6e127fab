"""Stage 1: everything that the controller believes about the vehicle, sample by sample."""

from __future__ import annotations

from math import degrees, hypot
from typing import Final

from quat_control.config import Params
from quat_control.control import faults
from quat_control.control.checks import Unusable
from quat_control.control.delay import DelayLine
from quat_control.control.estimation.attitude import DEFERRED, AttitudeEstimator
from quat_control.control.estimation.dropouts import DropoutWatch
from quat_control.control.estimation.fix_fusion import Fused
from quat_control.control.estimation.imu_health import ImuHealth
from quat_control.control.estimation.land_detector import LandDetector
from quat_control.control.estimation.navigation import Navigation
from quat_control.control.estimation.period import PeriodMeans
from quat_control.control.estimation.rotor_health import RotorMonitor
from quat_control.control.estimation.rotor_model import rotor_model_of
from quat_control.control.estimation.spin_offset import SpinOffset
from quat_control.control.record import replaced
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import (
    OFF,
    RESTING,
    SPINNING_RAD_S,
    UNATTENDED,
    Contact,
    Damage,
    Delivered,
    Estimate,
    Motion,
    RotorState,
    Sample,
)
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Vec3,
    add,
    distance,
    norm,
    rotate,
    scaled,
    tilt_of,
    unrotate,
)
from quat_control.state import GRAVITY_M_S2, Fix, Mode
from quat_control.vehicle import Vehicle

# Before arming, an accelerometer at rest must read gravity, to this share, over this time.
_GRAVITY_TOLERANCE: Final = 0.35
_AT_REST_S: Final = 0.25
_AT_REST_RAD_S: Final = 0.3
_NO_FIX: Final = Fused()


class Estimator(Stateful):
    SAVED = (
        *("imu_health", "attitude", "rotors", "thrust_delay", "navigation", "land_detector"),
        *(
            "period",
            "dropouts",
            "rotor_monitor",
            "spin_offset",
            "armed",
            "airborne",
            "at_rest_s",
            "force_at_rest",
        ),
    )

    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._mass_kg = vehicle.mass_kg
        self.imu_health = ImuHealth()
        self.attitude = AttitudeEstimator(params.estimator)
        self.rotors = rotor_model_of(vehicle)
        self._fixed_rotors = vehicle.joints is None
        self.rotor_monitor = RotorMonitor(vehicle)
        self.spin_offset = SpinOffset()
        self.thrust_delay = DelayLine()
        self.navigation = Navigation(vehicle)
        self.land_detector = LandDetector(vehicle)
        self.period = PeriodMeans()
        self.dropouts = DropoutWatch()
        self.armed = self.airborne = False
        self.at_rest_s = 0.0
        self.force_at_rest = ZERO

    def update(
        self, params: Params, sample: Sample, fix: Fix | None, delivered: Delivered
    ) -> Estimate:
        """Bring every estimate up to the sample. Raise Unusable if it cannot be flown on."""
        attitude, navigation = self.attitude, self.navigation
        missed = self.dropouts.missed_motion(sample)
        if missed:
            self._excuse_dropout()
        turn = self._orient(params, sample, missed)
        if sample.first:
            navigation.restart()
            self.rotor_monitor.forget()
            self.spin_offset = SpinOffset()
            self.land_detector.restart(navigation, sample.mode is Mode.GROUND)
        rotors = self.rotors.advance(delivered, sample.dt, self.rotor_monitor.acted_on)
        ground = self.land_detector.let_go(rotors.force_n)
        down = ground.landed if sample.mode in UNATTENDED else ground.resting
        self.airborne = sample.mode not in RESTING and not down
        flying = self.airborne and not params.output.shadow

        q, accel = attitude.orientation, attitude.accel
        if not (params.estimator.use_accelerometer and attitude.known):
            accel = None
        damage = self._check_rotors(params, sample, rotors, accel if flying else None)
        if accel is not None and (damage is not None or abs(attitude.rate[2]) > SPINNING_RAD_S):
            accel = self.spin_offset.remove(accel, attitude.rate[2], sample.dt)
        thrust = rotate(q, self._thrust_felt(params, sample, rotors))
        navigation.advance(params, sample, q, accel, thrust, flying)

        fused, dropped = _NO_FIX, ""
        if fix is not None:
            try:
                fused = self._locate(params, sample, fix)
            except Unusable as cause:
                dropped = str(cause)
        motion = None if missed else self.period.add(sample.dt, q, attitude.rate, accel, thrust)
        if motion is not None and (turned := self._check(params, sample, motion, flying)):
            fused = Fused(False, fused.shift or ZERO, fused.turn + turned)
        navigation.conclude(params, sample)
        if motion is not None:
            ground = self.land_detector.update(params, motion, navigation)
        elif not self.armed and self.land_detector.is_parked(params, navigation) != ground.parked:
            ground = replaced(ground, parked=not ground.parked)

        hop_from_s = navigation.fusion.trial.hop_from_s
        hop_s = None if hop_from_s is None else sample.now_s - hop_from_s
        return Estimate(  # By position: as Python, so many keywords take 3% of the whole step.
            sample,
            attitude.orientation,
            attitude.rate,
            accel if navigation.measured else None,
            rotors,
            damage,
            navigation.located,
            navigation.position,
            navigation.velocity,
            navigation.disturbance,
            navigation.hover,
            navigation.fusion.condemned,
            navigation.corroborated,
            ground,
            self.airborne,
            motion,
            fused.shift,
            turn + fused.turn,
            hop_s,
            dropped,
            navigation.force_observer.calm,
        )

    def wants(self, params: Params, fix: Fix, now_s: float) -> bool:
        return self.navigation.fusion.source.wants(params.safety, fix, now_s)

    def faults(self, params: Params) -> tuple[str, ...]:
        found = self.imu_health.faults + self.attitude.faults + self.navigation.faults
        if self.rotor_monitor.damage is not None:
            found += self.rotor_monitor.faults
        return (*found, DEFERRED) if self.attitude.is_outdated(params.estimator) else found

    def objection(self, params: Params) -> str:
        """Say why the vehicle must not be armed on these estimates, if so."""
        attitude, health = self.attitude, self.imu_health
        if attitude.is_outdated(params.estimator):  # The whole flight would use the old ones.
            return "the new estimator settings start at the next IMU sample; try again"
        if not attitude.known:
            return f"the attitude is not known: {attitude.trouble}"
        if (tilt := degrees(tilt_of(attitude.orientation))) > params.safety.arm_max_tilt_deg:
            hint = attitude.mounting_hint
            return f"tilted {tilt:.0f} deg, more than safety.arm_max_tilt_deg; {hint}"
        if wrong := health.faults + self.navigation.faults:
            return wrong[0]
        off = distance(self.force_at_rest, (0.0, 0.0, GRAVITY_M_S2)) / GRAVITY_M_S2
        if self.at_rest_s > _AT_REST_S and off > _GRAVITY_TOLERANCE:
            return (
                f"at rest the accelerometer reads {self.force_at_rest[2]:.1f} m/s^2 upward and "
                f"{hypot(*self.force_at_rest[:2]):.1f} sideways, where gravity gives 9.8 and 0; "
                "correct its unit and signs, or turn estimator.use_accelerometer off"
            )
        return ""

    def _excuse_dropout(self) -> None:
        """Keep each check from judging the step that ends at this sample."""
        self.imu_health.from_wxyz = None
        self.navigation.fusion.astray = True
        self.rotor_monitor.pause()

    def _orient(self, params: Params, sample: Sample, missed: bool) -> float:
        """Bring the attitude up to the sample. Return by how much the heading was redefined."""
        attitude, armed = self.attitude, sample.mode not in OFF
        q, rate, accel = self.imu_health.clean(sample, attitude.fix_watch.has_drifted)
        turn = attitude.update(
            q, rate, accel, sample.reset_counter, sample.dt, self.armed, self.airborne, missed
        )
        if self.armed and not armed:  # On the ground, every sensor can show itself afresh.
            self.navigation.pardon()
        self.armed = armed
        if armed and not attitude.known:
            raise Unusable("the attitude is not known")
        if not armed and attitude.is_outdated(params.estimator):
            attitude.restart(params.estimator)
        return turn

    def _check_rotors(
        self, params: Params, sample: Sample, rotors: RotorState, accel: Vec3 | None
    ) -> Damage | None:
        """Watch the rotors, where the IMU can be trusted and nothing else bears on the vehicle."""
        monitor, detector = self.rotor_monitor, self.land_detector
        if not (self._fixed_rotors and params.rotor_failure.detect):
            return monitor.acted_on
        trusted = self.navigation.measured and not (self.imu_health.faults or sample.after_gap)
        free = detector.is_clear and detector.verdict.contact is not Contact.CARRIED
        if accel is not None and trusted and free:
            monitor.update(
                params, rotors.mean_speeds_rad_s, self.attitude.rate, accel[2], sample.dt
            )
        elif monitor.watched_s:
            monitor.pause()
        return monitor.acted_on

    def _thrust_felt(self, params: Params, sample: Sample, rotors: RotorState) -> Vec3:
        """Return the thrust per declared mass at the instant of the sample, in body axes."""
        dt = sample.dt
        if sample.first:
            self.thrust_delay.reset()
        # The model gives the mean over the last step, which is half a step old already.
        delay_s = params.model.delay_s - 0.5 * dt
        x, y, z = self.thrust_delay.push(rotors.force_n, dt, delay_s if delay_s > 0.0 else 0.0)
        k = 1.0 / (dt * self._mass_kg)
        return k * x, k * y, k * z

    def _locate(self, params: Params, sample: Sample, fix: Fix) -> Fused:
        """Take in a fix, or raise Unusable."""
        attitude, navigation = self.attitude, self.navigation
        age_s = navigation.fusion.age_s(params, fix, sample)
        q = fix.orientation_wxyz if params.estimator.use_pose_heading else None
        followed = navigation.located
        gated = self.airborne and navigation.fusion.is_coasting(sample.now_s)
        ground = self.land_detector.verdict if self.airborne else None
        on_trial = navigation.fusion.trial.since_s is not None
        heading_jump = attitude.heading_jump(q, age_s) if on_trial else 0.0
        fused = navigation.fuse(
            params, fix, age_s, sample, attitude.orientation, heading_jump, ground
        )
        if fused.turn:
            attitude.redefine_heading(fused.turn)
        if fused.used or fused.shift:
            unbroken = followed and fused.used and self.airborne
            attitude.track(fix.position_m, navigation.fusion.inertial.velocity, age_s, unbroken)
        if fused.used:
            turn = attitude.align(q, age_s, navigation.fusion.interval_s, gated)
            return Fused(fused.used, fused.shift, turn) if turn else fused
        return fused

    def _check(self, params: Params, sample: Sample, motion: Motion, flying: bool) -> float:
        """Run the checks that are made once a period. Return any turn of the frame."""
        if motion.force is None or self.armed or norm(motion.rate) > _AT_REST_RAD_S:
            self.at_rest_s = 0.0
        else:
            self.at_rest_s += motion.dt
            k = motion.dt / min(self.at_rest_s, _AT_REST_S)
            self.force_at_rest = add(
                scaled(self.force_at_rest, 1.0 - min(k, 1.0)), motion.force, min(k, 1.0)
            )
        diverges = self.navigation.check(params, sample, motion, flying, self.land_detector.verdict)
        attitude = self.attitude
        if attitude.fix_watch.has_drifted and not attitude.estimating:
            drift = unrotate(attitude.mounting or IDENTITY, attitude.fix_watch.drift)
            if self.imu_health.hear_fix(drift):
                attitude.correct_tilt()
                self.navigation.relearn()
        # A heading that was refused, and then positions that stray: the whole frame had turned.
        turn, fusion = attitude.fix_watch.refused_turn, self.navigation.fusion
        if turn and (diverges or fusion.velocity_check.fault == faults.FIX_DRIFTS):
            self.navigation.follow_turn(turn)
            attitude.redefine_heading(turn)
            attitude.fix_watch.clear()
            return turn
        if diverges:
            fusion.condemn(faults.FIX_DIVERGES)
        return 0.0
