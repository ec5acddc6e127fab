"""Watch what comes of the commands, whatever the sensors say of themselves."""

from __future__ import annotations

from typing import Final

from quat_control.config import Params
from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Demand, Diagnosis, Estimate, Motion, Reference
from quat_control.control.supervision.crash_detector import CrashDetector
from quat_control.control.supervision.geofence import Geofence
from quat_control.control.supervision.oscillation import OscillationWatch
from quat_control.control.supervision.takeoff_watch import TakeoffWatch
from quat_control.control.supervision.thrust_reserve import ThrustReserve
from quat_control.rotations.floats import Vec3, add, norm3
from quat_control.state import Mode
from quat_control.vehicle import Vehicle

# The share of the gains that each step leaves, and the least.
_SOFTER: Final = 0.62
_SOFTEST: Final = 0.25

_ASTRAY_M: Final = 0.9
_RECEDING_M_S: Final = 0.3
_BRAKING_M_S2: Final = 0.5
_TREND_S: Final = 0.3

# Outside the fence; and the time in which it must gain on it.
_BREACH_M: Final = 0.5
_RETURN_S: Final = 5.0


class ResultWatch(Stateful):
    SAVED = (
        *("crash_detector", "takeoff", "oscillation", "thrust_reserve", "softening", "warning"),
        *("astray_s", "receding_m_s", "outside_m", "outside_s"),
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self.crash_detector = CrashDetector()
        self.takeoff = TakeoffWatch(vehicle)
        self.oscillation = OscillationWatch()
        self.thrust_reserve = ThrustReserve(vehicle)
        self.reset()

    def reset(self) -> None:
        self.crash_detector.reset()
        self.takeoff.begin(None)
        self.thrust_reserve.reset()
        self.softening = 1.0
        """The share of their strength that the gains keep."""
        self.warning = ""
        self.astray_s = self.receding_m_s = self.outside_m = self.outside_s = 0.0

    @property
    def on_its_feet(self) -> bool:
        return self.takeoff.on_its_feet

    def stand(self, estimate: Estimate) -> None:
        """The vehicle is on the ground, so whatever comes next is a take-off."""
        self.takeoff.begin(estimate.position[2])
        self.thrust_reserve.reset()
        self.warning = ""

    def call_off_take_off(self) -> None:
        self.takeoff.begin(None)

    def shift(self, jump: Vec3) -> None:
        if self.takeoff.start_height_m is not None:
            self.takeoff.start_height_m += jump[2]

    def update(
        self, params: Params, estimate: Estimate, aim: Reference, last: Demand, geofence: Geofence
    ) -> str:
        """Return the gravest fault that calls for an action. `last` is the last sample's demand."""
        q, rate, dt = estimate.orientation, estimate.rate, estimate.sample.dt
        if self.crash_detector.update(params.safety, q, last.target, rate, estimate.accel, dt):
            return faults.CRASHED
        motion = estimate.motion
        if motion is None or aim.mode is Mode.GROUND:
            return ""
        found = [self._fence(params, estimate, aim, geofence, motion.dt)]
        if not params.output.shadow:  # In shadow, nothing comes of our commands.
            found.append(self.takeoff.update(params.safety, estimate, last, motion.dt))
            if estimate.airborne and not self.on_its_feet:
                height_m = geofence.height_m(params.safety, estimate.position) or 0.0
                found.append(
                    self._rotors(params, estimate)
                    if estimate.damage
                    else self._oscillation(params, estimate, aim, motion)
                )
                found.append(self._thrust(params, estimate, aim, height_m, motion.dt))
                found.append(self._tracking(params, estimate, aim, motion.dt))
        gravest = ""
        for fault in found:
            if fault and (not gravest or faults.ACTIONS[fault] > faults.ACTIONS[gravest]):
                gravest = fault
        return gravest

    @staticmethod
    def _rotors(params: Params, estimate: Estimate) -> str:
        found = estimate.damage is not None and estimate.damage.diagnosis is not Diagnosis.ON_TRIAL
        return faults.ROTOR_LOST if found and params.rotor_failure.action == "land" else ""

    def _oscillation(
        self, params: Params, estimate: Estimate, aim: Reference, motion: Motion
    ) -> str:
        steps = self.oscillation.update(aim, motion)
        if not steps or not params.safety.soften_gains:
            return ""
        if self.softening > _SOFTEST:
            self.softening = max(self.softening * _SOFTER**steps, _SOFTEST)
            return ""
        return "" if aim.mode is Mode.ATTITUDE else faults.OSCILLATES

    def _thrust(
        self, params: Params, estimate: Estimate, aim: Reference, height_m: float, dt: float
    ) -> str:
        landing_s = height_m / params.position.landing_speed_m_s
        fault = self.thrust_reserve.update(params.safety, estimate.hover, landing_s, dt)
        # A pilot who holds the thrust is warned, and left to land it.
        forced = fault == faults.THRUST_GONE and aim.mode is not Mode.ATTITUDE
        self.warning = faults.THRUST_LOW if fault and not forced else ""
        return fault if forced else ""

    def _tracking(self, params: Params, estimate: Estimate, aim: Reference, dt: float) -> str:
        """It is astray while it moves away from a target that it has left, and is not braking."""
        if aim.position is None or not params.safety.astray_time_s:
            self.astray_s = 0.0
            return ""
        x, y, z = add(estimate.position, aim.position, -1.0)
        vx, vy, vz = estimate.velocity
        error_m = norm3(x, y, z)
        receding = (x * vx + y * vy + z * vz) / (error_m + 1e-9)
        # Against its own recent mean, which is that many seconds old, so that noise does not count.
        braking = receding < self.receding_m_s - _BRAKING_M_S2 * _TREND_S
        self.receding_m_s += dt / (dt + _TREND_S) * (receding - self.receding_m_s)
        astray = error_m > _ASTRAY_M and receding > _RECEDING_M_S and not braking
        self.astray_s = max(self.astray_s + (dt if astray else -dt), 0.0)
        if self.astray_s < params.safety.astray_time_s:
            return ""
        self.astray_s = 0.0
        return faults.ERROR_GROWS if aim.mode is Mode.POSITION else faults.ERROR_STILL_GROWS

    def _fence(
        self, params: Params, estimate: Estimate, aim: Reference, geofence: Geofence, dt: float
    ) -> str:
        outside_m = geofence.beyond_m(params.safety, estimate.position) if estimate.located else 0.0
        if outside_m < _BREACH_M:
            self.outside_m = self.outside_s = 0.0
            return ""
        # The clock runs while it is not gaining on the fence, from the furthest that it has been.
        self.outside_m = max(self.outside_m, outside_m)
        self.outside_s += dt
        if outside_m < self.outside_m - _BREACH_M:
            self.outside_m = outside_m
            self.outside_s = 0.0
        stays = self.outside_s > _RETURN_S and aim.position is not None and not params.output.shadow
        return faults.STAYS_OUTSIDE if stays else faults.BREACH
