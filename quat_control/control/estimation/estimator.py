"""Everything that the controller believes about the vehicle, kept up to date sample by sample."""

from __future__ import annotations

from quat_control.config import Params
from quat_control.control.estimation.attitude import AttitudeEstimator
from quat_control.control.estimation.land_detector import GroundDetector
from quat_control.control.estimation.vertical_fallback import BlindFlight
from quat_control.control.loops.position import PositionObserver
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import Vec3, rotate
from quat_control.state import GRAVITY_M_S2, Fix
from quat_control.vehicle import Vehicle


class Senses(Stateful):
    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._mass_kg = vehicle.mass_kg
        self.attitude = AttitudeEstimator(params.estimator)
        self.place = PositionObserver(params)
        self.ground = GroundDetector(vehicle)
        self.blind = BlindFlight()

    def configure(self, params: Params) -> None:
        self.attitude.configure(params.estimator)
        self.place.params = params

    def locate(self, fix: Fix, stamp: float) -> tuple[Vec3 | None, float]:
        """Take in a fix, or raise Unusable. Return how the world frame was moved and turned."""
        attitude, place, q = self.attitude, self.place, fix.orientation_wxyz
        followed = place.known
        jump = place.correct(fix, stamp)
        age_s = place.fix_age_s
        if attitude.estimating:
            if followed and jump is None and attitude.airborne:
                attitude.filter.track(fix.position_m, place.velocity, age_s)
            else:
                attitude.filter.start_track(fix.position_m, place.velocity, age_s)
        return jump, attitude.align(q, age_s, place.fix_interval_s) if q else 0.0

    def advance(self, force: Vec3, flying: bool, dt: float, armed: bool) -> None:
        """Move on by dt, once `attitude` has the sample. `force` is the rotors', in body axes."""
        attitude, place, ground = self.attitude, self.place, self.ground
        w, x, y, z = q = attitude.orientation
        climb = place.velocity[2] if place.known else None
        fx, fy, fz = rotate(q, force)
        ground.update(attitude.rate, attitude.accel, climb or 0.0, abs(force[2]), dt)
        attitude.armed = armed
        attitude.airborne = airborne = flying and not ground.grounded
        if attitude.deferred and not armed:
            attitude.apply()
        if airborne:
            mass = self._mass_kg
            place.predict((fx / mass, fy / mass, fz / mass - GRAVITY_M_S2), dt)
        else:
            place.predict(None, dt)
            climb = climb or 0.0
        up = 2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)
        self.blind.observe(up, attitude.accel, climb, dt)
