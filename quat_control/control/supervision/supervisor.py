"""Stage 2: which mode the vehicle is in, and what it aims at.

docs/safety.md has the state diagram. `faults.ACTIONS` says what each fault leads to.
"""

from __future__ import annotations

from typing import Final

from quat_control.config import Params
from quat_control.control import faults
from quat_control.control.faults import ACTIONS, Action
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import (
    OFF,
    RESTING,
    SPINNING_RAD_S,
    Contact,
    Demand,
    Estimate,
    Reference,
)
from quat_control.control.supervision.battery import BatteryWatch
from quat_control.control.supervision.descent import BlindSchedule
from quat_control.control.supervision.excitation import Excitation
from quat_control.control.supervision.feasibility import Feasibility
from quat_control.control.supervision.guidance import Guidance, climbs, with_hop
from quat_control.control.supervision.homing import Homing
from quat_control.control.supervision.manual import ManualCommands
from quat_control.control.supervision.progress import Progress
from quat_control.control.supervision.result_watch import ResultWatch
from quat_control.control.supervision.streams import OVERRULED, StreamGuard
from quat_control.rotations.floats import ZERO, Quat, about_z, multiply, tilt_of, yaw_of
from quat_control.state import (
    Activity,
    AttitudeSetpoint,
    Command,
    Mode,
    PoseSetpoint,
    RatesSetpoint,
    Reply,
    VelocitySetpoint,
)
from quat_control.vehicle import Vehicle

_DISARM_AFTER_S: Final = 2.0  # From touchdown.
_LANDING_TILT_RAD: Final = 0.7  # A tilt-rotor turns upright before it starts down.

# It slows just above the ground, so as not to rock on its legs.
_FLARE_M: Final = 0.5
_FLARE_SHARE: Final = 0.8


# A climb with no command, by the fixes or by reckoning.
_UNBIDDEN_M: Final = 1.0
_UNBIDDEN_M_S: Final = 1.5

_NO_POSITION: Final = "no position: that needs `odom` or `pose`"
_ON_TRIAL: Final = "the fix jumped, and is being tried"
_OUTSIDE: Final = "outside the fence, and flying back to it"
_FIRST_ACTIVITY: Final = {
    Mode.GROUND: Activity.IDLE,
    Mode.ATTITUDE: Activity.ATTITUDE,
    Mode.POSITION: Activity.HOLD,
    Mode.LANDING: Activity.LAND,
    Mode.FAILSAFE: Activity.FAILSAFE,
}


