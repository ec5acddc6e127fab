"""Stage 2: which mode the vehicle is in, and what it aims at. See docs/safety.md."""

from __future__ import annotations

from math import radians

from quat_control.config import Params
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import OFF, RESTING, Demand, Estimate, Reference
from quat_control.control.supervision.crash_detector import CrashDetector
from quat_control.control.supervision.excitation import STREAM_GAP_S, Excitation
from quat_control.control.supervision.guidance import Guidance
from quat_control.rotations.floats import (
    IDENTITY,
    Quat,
    about_z,
    multiply,
    tilt_of,
    tilted_at_most,
    yaw_of,
)
from quat_control.state import (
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
_CLEARANCE_M = 0.1  # A target must be this far up to be worth leaving the ground for.
_LANDING_TILT = radians(40.0)  # A tilt-rotor turns upright before it starts down.
_OTHER_CLOCK_S = 3600.0
_BREACH_M, _RETURNED_M = 0.5, 0.2  # Beyond the fence.

NO_POSITION = "no position"
NO_COMMAND = "commands stopped"
BREACH = "outside the fence"


class Supervisor(Stateful):
    SAVED = (
        *("guidance", "crash_detector", "excitation", "mode", "cause", "guided", "orientation"),
        *("thrust_n", "blind_climb_m_s", "now_s", "entered_s", "blind_since_s", "command_s"),
        *("attitude_s", "thrust_s", "velocity_s", "thrust_streamed", "overruled", "touched_down"),
        "taking_over",
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self.guidance = Guidance(vehicle)
        self.crash_detector = CrashDetector()
        self.excitation = Excitation(vehicle)
        self.mode = Mode.DISARMED
        self.cause = ""
        """Why the vehicle is in failsafe, or was stopped."""
        self.guided = False
        """Whether `guidance` is followed. If not, `orientation` is."""
        self.orientation = IDENTITY
        self.thrust_n: float | None = None
        self.blind_climb_m_s: float | None = None
        """The climb rate to keep without a position, in place of `thrust_n`."""
        self.now_s = self.entered_s = self.blind_since_s = 0.0
        self.command_s = self.attitude_s = self.thrust_s = self.velocity_s = _NEVER
        self.thrust_streamed = self.overruled = self.touched_down = self.taking_over = False

    def update(
        self, params: Params, estimate: Estimate, setpoint: Setpoint | None, last: Demand
    ) -> Reference:
        """Obey any new command, make the changes that are due, and return what to aim at."""
        sample = estimate.sample
        self.now_s = sample.now_s
        self._follow_frame(estimate)
        if sample.after_gap:
            self.excitation.stop("the IMU's clock jumped")
        if setpoint is not None:
            self.excitation.hear(setpoint, self._reference(), sample.now_s)
            self._obey(params, setpoint, estimate)
        self._advance(params, estimate, last.target)
        if self.guided:
            self.guidance.advance(params, sample.dt, estimate.position, estimate.orientation)
        reference = self._reference()
        if self.mode in RESTING:
            self.excitation.stop()
        if self.excitation.active:
            return reference._replace(
                excitation=self.excitation.advance(params, estimate, reference)
            )
        return reference

    @property
    def faults(self) -> tuple[str, ...]:
        faults: tuple[str, ...] = (self.cause,) if self.cause else ()
        if self.guided and self.guidance.fenced:
            faults += ("the fence holds the target back",)
        return (*faults, self.excitation.fault) if self.excitation.fault else faults

    def arm(self, params: Params, estimate: Estimate, objection: str) -> Reply:
        self.excitation.clear()
        if self.mode is Mode.KILLED:
            return Reply(False, f"{self.cause}: disarm first, then arm")
        if objection:
            return Reply(False, objection)
        self.guidance.geofence.home = estimate.position if estimate.located else None
        idle = params.safety.arm_idle
        idling = idle == "always" or (idle == "auto" and estimate.ground.parked)
        self._start(Mode.GROUND if idling else Mode.ATTITUDE, estimate)
        return Reply(True, "armed, idling on the ground" if idling else "armed, holding level")

    def take_over(self, params: Params, estimate: Estimate) -> None:
        """Start afresh on a vehicle that another pilot may have in the air."""
        if params.safety.arm_idle != "never" and estimate.ground.parked:
            self._start(Mode.GROUND, estimate)
        else:
            self._start(Mode.POSITION if estimate.located else Mode.ATTITUDE, estimate)
        self.taking_over = True

    def _start(self, mode: Mode, estimate: Estimate) -> None:
        self._enter(mode, estimate)
        self.crash_detector.reset()
        self.attitude_s = self.thrust_s = _NEVER
        self.thrust_n = None
        self.thrust_streamed = self.overruled = False

    def stop(self, mode: Mode, cause: str = "") -> None:
        """Go to DISARMED or KILLED."""
        self.mode = mode
        self.cause = cause
        self.guided = False
        self.blind_climb_m_s = None

    def excite(self, params: Params, estimate: Estimate) -> Reply:
        return self.excitation.start(params, estimate, self._reference())

    def interrupt(self, cause: str) -> None:
        """End a manoeuvre that needs everything else to stay as it is."""
        self.excitation.stop(cause)

    def takeoff(self, params: Params, estimate: Estimate) -> Reply:
        if self.mode in OFF:
            return Reply(False, "not armed")
        if not estimate.located:
            return Reply(False, "no position: take-off needs `odom` or `pose`")
        x, y, z = estimate.position
        height = params.position.takeoff_height_m
        if self.mode is Mode.POSITION and not estimate.ground.landed:
            return Reply(False, "already flying")
        self._enter(Mode.POSITION, estimate)
        self.guidance.go_to((x, y, z + height), self.orientation)
        self.overruled = True
        return Reply(True, f"climbing {height:g} m")

    def land(self, estimate: Estimate) -> Reply:
        self.excitation.stop()
        if self.mode in OFF:
            return Reply(False, "not armed")
        self.overruled = True
        if self.mode is Mode.GROUND:
            self._touch_down(estimate)
            return Reply(True, "already on the ground; disarming")
        if self.mode is not Mode.LANDING:
            self._enter(Mode.LANDING, estimate)
        return Reply(True, "landing" if estimate.located else "landing without a position")

    def _reference(self) -> Reference:
        if self.guided:
            aim = self.guidance
            return Reference(
                self.mode, aim.orientation, aim.rate, aim.position, aim.velocity, aim.accel
            )
        return Reference(
            self.mode,
            self.orientation,
            climb_m_s=self.blind_climb_m_s,
            blind_s=self.now_s - self.blind_since_s,
            thrust_n=self.thrust_n,
        )

    def _obey(self, params: Params, setpoint: Setpoint, estimate: Estimate) -> None:
        now, stamp = self.now_s, estimate.sample.stamp_s
        gap = now - self.command_s
        self.command_s = now
        # A stream that was running when `land` was called must not undo it at its next message.
        self.overruled = self.overruled and gap < STREAM_GAP_S
        if self.overruled and (self.mode is Mode.LANDING or self.touched_down):
            return
        if isinstance(setpoint, AttitudeSetpoint):
            if not self._returning(params, estimate):
                self._command_attitude(params, setpoint, estimate)
            return
        if not estimate.located:
            return
        if self.mode is Mode.GROUND and not _climbs(setpoint, estimate.position[2]):
            return
        if self.mode is not Mode.POSITION:
            self._enter(Mode.POSITION, estimate)
        guidance = self.guidance
        self.velocity_s = _NEVER
        if isinstance(setpoint, PoseSetpoint):
            guidance.go_to(setpoint.position_m, setpoint.orientation_wxyz or guidance.orientation)
        elif isinstance(setpoint, VelocitySetpoint):
            guidance.cruise(setpoint, estimate.position, estimate.velocity)
            self.velocity_s = now
        else:
            elapsed = 0.0 if setpoint.start_s is None else stamp - setpoint.start_s
            elapsed = elapsed if abs(elapsed) < _OTHER_CLOCK_S else 0.0
            guidance.follow(setpoint.points, elapsed, estimate.position, estimate.velocity)

    def _follow_frame(self, estimate: Estimate) -> None:
        """Carry the targets along when the heading or the origin has been redefined."""
        if estimate.frame_shift is not None:
            self.guidance.shift(estimate.frame_shift)
        if estimate.frame_turn:
            turn = about_z(estimate.frame_turn)
            self.orientation = multiply(turn, self.orientation)
            self.guidance.orientation = multiply(turn, self.guidance.orientation)
        if self.taking_over:
            self.taking_over = False
            self.orientation = self.guidance.orientation = _level(estimate.orientation)

    def _advance(self, params: Params, estimate: Estimate, aimed: Quat) -> None:
        """Make the changes that come with time and the estimate. `aimed` is the last target."""
        now, mode, geofence = self.now_s, self.mode, self.guidance.geofence
        if mode not in OFF:
            q, rate, accel, dt = (
                estimate.orientation,
                estimate.rate,
                estimate.accel,
                estimate.sample.dt,
            )
            if self.crash_detector.update(params.safety, q, aimed, rate, accel, dt):
                self.stop(Mode.KILLED, "crashed")
                return
            if geofence.home is None and estimate.located:
                geofence.home = estimate.position
        if mode is Mode.POSITION:
            timeout = params.safety.command_timeout_s
            if not estimate.located:
                self._fail(NO_POSITION, estimate)
            elif self.velocity_s != _NEVER and now - self.velocity_s > timeout:
                self._fail(NO_COMMAND, estimate)
            elif estimate.ground.landed and self._sinking(estimate):
                self._enter(Mode.GROUND, estimate)
        elif mode is Mode.ATTITUDE:
            self._advance_attitude(params, estimate)
        elif mode is Mode.LANDING or mode is Mode.FAILSAFE:
            self._advance_unattended(params, estimate)
        else:
            self.orientation = _level(estimate.orientation)
            if mode is Mode.GROUND and self.touched_down:
                if estimate.ground.falling:  # That was not the ground.
                    self._enter(Mode.LANDING, estimate)
                elif now - self.entered_s > _DISARM_AFTER_S:
                    self.stop(Mode.DISARMED)

    def _fail(self, cause: str, estimate: Estimate) -> None:
        self._enter(Mode.GROUND if estimate.ground.landed else Mode.FAILSAFE, estimate)
        self.cause = cause

    def _enter(self, mode: Mode, estimate: Estimate) -> None:
        """Start a mode level, at the present heading, and braking if there is a position."""
        self.mode = mode
        self.cause = ""
        self.entered_s = self.now_s
        self.orientation = _level(estimate.orientation)
        self.velocity_s = _NEVER
        self.touched_down = False
        self.blind_climb_m_s = None
        self.guided = estimate.located and mode not in (Mode.GROUND, Mode.ATTITUDE)
        if self.guided:
            self.guidance.stop(estimate.position, estimate.velocity, self.orientation)

    def _command_attitude(
        self, params: Params, setpoint: AttitudeSetpoint, estimate: Estimate
    ) -> None:
        if setpoint.orientation_wxyz is None and setpoint.thrust_n is None:
            return
        if self.mode is not Mode.ATTITUDE:
            if self.mode in (Mode.POSITION, Mode.LANDING):
                self.thrust_n = None
                self.thrust_streamed = False
            self._enter(Mode.ATTITUDE, estimate)
        if setpoint.orientation_wxyz is not None:
            limit = radians(params.safety.max_tilt_deg)
            self.orientation = tilted_at_most(setpoint.orientation_wxyz, limit)
            self.attitude_s = self.now_s
        if setpoint.thrust_n is not None:
            self.thrust_streamed = self.now_s - self.thrust_s < STREAM_GAP_S
            self.thrust_n = setpoint.thrust_n
            self.thrust_s = self.now_s

    def _advance_attitude(self, params: Params, estimate: Estimate) -> None:
        expiry = self.now_s - params.safety.command_timeout_s
        newest = max(self.attitude_s, self.thrust_s)
        if self.thrust_streamed and self.thrust_s < expiry and not estimate.ground.landed:
            self.thrust_n = None
            self.thrust_streamed = False
        if (
            estimate.located
            and self.guidance.geofence.beyond_m(params.safety, estimate.position) > _BREACH_M
        ):
            self._fail(BREACH, estimate)
        elif _NEVER < newest < expiry:
            self._fail(NO_COMMAND, estimate)
        elif _NEVER < self.attitude_s < expiry:
            self.orientation = _level(estimate.orientation)
            self.attitude_s = _NEVER

    def _advance_unattended(self, params: Params, estimate: Estimate) -> None:
        """Failsafe and landing: by position while there is one, and blind while there is not."""
        landing = self.mode is Mode.LANDING
        sink = -params.position.landing_speed_m_s
        if estimate.ground.landed:
            self._touch_down(estimate)
        elif estimate.located:
            if not self.guided:
                self.guided = True
                self.blind_climb_m_s = None
                self.guidance.stop(estimate.position, estimate.velocity, self.orientation)
            if landing and tilt_of(estimate.orientation) < _LANDING_TILT:
                down = VelocitySetpoint((0.0, 0.0, sink))
                self.guidance.cruise(down, estimate.position, estimate.velocity)
        else:
            if self.blind_climb_m_s is None:
                self.guided = False
                self.blind_since_s = self.now_s
            waited = self.now_s - self.blind_since_s > params.safety.blind_hold_s
            self.blind_climb_m_s = sink if landing or waited else 0.0

    def _touch_down(self, estimate: Estimate) -> None:
        cause = self.cause
        self._enter(Mode.GROUND, estimate)
        self.touched_down = self.overruled = True
        self.cause = cause

    def _returning(self, params: Params, estimate: Estimate) -> bool:
        """Whether the vehicle is being brought back inside the fence."""
        if self.cause != BREACH or self.mode is not Mode.FAILSAFE or not estimate.located:
            return False
        return self.guidance.geofence.beyond_m(params.safety, estimate.position) > _RETURNED_M

    def _sinking(self, estimate: Estimate) -> bool:
        below = self.guidance.position[2] < estimate.position[2] - _CLEARANCE_M
        return below and self.guidance.velocity[2] <= 0.0


def _level(q: Quat) -> Quat:
    return about_z(yaw_of(q))


def _climbs(setpoint: PoseSetpoint | VelocitySetpoint | Trajectory, height_m: float) -> bool:
    if isinstance(setpoint, VelocitySetpoint):
        return setpoint.velocity_m_s[2] > 0.0
    points = setpoint.points if isinstance(setpoint, Trajectory) else (setpoint,)
    return any(point.position_m[2] > height_m + _CLEARANCE_M for point in points)
