"""The state machine: which mode the vehicle is in, and what it aims at. See docs/safety.md."""

from __future__ import annotations

from math import degrees, hypot, radians

from quat_control.config import Params
from quat_control.control.estimation.estimator import Senses
from quat_control.control.snapshot import Stateful
from quat_control.control.supervision.crash_detector import CrashDetector
from quat_control.control.supervision.guidance import Guidance
from quat_control.rotations.floats import (
    IDENTITY,
    Quat,
    about_z,
    exp,
    multiply,
    split,
    tilt_of,
    yaw_of,
)
from quat_control.state import (
    GRAVITY_M_S2,
    AttitudeSetpoint,
    Mode,
    PoseSetpoint,
    Reply,
    Setpoint,
    Trajectory,
    VelocitySetpoint,
)
from quat_control.vehicle import Vehicle

_NEVER = -1e9
_DISARM_AFTER_S = 2.0  # From touchdown.
_STREAM_GAP_S = 1.0  # Commands closer together than this are one stream.
_CLEARANCE_M = 0.1  # A target must be this far up to be worth leaving the ground for.
_LANDING_TILT = radians(40.0)  # A tilt-rotor turns upright before it starts down.
_OTHER_CLOCK_S = 3600.0
_BREACH_M, _RETURNED_M = 0.5, 0.2  # Beyond the fence.

NO_POSITION = "no position"
NO_COMMAND = "commands stopped"
BREACH = "outside the fence"
OFF = (Mode.DISARMED, Mode.KILLED)
RESTING = (*OFF, Mode.GROUND)


