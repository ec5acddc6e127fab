"""The one control law. It knows nothing of ROS, files or the wall clock."""

from __future__ import annotations

from collections import Counter

from quat_control.config import Params, default_params
from quat_control.control import checks
from quat_control.control.checks import Clock, Unusable
from quat_control.control.estimation.estimator import Senses
from quat_control.control.loops.cascade import Loops
from quat_control.control.snapshot import Stateful
from quat_control.control.supervision.supervisor import NO_POSITION, OFF, RESTING, Modes
from quat_control.rotations.floats import ZERO
from quat_control.state import (
    AttitudeSetpoint,
    Fix,
    Mode,
    Output,
    Reply,
    Setpoint,
    State,
)
from quat_control.vehicle import Vehicle

NO_IMU = "no IMU"


class Autopilot(Stateful):
    """Call `step` for every IMU sample. No input makes it raise, or command out of range."""

    def __init__(self, vehicle: Vehicle, params: Params | None = None) -> None:
        self.vehicle = vehicle
        self._params = params = params or default_params(vehicle)
        self.dropped: Counter[str] = Counter()
        """How much input has been dropped, by cause."""
        self.clock_jumps = 0
        self._clock = Clock()
        self._senses = Senses(vehicle, params)
        self._modes = Modes(params, vehicle)
        self._loops = Loops(vehicle, params)
        self._fix: Fix | None = None
        self._setpoint: Setpoint | None = None
        self._setpoint_s = 0.0
        self._imu_trouble = "no IMU sample has come yet"
        self._silent = self._restart = self._handed_over = False
        joints = self._loops.airframe.joints
        self._output = Output(
            0.0,
            (0.0,) * len(self.vehicle.rotors),
            (0.0,) * len(self.vehicle.rotors),
            Mode.DISARMED,
            False,
            joints_rad=joints,
        )

    @property
    def params(self) -> Params:
        """Set this at any time: the commands do not jump."""
        return self._params

    @params.setter
    def params(self, params: Params) -> None:
        if params != self._params:
            self._handed_over |= self._params.output.shadow and not params.output.shadow
            self._params = params
            for part in (self._senses, self._modes, self._loops):
                part.configure(params)

    @property
    def mode(self) -> Mode:
        mode = self._modes.mode
        return Mode.FAILSAFE if self._silent and mode not in OFF else mode

    @property
    def faults(self) -> tuple[str, ...]:
        """What is wrong at present, in words."""
        faults: tuple[str, ...] = (NO_IMU,) if self._silent else ()
        if self._modes.cause:
            faults += (self._modes.cause,)
        if self._modes.guided and self._modes.guidance.fenced:
            faults += ("the fence holds the target back",)
        if self._loops.leaning:
            faults += ("leaning, because the joints are at their limits",)
        if self._loops.excitation.fault:
            faults += (self._loops.excitation.fault,)
        if self._senses.attitude.disagrees:
            faults += ("the fix and the IMU disagree on tilt",)
        if deferred := self._senses.attitude.deferred:
            faults += (deferred,)
        return faults

    def arm(self) -> Reply:
        if self._modes.mode not in OFF:
            return Reply(True, "already armed")
        if self._clock.stamp is None or self._silent:
            return Reply(False, f"no usable IMU data: {self._imu_trouble}")
        reply = self._modes.arm(self._senses)
        self._restart = self._restart or reply.success
        self._loops.excitation.stop()
        self._loops.excitation.fault = ""
        return reply

    def disarm(self) -> Reply:
        """Stop the motors at once, in the air too."""
        if self._modes.mode is not Mode.DISARMED:
            self._setpoint = None
        self._modes.stop(Mode.DISARMED)
        return Reply(True, "disarmed")

    def kill(self) -> Reply:
        """Stop the motors, and refuse to arm until `disarm` has been called."""
        self._modes.stop(Mode.KILLED, "killed")
        return Reply(True, "killed")

    def takeoff(self) -> Reply:
        return self._modes.takeoff(self._senses)

    def land(self) -> Reply:
        self._loops.excitation.stop()
        return self._modes.land(self._senses)

    def excite(self) -> Reply:
        """Shake the hovering vehicle with a known signal, for identification."""
        if self._silent:
            return Reply(False, f"no usable IMU data: {self._imu_trouble}")
        return self._loops.excitation.start(self._params, self._modes, self._senses)

    def imu_silent(self, seconds: float) -> Output:
        """Tell the controller that no usable sample has come for this long.

        Past `safety.imu_timeout_s` the output is fresh and all zeros. Without a clock of its own,
        the controller cannot notice this by itself.
        """
        safety = self._params.safety
        if not seconds >= safety.imu_timeout_s:
            return self._output._replace(fresh=False)
        self._silent, self._imu_trouble = True, self._imu_trouble or "the samples have stopped"
        self._fix = self._setpoint = None  # They would be stale by the time of the next step.
        self._loops.excitation.stop("the IMU fell silent")
        if seconds > safety.imu_resume_s and self._modes.mode not in OFF:
            self._modes.stop(Mode.DISARMED, "disarmed when the IMU was lost")
        self._output = self.stopped()
        return self._output

    def stopped(self) -> Output:
        """Return the last output with the motors at zero."""
        return self._output._replace(
            speeds_rad_s=(0.0,) * len(self.vehicle.rotors),
            thrusts_n=(0.0,) * len(self.vehicle.rotors),
            mode=self.mode,
            fresh=True,
            saturated=False,
            faults=self.faults,
        )

    def step(self, time_s: float, state: State, setpoint: Setpoint | None = None) -> Output:
        """Take one IMU sample and any new command, and return the motor commands.

        A command lapses unless it is given again, so pass None when there is no new one.
        """
        if setpoint is not None:
            self.accept_setpoint(setpoint)
        if state.fix is not None:
            self.accept_fix(state.fix)
        try:
            stamp = checks.number(time_s, checks.MAX_STAMP_S, "IMU stamp")
            dt = self._sense(stamp, state)
        except Unusable as cause:
            return self._drop(str(cause))

        modes, senses, loops = self._modes, self._senses, self._loops
        now = self._clock.now
        if self._setpoint is not None:
            self._obey(self._setpoint, now, stamp)
        modes.advance(senses, self._output.target_wxyz, now)
        if modes.mode in RESTING:
            loops.rest(modes.mode not in OFF)
            target = modes.orientation
        else:
            target = loops.fly(modes, senses, dt)

        place, attitude, airframe = senses.place, loops.attitude, loops.airframe
        mass = self.vehicle.mass_kg
        dx, dy, dz = place.disturbance if place.known else ZERO
        self._output = output = Output(
            stamp,
            airframe.speeds,
            airframe.thrusts,
            modes.mode,
            True,
            senses.attitude.orientation,
            target,
            place.position if place.known else None,
            modes.guidance.position if modes.guided else None,
            attitude.target_rate,
            attitude.disturbance_nm,
            (mass * dx, mass * dy, mass * dz),
            airframe.saturated,
            self.faults,
            airframe.joints,
        )
        return output

    def accept_fix(self, fix: Fix) -> None:
        """Keep a fix for the next step, as if it came with that."""
        try:
            fix = checks.fix(fix)
        except Unusable as cause:
            self.dropped[str(cause)] += 1
            return
        if self._senses.place.wants(fix):
            self._fix = fix

    def accept_setpoint(self, setpoint: Setpoint) -> None:
        """Keep a command for the next step, as if it came with that."""
        try:
            setpoint = checks.setpoint(setpoint)
        except Unusable as cause:
            self.dropped[str(cause)] += 1
            return
        self._setpoint, self._setpoint_s = _merge(self._setpoint, setpoint), self._clock.now

    def _obey(self, setpoint: Setpoint, now: float, stamp: float) -> None:
        if self._modes.mode in OFF:  # A command given just before arming applies; none older.
            if now - self._setpoint_s > min(self._params.safety.command_timeout_s, 1.0):
                self._setpoint = None
            return
        self._setpoint = None
        self._loops.excitation.hear(setpoint, self._modes, now)
        if not self._modes.command(setpoint, self._senses, now, stamp):
            self.dropped[f"position command, but {NO_POSITION}"] += 1

    def _drop(self, cause: str) -> Output:
        self.dropped[cause] += 1
        self._imu_trouble = cause
        if self._modes.mode in OFF:
            self._output = self.stopped()
        return self._output._replace(fresh=False)

    def _sense(self, stamp: float, state: State) -> float:
        """Check the sample, bring every estimate up to it, and return the time step."""
        senses, modes, clock = self._senses, self._modes, self._clock
        rate = checks.vector(state.rate_rad_s, checks.MAX_RATE_RAD_S, "IMU rate")
        raw = self._params.estimator.source == "raw" and senses.attitude.estimating
        q = None if raw else checks.rotation(state.orientation_wxyz, "IMU orientation")
        accel = state.accel_m_s2
        if accel is not None:
            try:
                accel = checks.vector(accel, checks.MAX_ACCEL_M_S2, "IMU acceleration")
            except Unusable as cause:  # The vehicle can be flown without it.
                self.dropped[str(cause)] += 1
                accel = None
        dt = clock.advance(stamp, self._params.safety.imu_timeout_s)
        accel = None if accel == ZERO else accel  # A field that the driver never filled in.
        if turn := senses.attitude.update(q, rate, accel, state.reset_counter, dt):
            modes.turn_frame(turn)
        if not senses.attitude.known and modes.mode not in OFF:
            raise Unusable("the attitude is not known")

        if self._handed_over:
            self._take_over()
        flying, loops = modes.mode not in RESTING, self._loops
        if self._restart:
            loops.restart(flying)
            senses.ground.reset(True, 0.0)
        delivered = loops.airframe.advance(dt)
        senses.advance(loops.airframe.force, flying, dt, modes.mode not in OFF)
        if self._restart or self._silent or clock.jumped:
            self.clock_jumps += clock.jumped and not self._silent
            loops.attitude.reset(senses.attitude.rate)
            loops.excitation.stop("the IMU's clock jumped")
            self._restart = self._silent = False
        elif (output := self._params.output).shadow or output.level != "motors":
            # The motors follow someone else, so our torques explain nothing.
            loops.attitude.observe(senses.attitude.rate, ZERO, dt, True)
        else:
            held = not flying or senses.ground.grounded or loops.settling
            loops.attitude.observe(senses.attitude.rate, delivered, dt, held)
        self._imu_trouble = ""
        if self._fix is not None:
            self._locate(self._fix, stamp)
        return dt

    def _take_over(self) -> None:
        """Nothing that was aimed at in shadow was flown, so start from what is."""
        self._handed_over = False
        if self._modes.mode not in OFF:
            self._modes.take_over(self._senses)
            self._setpoint, self._restart = None, True

    def _locate(self, fix: Fix, stamp: float) -> None:
        self._fix = None
        try:
            jump, turn = self._senses.locate(fix, stamp)
        except Unusable as cause:
            self.dropped[str(cause)] += 1
            return
        if jump is not None:
            self._modes.guidance.shift(jump)
        if turn:
            self._modes.turn_frame(turn)


def _merge(older: Setpoint | None, newer: Setpoint) -> Setpoint:
    """Return what two commands amount to: the newer, but attitude and thrust come separately."""
    if isinstance(older, AttitudeSetpoint) and isinstance(newer, AttitudeSetpoint):
        q, thrust = newer
        return AttitudeSetpoint(
            older.orientation_wxyz if q is None else q, older.thrust_n if thrust is None else thrust
        )
    return newer