class Supervisor(Stateful):
    SAVED = (
        *("guidance", "manual", "streams", "blind", "watch", "excitation", "mode", "cause"),
        *("forced", "guided", "now_s", "entered_s", "touched_down", "taking_off", "hopping"),
        *("feasibility", "battery", "homing", "progress"),
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self.guidance = Guidance(vehicle)
        self.feasibility = Feasibility(vehicle)
        self.manual = ManualCommands(vehicle)
        self.streams = StreamGuard()
        self.blind = BlindSchedule()
        self.watch = ResultWatch(vehicle)
        self.excitation = Excitation(vehicle)
        self.battery = BatteryWatch()
        self.homing = Homing()
        self.progress = Progress()
        self.refusal = ""
        """Why the command of the last `update` was not obeyed."""
        self.mode = Mode.DISARMED
        self.cause = ""
        """The fault that led to this mode."""
        self.forced = False
        """Whether that fault allows no command to end the landing."""
        self.guided = False
        """Whether `guidance` is followed. If not, `manual` or `blind` is."""
        self.now_s = self.entered_s = 0.0
        self.touched_down = self.taking_off = self.hopping = False

    def update(
        self, params: Params, estimate: Estimate, setpoint: Command | None, last: Demand
    ) -> Reference:
        """Obey any new command, make the changes that are due, and return what to aim at."""
        sample = estimate.sample
        self.now_s = sample.now_s
        self._follow_frame(estimate)
        if sample.after_gap:
            self.excitation.stop("the IMU's clock jumped")
        if setpoint is not None and self.mode not in OFF:
            self.excitation.hear(setpoint, self._reference(params), sample.now_s)
            admitted = self.streams.admits(setpoint, sample.now_s)
            if self.forced:
                self.refusal = self._why_forced()
            else:
                self.refusal = self._obey(params, setpoint, estimate) if admitted else OVERRULED
        if self.battery.heard and estimate.motion is not None:
            self._watch_battery(params, estimate)
        self._advance(params, estimate)
        if self.feasibility.next_s is not None:
            self.feasibility.advance(params, self.guidance.path, estimate.hover)
        if self.guided:
            self.guidance.advance(params, sample.dt, estimate.position, estimate.orientation)
            # A command that repeats where the vehicle already is must not undo `done` for a moment.
            if not self.progress.done and (estimate.motion is not None or setpoint is not None):
                self.progress.update(params.mission, estimate, self.guidance)

        reference = self._reference(params)
        if self.mode in RESTING:
            self.excitation.stop()
        elif self.excitation.active:
            reference.excitation = self.excitation.advance(params, estimate, reference)
        if self.mode not in OFF and (
            fault := self.watch.update(params, estimate, reference, last, self.guidance.geofence)
        ):
            self._respond(fault, estimate)
            reference = self._reference(params)
        return reference if estimate.hop_s is None else with_hop(reference, estimate.hop_s)

    @property
    def faults(self) -> tuple[str, ...]:
        watch, fenced = self.watch, self.guided and self.guidance.fenced
        stated = self.cause or watch.warning or self.battery.fault or self.excitation.fault
        implied = self.blind.active or fenced or watch.softening < 1.0 or self.battery.silent
        if not (stated or implied or self.feasibility.breaches):
            return ()
        found = (
            self.cause,
            faults.NO_POSITION if self.blind.active and self.mode is Mode.FAILSAFE else "",
            faults.FENCED if fenced else "",
            faults.SOFTENED if watch.softening < 1.0 else "",
            watch.warning,
            self.battery.fault,
            faults.BATTERY_SILENT if self.battery.silent else "",
            self.excitation.fault,
            *self.feasibility.faults,
        )
        # A vehicle that never had a position has not lost one.
        lost = self.guidance.geofence.home is not None
        return tuple(dict.fromkeys(f for f in found if f and (lost or f != faults.NO_POSITION)))

    # Requests.

    def arm(self, params: Params, estimate: Estimate, objection: str) -> Reply:
        self.excitation.clear()
        if self.mode is Mode.KILLED:
            return Reply(False, f"{self.cause}: disarm first, then arm")
        if objection:
            return Reply(False, objection)
        if self.battery.fault == faults.BATTERY_EMPTY:
            return Reply(
                False, f"{faults.BATTERY_EMPTY}: change it, or see the `battery` parameters"
            )
        self.guidance.geofence.home = estimate.position if estimate.located else None
        idle = params.safety.arm_idle
        idling = idle == "always" or (idle == "auto" and estimate.ground.parked)
        self._start(Mode.GROUND if idling else Mode.ATTITUDE, estimate)
        return Reply(True, "armed, idling on the ground" if idling else "armed, holding level")

    def take_over(self, params: Params, estimate: Estimate) -> None:
        """Start afresh on a vehicle that another pilot may have in the air."""
        home, ground = self.guidance.geofence.home, estimate.ground
        # Below the place of arming, a low position is no sign of the ground.
        beneath = (
            home is not None and estimate.position[2] < home[2] - params.safety.ground_height_m
        )
        if params.safety.arm_idle != "never" and ground.parked and not beneath:
            self._start(Mode.GROUND, estimate)
        else:
            self._start(Mode.POSITION if estimate.located else Mode.ATTITUDE, estimate)

    def stop(self, mode: Mode, cause: str = "") -> None:
        """Go to DISARMED or KILLED."""
        self.mode = mode
        self.cause = cause
        self.guided = self.forced = self.homing.active = False
        self.progress.begin(Activity.NONE)
        self.blind.end()
        self.watch.reset()
        self.feasibility.clear()

    def takeoff(self, params: Params, estimate: Estimate) -> Reply:
        if self.mode in OFF:
            return Reply(False, "not armed")
        if not estimate.located:
            return Reply(False, "no position: take-off needs `odom` or `pose`")
        if self.forced:
            return Reply(False, f"{self.cause}: disarm first")
        ground = estimate.ground
        if self.taking_off and not ground.moved:
            return Reply(True, "already taking off")
        down = self.mode is Mode.GROUND or ground.landed or ground.contact is Contact.CARRIED
        # One that was armed off the ground, as on a table, stands until it is seen to move.
        unmoved = not ground.moved and (self.mode is not Mode.POSITION or ground.parked)
        if not (down or unmoved):
            return Reply(False, "already flying")
        x, y, z = estimate.position
        height = params.position.takeoff_height_m
        self._enter(Mode.POSITION, estimate)
        self.guidance.go_to((x, y, z + height), self.manual.orientation)
        self.streams.overrule(even_changing=False)
        self.feasibility.clear()
        self.taking_off = True
        self.progress.begin(Activity.TAKEOFF)
        return Reply(True, f"climbing {height:g} m")

    def objection_to_steering(self, params: Params, estimate: Estimate) -> str:
        """Return why neither `hold` nor `return_home` can be done now, or nothing."""
        if self.mode in OFF:
            return "not armed"
        if self.forced:
            return self._why_forced()
        if not estimate.located:
            return _NO_POSITION
        if self.hopping:
            return _ON_TRIAL
        return _OUTSIDE if self._is_returning(params, estimate) else ""

    def hold(self, estimate: Estimate) -> Reply:
        """Brake, and stay. Call it only if there is no `objection_to_steering`."""
        self.excitation.stop()
        self.feasibility.clear()
        self.streams.suspend()
        if not self._is_down(estimate):
            self._enter(Mode.POSITION, estimate)
            return Reply(True, "holding")
        if self.mode is not Mode.GROUND:
            self._enter(Mode.GROUND, estimate)
        return Reply(True, "staying on the ground")

    def return_home(self, params: Params, estimate: Estimate) -> Reply:
        """Fly back, and land. Call it only if there is no `objection_to_steering`."""
        self.excitation.stop()
        self.feasibility.clear()
        self.streams.overrule(even_changing=True)
        if self._is_down(estimate):  # It does not take off by itself, wherever it stands.
            self._touch_down(estimate)
            self.progress.begin(Activity.RETURN_HOME)
            return Reply(True, "already on the ground; disarming")
        if self.progress.activity is not Activity.RETURN_HOME:
            self._enter(Mode.POSITION, estimate)
            home = self.guidance.geofence.home or estimate.position
            self.homing.begin(params.mission, estimate, self.guidance, home)
            self.progress.begin(Activity.RETURN_HOME)
        return Reply(True, "returning home")

    def land(self, estimate: Estimate) -> Reply:
        self.excitation.stop()
        if self.mode in OFF:
            return Reply(False, "not armed")
        self.streams.overrule(even_changing=True)
        self.feasibility.clear()
        if not self.forced:
            self.progress.begin(Activity.LAND)
        if self.mode is Mode.GROUND:
            self._touch_down(estimate)
            return Reply(True, "already on the ground; disarming")
        if self.mode is not Mode.LANDING:
            self._enter(Mode.LANDING, estimate)
        return Reply(True, "landing" if estimate.located else "landing without a position")

    def excite(self, params: Params, estimate: Estimate) -> Reply:
        return self.excitation.start(params, estimate, self._reference(params))

    def overhear(self, setpoint: Command, now_s: float) -> None:
        """Take note of a command that came while disarmed, and is too old to obey."""
        self.streams.admits(setpoint, now_s)

    def interrupt(self, cause: str) -> None:
        """End a manoeuvre that needs everything else to stay as it is."""
        self.excitation.stop(cause)

    # Commands, and what they amount to.

    def _obey(self, params: Params, setpoint: Command, estimate: Estimate) -> str:
        """Take up a command, or return why not."""
        if isinstance(setpoint, AttitudeSetpoint | RatesSetpoint):
            if setpoint == AttitudeSetpoint():
                return "it holds neither an attitude nor a thrust"
            if self._is_returning(params, estimate):
                return _OUTSIDE
            if self.mode is not Mode.ATTITUDE:
                if self.mode in (Mode.POSITION, Mode.LANDING):
                    self.manual.forget_thrust()
                self._enter(Mode.ATTITUDE, estimate)
            self.manual.obey(params.safety, setpoint, self.now_s)
            self.feasibility.clear()
            by_rates = self.manual.body_rate is not None
            self.progress.begin(Activity.RATES if by_rates else Activity.ATTITUDE)
            return ""
        if not estimate.located:
            return _NO_POSITION
        if self.mode is Mode.GROUND and not climbs(setpoint, estimate.position[2]):
            return "on the ground, and it does not lead upward"
        if self.hopping and not isinstance(setpoint, VelocitySetpoint):
            return _ON_TRIAL  # It is not known yet which frame its coordinates are in.
        if self.mode is not Mode.POSITION:
            self._enter(Mode.POSITION, estimate)
        self.taking_off = self.homing.active = False
        self.guidance.obey(setpoint, estimate)
        self.feasibility.clear()
        if self.guidance.kind == "path":
            self.feasibility.begin(self.guidance.elapsed_s)
        if isinstance(setpoint, PoseSetpoint):
            self.progress.begin(Activity.POSE)
        elif isinstance(setpoint, VelocitySetpoint):
            self.progress.begin(Activity.VELOCITY)
        else:
            self.progress.begin(Activity.HOLD if setpoint.first is None else Activity.TRAJECTORY)
        return ""

    def _why_forced(self) -> str:
        return f"a landing was forced: {self.cause}"

    def _reference(self, params: Params) -> Reference:
        softening = self.watch.softening
        if self.guided:
            aim = self.guidance
            return Reference(
                self.mode,
                aim.orientation,
                softening,
                aim.rate,
                aim.position,
                aim.velocity,
                aim.accel,
                aim.jerk,
                aim.snap,
                self.watch.takeoff.on_its_feet,
            )
        orientation = self.manual.orientation
        if self.blind.active:
            climb, ebb_s = self.blind.climb_m_s(params), self.blind.ebb_s
            return Reference(self.mode, orientation, softening, climb_m_s=climb, ebb_s=ebb_s)
        return Reference(
            self.mode,
            orientation,
            softening,
            thrust_n=self.manual.thrust_n,
            body_rate=self.manual.body_rate,
        )

    def _follow_frame(self, estimate: Estimate) -> None:
        """Keep the vehicle where it physically is when the fixes' frame or heading moves."""
        hopping = estimate.hop_s is not None
        jumped = estimate.frame_shift is not None or (hopping and not self.hopping)
        if self.hopping and not hopping and estimate.frame_shift is None and estimate.located:
            self.streams.release()  # The fixes came back to their old frame.
        self.hopping = hopping
        if estimate.frame_shift is not None:
            self.guidance.shift(estimate.frame_shift, estimate.frame_turn, estimate.position)
            self.watch.shift(estimate.frame_shift)
        if estimate.frame_turn:
            turn = about_z(estimate.frame_turn)
            self.manual.orientation = multiply(turn, self.manual.orientation)
            self.guidance.orientation = multiply(turn, self.guidance.orientation)
        if jumped and self.mode is Mode.POSITION and not self.guidance.is_cruising:
            self._respond(faults.FIX_JUMPED, estimate)

    # Transitions.

    def _advance(self, params: Params, estimate: Estimate) -> None:
        """Make the changes that come with time and the estimate."""
        mode, geofence = self.mode, self.guidance.geofence
        if geofence.home is None and estimate.located and mode not in OFF:
            geofence.home = estimate.position
        if estimate.damage is not None and mode not in OFF and _has_spun_down(estimate):
            self.stop(Mode.DISARMED, faults.ROTOR_LOST)
        elif mode is Mode.POSITION:
            self._advance_position(params, estimate)
        elif mode is Mode.ATTITUDE:
            self._advance_attitude(params, estimate)
        elif mode is Mode.LANDING or mode is Mode.FAILSAFE:
            self._advance_unattended(params, estimate)
        else:
            self.manual.orientation = _level(estimate.orientation)
            if mode is Mode.GROUND:
                self._advance_idle(params, estimate)

    def _advance_idle(self, params: Params, estimate: Estimate) -> None:
        if estimate.ground.falling and not params.output.shadow:  # That was not the ground.
            cause, forced, activity = self.cause, self.forced, self.progress.activity
            self._enter(Mode.LANDING if self.touched_down else Mode.FAILSAFE, estimate)
            if self.mode is Mode.LANDING:
                self.progress.begin(activity)
            self.cause = cause or faults.FELL
            self.forced = forced
            self.watch.call_off_take_off()
        elif self.touched_down and self.now_s - self.entered_s > _DISARM_AFTER_S:
            activity = self.progress.activity
            self.stop(Mode.DISARMED, self.cause if self.forced else "")
            self.progress.activity = activity  # Which is now done.
        elif estimate.motion is not None:
            self.watch.stand(estimate)

    def _advance_position(self, params: Params, estimate: Estimate) -> None:
        if not estimate.located:
            self._respond(faults.NO_POSITION, estimate)
        elif self.guidance.has_lapsed(params.safety, self.now_s):
            self._respond(faults.NO_COMMAND, estimate)
        elif estimate.ground.landed and self.guidance.is_sinking(estimate.position):
            self._enter(Mode.GROUND, estimate)
        elif self.homing.active:
            self._advance_homing(estimate)

    def _advance_homing(self, estimate: Estimate) -> None:
        aim = self.guidance
        home, heading = aim.geofence.home or estimate.position, aim.orientation
        if self.homing.advance(estimate, aim, home):
            self._enter(Mode.LANDING, estimate)
            aim.stop((home[0], home[1], estimate.position[2]), ZERO, heading)
            self.progress.begin(Activity.RETURN_HOME)

    def _watch_battery(self, params: Params, estimate: Estimate) -> None:
        armed = self.mode not in OFF
        self.battery.update(params.battery, self.now_s, armed)
        fault = self.battery.fault
        if armed and fault == faults.BATTERY_EMPTY and not (self.forced or params.output.shadow):
            if self._is_down(estimate):
                self._touch_down(estimate)
                self._force_landing(fault)
            else:
                self._respond(fault, estimate)

    def _advance_attitude(self, params: Params, estimate: Estimate) -> None:
        manual, ground, home = self.manual, estimate.ground, self.guidance.geofence.home
        if manual.body_rate is not None:  # For the thrust or the attitude that may come next.
            manual.orientation = _level(estimate.orientation)
        if ground.landed and estimate.motion is not None:
            self.watch.stand(estimate)
        # A thrust too low to fly on, on a vehicle that has not fallen, must not lapse into hover.
        held = manual.is_idling(params, estimate.hover) and not ground.falling
        held = held and (ground.resting or ground.contact is Contact.CARRIED or not manual.lifted)
        if manual.lapse(params.safety, self.now_s, _level(estimate.orientation), held):
            self._respond(faults.NO_COMMAND, estimate, grounded=held)
        elif manual.is_unbidden:
            if estimate.located:
                climbing = home is not None and estimate.position[2] - home[2] > _UNBIDDEN_M
            else:
                climbing = estimate.velocity[2] > _UNBIDDEN_M_S
            if climbing and params.safety.astray_time_s and not params.output.shadow:
                self._respond(faults.UNBIDDEN_CLIMB, estimate)

    def _advance_unattended(self, params: Params, estimate: Estimate) -> None:
        """Failsafe and landing: by position while there is one, and blind while there is not."""
        landing = self.mode is Mode.LANDING
        if estimate.ground.landed:
            self._touch_down(estimate)
        elif estimate.located:
            if not self.guided:
                self.guided = True
                self.blind.end()
                self.guidance.stop(estimate.position, estimate.velocity, self.manual.orientation)
            if landing and tilt_of(estimate.orientation) < _LANDING_TILT_RAD:
                height_m = self.guidance.geofence.height_m(params.safety, estimate.position)
                share = _FLARE_SHARE if height_m and height_m < _FLARE_M else 1.0
                down = VelocitySetpoint((0.0, 0.0, -share * params.position.landing_speed_m_s))
                self.guidance.cruise(down, estimate.position, estimate.velocity)
        else:
            self.guided = False
            height_m = self.guidance.geofence.height_m(params.safety, estimate.position)
            if self.blind.advance(params, estimate, height_m or 0.0, landing):
                self._respond(faults.BLIND_TOO_LONG, estimate)

    def _respond(self, fault: str, estimate: Estimate, grounded: bool = False) -> None:
        """Take the action that the table gives for a fault."""
        action = ACTIONS[fault]
        if action is Action.STOP:
            self.stop(Mode.KILLED, fault)
        elif action is Action.LAND and not self.forced:
            if self.mode is not Mode.LANDING:
                self._enter(Mode.LANDING, estimate)
            self._force_landing(fault)
        elif action is not Action.LAND and self.mode in (Mode.POSITION, Mode.ATTITUDE):
            # To hold and to descend blind are one mode, which does the first while it can.
            self._enter(
                Mode.GROUND if grounded or estimate.ground.landed else Mode.FAILSAFE, estimate
            )
            self.cause = fault
            if fault in (faults.FIX_JUMPED, faults.ERROR_GROWS):
                self.streams.overrule(even_changing=fault == faults.ERROR_GROWS)

    def _force_landing(self, fault: str) -> None:
        self.cause = fault
        self.forced = True
        self.progress.begin(Activity.FORCED_LANDING)

    def _start(self, mode: Mode, estimate: Estimate) -> None:
        self.watch.reset()
        self.manual.reset()
        self.feasibility.clear()
        self.streams.release()
        self._enter(mode, estimate)
        if mode is Mode.GROUND:
            self.watch.stand(estimate)

    def _enter(self, mode: Mode, estimate: Estimate) -> None:
        """Start a mode level, at the present heading, and braking if there is a position."""
        self.mode = mode
        self.cause = ""
        self.entered_s = self.now_s
        self.manual.orientation = _level(estimate.orientation)
        self.manual.body_rate = None
        self.touched_down = self.taking_off = self.forced = self.homing.active = False
        self.progress.begin(_FIRST_ACTIVITY[mode])
        if mode not in (Mode.LANDING, Mode.FAILSAFE):
            self.blind.end()
        self.guided = estimate.located and mode not in (Mode.GROUND, Mode.ATTITUDE)
        if self.guided:
            self.guidance.stop(estimate.position, estimate.velocity, self.manual.orientation)

    def _touch_down(self, estimate: Estimate) -> None:
        cause, forced, activity = self.cause, self.forced, self.progress.activity
        self._enter(Mode.GROUND, estimate)
        self.progress.begin(activity)
        self.streams.overrule(even_changing=True)
        self.touched_down = True
        self.cause = cause
        self.forced = forced

    def _is_down(self, estimate: Estimate) -> bool:
        """Whether it is idling, has landed, or has yet to lift from where the fixes show it."""
        standing = self.watch.on_its_feet and estimate.located and not estimate.ground.moved
        return self.mode is Mode.GROUND or estimate.ground.landed or standing

    def _is_returning(self, params: Params, estimate: Estimate) -> bool:
        """Whether the vehicle is being brought back inside the fence."""
        if self.cause != faults.BREACH or self.mode is not Mode.FAILSAFE or not estimate.located:
            return False
        return not self.guidance.geofence.is_back(params.safety, estimate.position)


def _has_spun_down(estimate: Estimate) -> bool:
    """Whether a spinning vehicle has met the ground, which would throw it over if it flew on."""
    ground = estimate.ground
    touched = ground.struck or ground.contact is Contact.CARRIED
    return touched and abs(estimate.rate[2]) > SPINNING_RAD_S


def _level(q: Quat) -> Quat:
    return about_z(yaw_of(q))