class Modes(Stateful):
    def __init__(self, params: Params, vehicle: Vehicle) -> None:
        self._params = params
        self.guidance = Guidance(params, vehicle)
        self._crash = CrashDetector(params.safety)
        self.mode = Mode.DISARMED
        self.cause = ""
        """Why the vehicle is in failsafe, or was stopped."""
        self.guided = False
        """Whether `guidance` is followed. If not, `orientation` is."""
        self.orientation = IDENTITY
        self.thrust_n: float | None = None
        self.blind_climb_m_s: float | None = None
        """The climb rate to keep without a position, in place of `thrust_n`."""
        self._now = self._stepped_s = self._entered_s = self._blind_since_s = 0.0
        self._command_s = self._attitude_s = self._thrust_s = self._velocity_s = _NEVER
        self._thrust_streamed = self._overruled = self._landed = False

    def configure(self, params: Params) -> None:
        self._params, self._crash.params = params, params.safety
        self.guidance.configure(params)

    def arm(self, senses: Senses) -> Reply:
        safety, place = self._params.safety, senses.place
        if self.mode is Mode.KILLED:
            return Reply(False, f"{self.cause}: disarm first, then arm")
        if senses.attitude.deferred:  # Arming now would fly the whole flight on the old ones.
            return Reply(
                False, "the new estimator settings start at the next IMU sample; try again"
            )
        if not senses.attitude.known:
            return Reply(False, f"the attitude is not known: {senses.attitude.trouble}")
        tilt = degrees(tilt_of(senses.attitude.orientation))
        if tilt > safety.arm_max_tilt_deg:
            return Reply(
                False,
                f"tilted {tilt:.0f} deg, more than safety.arm_max_tilt_deg; "
                + senses.attitude.mounting_hint,
            )
        self.guidance.fence.home = place.position if place.known else None
        self._start(Mode.ATTITUDE, senses)
        idle = self.mode is Mode.GROUND
        return Reply(True, "armed, idling on the ground" if idle else "armed, holding level")

    def take_over(self, senses: Senses) -> None:
        """Start afresh on a vehicle that another pilot may have in the air."""
        self._start(Mode.POSITION if senses.place.known else Mode.ATTITUDE, senses, True)

    def _start(self, flying: Mode, senses: Senses, handed_over: bool = False) -> None:
        safety, place = self._params.safety, senses.place
        resting = place.known and place.position[2] < safety.ground_height_m
        resting = resting and hypot(*place.velocity) < 0.5
        idle = safety.arm_idle != "never" and resting
        # Idling a vehicle that is handed over in the air would drop it.
        idle = idle or (safety.arm_idle == "always" and not handed_over)
        self._enter(Mode.GROUND if idle else flying, senses)
        self._crash.reset()
        self._attitude_s = self._thrust_s = _NEVER
        self.thrust_n, self._thrust_streamed, self._overruled = None, False, False

    def stop(self, mode: Mode, cause: str = "") -> None:
        """Go to DISARMED or KILLED."""
        self.mode, self.cause, self.guided, self.blind_climb_m_s = mode, cause, False, None

    def takeoff(self, senses: Senses) -> Reply:
        if self.mode in OFF:
            return Reply(False, "not armed")
        if not senses.place.known:
            return Reply(False, "no position: take-off needs `odom` or `pose`")
        x, y, z = senses.place.position
        height = self._params.position.takeoff_height_m
        if self.mode is Mode.POSITION and not senses.ground.grounded:
            return Reply(False, "already flying")
        self._enter(Mode.POSITION, senses)
        self.guidance.go_to((x, y, z + height), self.orientation)
        self._overruled = True
        return Reply(True, f"climbing {height:g} m")

    def land(self, senses: Senses) -> Reply:
        if self.mode in OFF:
            return Reply(False, "not armed")
        self._overruled = True
        if self.mode is Mode.GROUND:
            self._touch_down(senses)
            return Reply(True, "already on the ground; disarming")
        if self.mode is not Mode.LANDING:
            self._enter(Mode.LANDING, senses)
        return Reply(True, "landing" if senses.place.known else "landing without a position")

    def command(self, setpoint: Setpoint, senses: Senses, now: float, stamp: float) -> bool:
        """Obey a checked command. Return False if it needs a position and there is none."""
        self._now, gap, self._command_s = now, now - self._command_s, now
        # A stream that was running when `land` was called must not undo it at its next message.
        self._overruled = self._overruled and gap < _STREAM_GAP_S
        if self._overruled and (self.mode is Mode.LANDING or self._landed):
            return True
        if isinstance(setpoint, AttitudeSetpoint):
            if not self._returning(senses):
                self._command_attitude(setpoint, senses)
            return True
        place = senses.place
        if not place.known:
            return False
        if self.mode is Mode.GROUND and not _climbs(setpoint, place.position[2]):
            return True
        if self.mode is not Mode.POSITION:
            self._enter(Mode.POSITION, senses)
        guidance, self._velocity_s = self.guidance, _NEVER
        if isinstance(setpoint, PoseSetpoint):
            guidance.go_to(setpoint.position_m, setpoint.orientation_wxyz or guidance.orientation)
        elif isinstance(setpoint, VelocitySetpoint):
            guidance.cruise(setpoint, place.position, place.velocity)
            self._velocity_s = now
        else:
            elapsed = 0.0 if setpoint.start_s is None else stamp - setpoint.start_s
            elapsed = elapsed if abs(elapsed) < _OTHER_CLOCK_S else 0.0
            guidance.follow(setpoint.points, elapsed, place.position, place.velocity)
        return True

    def turn_frame(self, angle: float) -> None:
        """The heading has been redefined: carry the targets along."""
        self.orientation = multiply(about_z(angle), self.orientation)
        self.guidance.orientation = multiply(about_z(angle), self.guidance.orientation)

    def advance(self, senses: Senses, aimed: Quat, now: float) -> None:
        """Make the changes that come with time and the senses. `aimed` is the last target."""
        dt, self._now, mode = now - self._stepped_s, now, self.mode
        self._stepped_s, fence, own = now, self.guidance.fence, senses.attitude
        if mode not in OFF:
            if self._crash.update(own.orientation, aimed, own.rate, own.accel, dt):
                self.stop(Mode.KILLED, "crashed")
                return
            if fence.home is None and senses.place.known:
                fence.home = senses.place.position
        if mode is Mode.POSITION:
            timeout = self._params.safety.command_timeout_s
            if not senses.place.known:
                self.fail(NO_POSITION, senses)
            elif self._velocity_s != _NEVER and now - self._velocity_s > timeout:
                self.fail(NO_COMMAND, senses)
            elif senses.ground.grounded and self._sinking(senses):
                self._enter(Mode.GROUND, senses)
        elif mode is Mode.ATTITUDE:
            self._advance_attitude(senses)
        elif mode is Mode.LANDING or mode is Mode.FAILSAFE:
            self._advance_unattended(senses)
        else:
            self.orientation = _level(senses.attitude.orientation)
            if mode is Mode.GROUND and self._landed:
                if senses.ground.falling:  # That was not the ground.
                    self._enter(Mode.LANDING, senses)
                elif now - self._entered_s > _DISARM_AFTER_S:
                    self.stop(Mode.DISARMED)

    def fail(self, cause: str, senses: Senses) -> None:
        self._enter(Mode.GROUND if senses.ground.grounded else Mode.FAILSAFE, senses)
        self.cause = cause

    def _enter(self, mode: Mode, senses: Senses) -> None:
        """Start a mode level, at the present heading, and braking if there is a position."""
        self.mode, self.cause, self._entered_s = mode, "", self._now
        self.orientation = _level(senses.attitude.orientation)
        self._velocity_s, self._landed, self.blind_climb_m_s = _NEVER, False, None
        self.guided = senses.place.known and mode not in (Mode.GROUND, Mode.ATTITUDE)
        if self.guided:
            self.guidance.stop(senses.place.position, senses.place.velocity, self.orientation)

    def _command_attitude(self, setpoint: AttitudeSetpoint, senses: Senses) -> None:
        if setpoint.orientation_wxyz is None and setpoint.thrust_n is None:
            return
        if self.mode is not Mode.ATTITUDE:
            if self.mode in (Mode.POSITION, Mode.LANDING):
                self.thrust_n, self._thrust_streamed = None, False
            self._enter(Mode.ATTITUDE, senses)
        if setpoint.orientation_wxyz is not None:
            limit = radians(self._params.safety.max_tilt_deg)
            self.orientation = tilted_at_most(setpoint.orientation_wxyz, limit)
            self._attitude_s = self._now
        if setpoint.thrust_n is not None:
            self._thrust_streamed = self._now - self._thrust_s < _STREAM_GAP_S
            self.thrust_n, self._thrust_s = setpoint.thrust_n, self._now

    def _advance_attitude(self, senses: Senses) -> None:
        expiry = self._now - self._params.safety.command_timeout_s
        newest = max(self._attitude_s, self._thrust_s)
        if self._thrust_streamed and self._thrust_s < expiry and not senses.ground.grounded:
            self.thrust_n, self._thrust_streamed = None, False
        place = senses.place
        if place.known and self.guidance.fence.beyond_m(place.position) > _BREACH_M:
            self.fail(BREACH, senses)
        elif _NEVER < newest < expiry:
            self.fail(NO_COMMAND, senses)
        elif _NEVER < self._attitude_s < expiry:
            self.orientation, self._attitude_s = _level(senses.attitude.orientation), _NEVER

    def _advance_unattended(self, senses: Senses) -> None:
        """Failsafe and landing: by position while there is one, and blind while there is not."""
        place, landing = senses.place, self.mode is Mode.LANDING
        sink = -self._params.position.landing_speed_m_s
        if senses.ground.grounded:
            self._touch_down(senses)
        elif place.known:
            if not self.guided:
                self.guided, self.blind_climb_m_s = True, None
                self.guidance.stop(place.position, place.velocity, self.orientation)
            if landing and tilt_of(senses.attitude.orientation) < _LANDING_TILT:
                down = VelocitySetpoint((0.0, 0.0, sink))
                self.guidance.cruise(down, place.position, place.velocity)
        else:
            if self.blind_climb_m_s is None:
                self.guided, self._blind_since_s = False, self._now
                senses.blind.begin(GRAVITY_M_S2 - place.disturbance[2])
            waited = self._now - self._blind_since_s > self._params.safety.blind_hold_s
            self.blind_climb_m_s = sink if landing or waited else 0.0

    def _touch_down(self, senses: Senses) -> None:
        cause = self.cause
        self._enter(Mode.GROUND, senses)
        self._landed, self._overruled, self.cause = True, True, cause

    def _returning(self, senses: Senses) -> bool:
        """Whether the vehicle is being brought back inside the fence."""
        if self.cause != BREACH or self.mode is not Mode.FAILSAFE or not senses.place.known:
            return False
        return self.guidance.fence.beyond_m(senses.place.position) > _RETURNED_M

    def _sinking(self, senses: Senses) -> bool:
        below = self.guidance.position[2] < senses.place.position[2] - _CLEARANCE_M
        return below and self.guidance.velocity[2] <= 0.0


def _level(q: Quat) -> Quat:
    return about_z(yaw_of(q))


def tilted_at_most(q: Quat, limit: float) -> Quat:
    tilt, x, y, yaw = split(q)
    return q if tilt <= limit else multiply(exp(limit * x, limit * y, 0.0), about_z(yaw))


def _climbs(setpoint: PoseSetpoint | VelocitySetpoint | Trajectory, height_m: float) -> bool:
    if isinstance(setpoint, VelocitySetpoint):
        return setpoint.velocity_m_s[2] > 0.0
    points = setpoint.points if isinstance(setpoint, Trajectory) else (setpoint,)
    return any(point.position_m[2] > height_m + _CLEARANCE_M for point in points)
