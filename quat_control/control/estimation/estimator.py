"""Stage 1: everything that the controller believes about the vehicle, sample by sample."""

from __future__ import annotations

from math import degrees

from quat_control.config import Params
from quat_control.control.checks import Unusable
from quat_control.control.estimation.attitude import DEFERRED, AttitudeEstimator
from quat_control.control.estimation.land_detector import LandDetector
from quat_control.control.estimation.position_observer import PositionObserver
from quat_control.control.estimation.rotor_model import rotor_model_of
from quat_control.control.estimation.vertical_fallback import VerticalDeadReckoning
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import OFF, RESTING, Delivered, Estimate, Sample
from quat_control.rotations.floats import Vec3, rotate, tilt_of
from quat_control.state import GRAVITY_M_S2, Fix
from quat_control.vehicle import Vehicle


class Estimator(Stateful):
    SAVED = ("attitude", "rotors", "position", "land_detector", "vertical", "armed", "airborne")

    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._mass_kg = vehicle.mass_kg
        self.attitude = AttitudeEstimator(params.estimator)
        self.rotors = rotor_model_of(vehicle)
        self.position = PositionObserver()
        self.land_detector = LandDetector(vehicle)
        self.vertical = VerticalDeadReckoning()
        self.armed = self.airborne = False

    def update(
        self, params: Params, sample: Sample, fix: Fix | None, delivered: Delivered
    ) -> Estimate:
        """Bring every estimate up to the sample. Raise Unusable if it cannot be flown on."""
        attitude, position, dt = self.attitude, self.position, sample.dt
        q, rate, accel = sample.orientation, sample.rate, sample.accel
        turn = attitude.update(q, rate, accel, sample.reset_counter, dt, self.armed, self.airborne)
        self.armed = sample.mode not in OFF
        if self.armed and not attitude.known:
            raise Unusable("the attitude is not known")
        if not self.armed and attitude.is_outdated(params.estimator):
            attitude.restart(params.estimator)
        q, rate, accel = attitude.orientation, attitude.rate, attitude.accel

        rotors = self.rotors.advance(delivered, dt)
        climb = position.velocity[2] if position.known else None
        if sample.first:
            self.land_detector.reset()
        self.land_detector.update(rate, accel, climb or 0.0, abs(rotors.force_n[2]), dt)
        self.airborne = sample.mode not in RESTING and not self.land_detector.landed

        if self.airborne:
            (x, y, z), mass = rotate(q, rotors.force_n), self._mass_kg
            position.predict(params, (x / mass, y / mass, z / mass - GRAVITY_M_S2), dt)
        else:
            position.predict(params, None, dt)
            climb = climb or 0.0
        reckoned = self.vertical.update(q, accel, climb, dt)

        shift, dropped = None, ""
        if fix is not None:
            try:
                shift, heading_turn = self._locate(params, fix, sample.stamp_s)
                turn += heading_turn
            except Unusable as cause:
                dropped = str(cause)
        return Estimate(
            sample=sample,
            orientation=attitude.orientation,
            rate=rate,
            accel=accel,
            rotors=rotors,
            located=position.known,
            position=position.position,
            velocity=position.velocity,
            disturbance=position.disturbance,
            mass_ratio=position.mass_ratio,
            climb_m_s=reckoned,
            ground=self.land_detector.verdict(params.safety, position),
            airborne=self.airborne,
            frame_shift=shift,
            frame_turn=turn,
            dropped=dropped,
        )

    def wants(self, params: Params, fix: Fix) -> bool:
        return self.position.wants(params, fix)

    def faults(self, params: Params) -> tuple[str, ...]:
        faults = ("the fix and the IMU disagree on tilt",) if self.attitude.disagrees else ()
        return (*faults, DEFERRED) if self.attitude.is_outdated(params.estimator) else faults

    def objection(self, params: Params) -> str:
        """Say why the vehicle must not be armed on these estimates, if so."""
        attitude = self.attitude
        if attitude.is_outdated(params.estimator):  # The whole flight would use the old ones.
            return "the new estimator settings start at the next IMU sample; try again"
        if not attitude.known:
            return f"the attitude is not known: {attitude.trouble}"
        if (tilt := degrees(tilt_of(attitude.orientation))) > params.safety.arm_max_tilt_deg:
            hint = attitude.mounting_hint
            return f"tilted {tilt:.0f} deg, more than safety.arm_max_tilt_deg; {hint}"
        return ""

    def _locate(self, params: Params, fix: Fix, stamp: float) -> tuple[Vec3 | None, float]:
        """Take in a fix, or raise Unusable. Return how the world frame was moved and turned."""
        attitude, position, q = self.attitude, self.position, fix.orientation_wxyz
        followed = position.known
        shift = position.correct(params, fix, stamp)
        age_s = position.fix_age_s
        unbroken = followed and shift is None and self.airborne
        attitude.track(fix.position_m, position.velocity, age_s, unbroken)
        if q is None:
            return shift, 0.0
        q = q if params.estimator.use_pose_heading else None
        return shift, attitude.align(q, age_s, position.fix_interval_s)
