"""The one control law. It knows nothing of ROS, files or the wall clock."""

from __future__ import annotations

from collections import Counter
from math import degrees

from quat_control.config import Params, default_params
from quat_control.control import checks, faults
from quat_control.control.actuation.airframe import airframe_of
from quat_control.control.answers import Answers
from quat_control.control.checks import Clock, Unusable
from quat_control.control.estimation.estimator import Estimator
from quat_control.control.loops.cascade import Cascade
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import OFF, Demand, Estimate, Reference, Sample
from quat_control.control.supervision.intake import TrajectoryIntake
from quat_control.control.supervision.streams import merged
from quat_control.control.supervision.supervisor import Supervisor
from quat_control.rotations.floats import ZERO, yaw_of
from quat_control.state import (
    Activity,
    AttitudeSetpoint,
    Battery,
    Command,
    Fix,
    Mode,
    Output,
    PackedTrajectory,
    RatesSetpoint,
    Reply,
    Setpoint,
    State,
    Status,
    Trajectory,
)
from quat_control.vehicle import Vehicle

LAW = 2
"""Goes up with each release whose commands differ from the last one's, for the same inputs."""

_EARLY_COMMAND_S = 1.0  # A command given this long before arming still applies.
_STOP = Demand(steady_rad_s=0.0, found_at_rad_s=0.0)


class Autopilot(Stateful):
    """Call `step` for every IMU sample. No input makes it raise, or command out of range."""

    SAVED = (
        *("estimator", "supervisor", "cascade", "airframe", "estimate", "demand", "delivered"),
        *("output", "clock", "clock_jumps", "dropped", "imu_trouble", "imu_lost", "starting"),
        *("handed_over", "next_fix", "next_setpoint", "next_setpoint_s", "intake"),
    )

    def __init__(self, vehicle: Vehicle, params: Params | None = None) -> None:
        self.vehicle = vehicle
        self._params = params = params or default_params(vehicle)
        self._stopped = (0.0,) * len(vehicle.rotors)

        self.estimator = Estimator(vehicle, params)
        self.supervisor = Supervisor(vehicle)
        self.airframe = airframe_of(vehicle)
        self.cascade = Cascade(vehicle, params)

        # What the stages last returned.
        self.estimate = Estimate()
        self.demand = _STOP
        self.delivered = self.airframe.command(params, _STOP)
        joints = self.delivered.joints_rad
        self.output = Output(
            0.0, self._stopped, self._stopped, Mode.DISARMED, False, joints_rad=joints
        )

        self.clock = Clock()
        self.clock_jumps = 0
        self.dropped: Counter[str] = Counter()
        """How much input has been dropped, by cause."""
        self.imu_trouble = "no IMU sample has come yet"
        self.imu_lost = False
        self.answers = Answers()

        # What has come since the last sample, and waits for the next.
        self.starting = False
        self.handed_over = False
        self.next_fix: Fix | None = None
        self.next_setpoint: Command | None = None
        self.next_setpoint_s = 0.0
        self.intake = TrajectoryIntake()

    def step(self, time_s: float, state: State, setpoint: Setpoint | None = None) -> Output:
        """Take one IMU sample and any new command, and return the motor commands.

        A command lapses unless it is given again, so pass None when there is no new one.
        """
        params = self._params
        if setpoint is not None:
            self.accept_setpoint(setpoint)
        if state.fix is not None:
            self.accept_fix(state.fix)
        try:
            sample = self._admit(time_s, state)
            estimate = self.estimator.update(params, sample, self.next_fix, self.delivered)
        except Unusable as cause:
            return self._drop(str(cause))
        if self.intake.batches:
            self._read_on(estimate)
        command = self._due(estimate)
        reference = self.supervisor.update(params, estimate, command, self.demand)
        if command is not None:
            self.answers.to_setpoint(command, self.supervisor.refusal)
        demand = self.cascade.update(params, estimate, reference)
        self.delivered = self.airframe.command(params, demand)
        return self._conclude(estimate, reference, demand)

    @property
    def params(self) -> Params:
        """Set this at any time: the commands do not jump."""
        return self._params

    @params.setter
    def params(self, params: Params) -> None:
        if params != self._params:
            self.handed_over |= self._params.output.shadow and not params.output.shadow
            self._params = params
            self.cascade.configure(params)  # The one stage that works out gains ahead of time.
            self.supervisor.interrupt("a parameter was changed")

    @property
    def mode(self) -> Mode:
        mode = self.supervisor.mode
        return Mode.FAILSAFE if self.imu_lost and mode not in OFF else mode

    @property
    def faults(self) -> tuple[str, ...]:
        """What is wrong at present, in words."""
        found = self.supervisor.faults + self.cascade.faults + self.estimator.faults(self._params)
        if self.imu_lost:
            found = (faults.NO_IMU, *found)
        return tuple(dict.fromkeys(found)) if found else found

    @property
    def status(self) -> Status:
        """What the vehicle is doing, whether that is done, and the answer to the last command."""
        supervisor, answers, estimate = self.supervisor, self.answers, self.estimate
        activity, done = supervisor.progress.activity, supervisor.progress.done
        if self.imu_lost and supervisor.mode not in OFF:
            activity, done = Activity.FAILSAFE, False
        elif supervisor.excitation.active and supervisor.mode not in OFF:
            activity, done = Activity.EXCITE, False
        return Status(
            self.mode,
            activity,
            done,
            self.faults,
            answers.count,
            answers.command,
            answers.accepted,
            answers.text,
            estimate.sample.stamp_s,
            estimate.position if estimate.located else None,
            degrees(yaw_of(estimate.orientation)),
        )

    def arm(self) -> Reply:
        return self.answers.to_request("arm", self._arm())

    def _arm(self) -> Reply:
        if self.supervisor.mode not in OFF:
            return Reply(True, "already armed")
        if self.clock.stamp is None or self.imu_lost:
            return self._no_imu()
        objection = self.estimator.objection(self._params)
        reply = self.supervisor.arm(self._params, self.estimate, objection)
        if reply.success:
            self._start()
        return reply

    def disarm(self) -> Reply:
        """Stop the motors at once, in the air too."""
        if self.supervisor.mode is not Mode.DISARMED:
            self.next_setpoint = None
            self.intake.cancel()
        self.supervisor.stop(Mode.DISARMED)
        return self.answers.to_request("disarm", Reply(True, "disarmed"))

    def kill(self) -> Reply:
        """Stop the motors, and refuse to arm until `disarm` has been called."""
        self.supervisor.stop(Mode.KILLED, "killed")
        return self.answers.to_request("kill", Reply(True, "killed"))

    def takeoff(self) -> Reply:
        reply = self.supervisor.takeoff(self._params, self.estimate)
        if reply.success:
            self.intake.cancel()
        return self.answers.to_request("takeoff", reply)

    def hold(self) -> Reply:
        """Brake, and stay there until a new command."""
        reply = self._clear_commands() or self.supervisor.hold(self.estimate)
        return self.answers.to_request("hold", reply)

    def return_home(self) -> Reply:
        """Fly back to the place of arming, land, and disarm."""
        reply = self._clear_commands() or self.supervisor.return_home(self._params, self.estimate)
        return self.answers.to_request("return_home", reply)

    def land(self) -> Reply:
        if self.intake.batches and self.supervisor.mode not in OFF:
            # It may be the first of a stream, and the rest must not end the landing.
            self.supervisor.overhear(PackedTrajectory(), self.clock.now)
            self.intake.cancel()
        return self.answers.to_request("land", self.supervisor.land(self.estimate))

    def excite(self) -> Reply:
        """Add a multisine to the torque or the rates of the hovering vehicle, to identify it."""
        if self.imu_lost:
            return self.answers.to_request("excite", self._no_imu())
        reply = self.supervisor.excite(self._params, self.estimate)
        return self.answers.to_request("excite", reply)

    def imu_silent(self, seconds: float) -> Output:
        """Tell the controller that no usable sample has come for this long.

        Past `safety.imu_timeout_s` the output is fresh and all zeros. Without a clock of its own,
        the controller cannot notice this by itself.
        """
        safety = self._params.safety
        if not seconds >= safety.imu_timeout_s:
            return self.output._replace(fresh=False)
        self.imu_lost = True
        self.imu_trouble = self.imu_trouble or "the samples have stopped"
        self.next_fix = self.next_setpoint = None  # They would be stale by the next step.
        self.intake.cancel()
        self.supervisor.interrupt("the IMU fell silent")
        if seconds > safety.imu_resume_s and self.supervisor.mode not in OFF:
            self.supervisor.stop(Mode.DISARMED, "disarmed when the IMU was lost")
        self.output = self.stopped()
        return self.output

    def stopped(self) -> Output:
        """Return the last output with the motors at zero."""
        return self.output._replace(
            speeds_rad_s=self._stopped,
            thrusts_n=self._stopped,
            mode=self.mode,
            fresh=True,
            saturated=False,
            faults=self.faults,
        )

    def accept_fix(self, fix: Fix) -> None:
        """Keep a fix for the next step, as if it came with that."""
        try:
            fix = checks.fix(fix)
        except Unusable as cause:
            self.dropped[str(cause)] += 1
            return
        if self.estimator.wants(self._params, fix, self.clock.now):
            self.next_fix = fix

    def accept_battery(self, reading: Battery) -> None:
        """Take in a reading of the battery. A low one warns, and then lands the vehicle."""
        try:
            reading = checks.battery(reading)
        except Unusable as cause:
            self.dropped[str(cause)] += 1
            return
        armed = self.supervisor.mode not in OFF
        self.supervisor.battery.read(self._params.battery, reading, self.clock.now, armed)

    def accept_setpoint(self, setpoint: Setpoint) -> None:
        """Keep a command for the next step, as if it came with that."""
        try:
            if isinstance(setpoint, Trajectory):
                command: Command | None = self.intake.begin(setpoint)
            else:
                command = checks.setpoint(setpoint)
        except Unusable as cause:
            self._refuse(setpoint, str(cause))
            return
        if command is not None:
            self.intake.cancel()
            self._keep(command)

    def _read_on(self, estimate: Estimate) -> None:
        """Read more of a long trajectory. Until it is whole, the last command is flown."""
        if estimate.frame_shift is not None:
            self.intake.cancel()
            self._refuse(PackedTrajectory(), f"trajectory, but {faults.FIX_JUMPED}")
            return
        try:
            if packed := self.intake.advance(estimate.sample.dt):
                self._keep(packed)
        except Unusable as cause:
            self._refuse(PackedTrajectory(), str(cause))

    def _refuse(self, setpoint: object, cause: str) -> None:
        self.dropped[cause] += 1
        self.answers.to_setpoint(setpoint, cause)

    def _clear_commands(self) -> Reply | None:
        """Make way for `hold` or `return_home`, or return their refusal."""
        if self.imu_lost:
            return self._no_imu()
        if objection := self.supervisor.objection_to_steering(self._params, self.estimate):
            return Reply(False, objection)
        # What waits is older than the request, and may be the first of a stream.
        waiting = PackedTrajectory() if self.intake.batches else self.next_setpoint
        if waiting is not None:
            self.supervisor.overhear(waiting, self.clock.now)
        self.next_setpoint = None
        self.intake.cancel()
        return None

    def _keep(self, command: Command) -> None:
        self.next_setpoint = merged(self.next_setpoint, command)
        self.next_setpoint_s = self.clock.now
        if self.supervisor.mode in OFF:  # It is answered again if arming follows in time.
            self.answers.to_setpoint(command, "not armed")

    def _admit(self, time_s: float, state: State) -> Sample:
        """Check a sample and put it on the clock, or raise Unusable."""
        params, clock = self._params, self.clock
        stamp = checks.number(time_s, checks.MAX_STAMP_S, "IMU stamp")
        rate = checks.vector(state.rate_rad_s, checks.MAX_RATE_RAD_S, "IMU rate")
        raw = params.estimator.source == "raw" and self.estimator.attitude.estimating
        q = None if raw else checks.rotation(state.orientation_wxyz, "IMU orientation")
        accel = state.accel_m_s2
        if accel is not None:
            try:
                accel = checks.vector(accel, checks.MAX_ACCEL_M_S2, "IMU acceleration")
            except Unusable as cause:  # The vehicle can be flown without it.
                self.dropped[str(cause)] += 1
                accel = None
        dt = clock.advance(stamp, params.safety.imu_timeout_s)
        self.clock_jumps += clock.jumped and not self.imu_lost
        if self.handed_over:
            self._take_over()
        return Sample(
            stamp,
            clock.now,
            dt,
            q,
            rate,
            None if accel == ZERO else accel,  # A field that the driver never filled in.
            state.reset_counter,
            self.supervisor.mode,
            self.starting,
            self.starting or self.imu_lost or clock.jumped,
        )

    def _due(self, estimate: Estimate) -> Command | None:
        """Return the command to obey at this step, if there is one."""
        setpoint = self.next_setpoint
        if setpoint is None:
            return None
        if self.supervisor.mode in OFF:
            patience_s = min(self._params.safety.command_timeout_s, _EARLY_COMMAND_S)
            if self.clock.now - self.next_setpoint_s > patience_s:
                self.supervisor.overhear(setpoint, self.next_setpoint_s)
                self.next_setpoint = None
            return None
        self.next_setpoint = None
        if not estimate.located and not isinstance(setpoint, AttitudeSetpoint | RatesSetpoint):
            self.dropped[f"position command, but {faults.NO_POSITION}"] += 1
        return setpoint

    def _conclude(self, estimate: Estimate, reference: Reference, demand: Demand) -> Output:
        self.estimate = estimate
        self.demand = demand
        self.next_fix = None
        self.imu_trouble = ""
        self.imu_lost = self.starting = False
        if estimate.dropped:
            self.dropped[estimate.dropped] += 1
        delivered, mass = self.delivered, self.vehicle.mass_kg
        dx, dy, dz = estimate.disturbance if estimate.located else ZERO
        target_rate = demand.target_rate
        if reference.excitation is not None and self._params.output.level == "rates":
            target_rate = self.supervisor.excitation.added_to(target_rate, reference.excitation)
        self.output = Output(
            time_s=estimate.sample.stamp_s,
            speeds_rad_s=delivered.speeds_rad_s,
            thrusts_n=delivered.thrusts_n,
            mode=reference.mode,
            orientation_wxyz=estimate.orientation,
            target_wxyz=demand.target,
            position_m=estimate.position if estimate.located else None,
            target_position_m=reference.position,
            target_rate_rad_s=target_rate,
            disturbance_torque_nm=self.cascade.attitude.disturbance_nm,
            disturbance_force_n=(mass * dx, mass * dy, mass * dz),
            saturated=delivered.saturated,
            faults=self.faults,
            joints_rad=delivered.joints_rad,
            rotor_health=self.estimator.rotor_monitor.health,
        )
        return self.output

    def _drop(self, cause: str) -> Output:
        self.dropped[cause] += 1
        self.imu_trouble = cause
        if cause == faults.IMU_FROZEN:  # Its stamps go on, so no watchdog need notice.
            return self.imu_silent(self.clock.now - self.estimate.sample.now_s)
        if self.supervisor.mode in OFF:
            self.output = self.stopped()
        return self.output._replace(fresh=False)

    def _start(self) -> None:
        self.starting = True
        self.delivered = self.airframe.command(
            self._params, _STOP._replace(rotors=self.estimate.rotors)
        )

    def _take_over(self) -> None:
        """Nothing that was aimed at in shadow was flown, so start from what is."""
        self.handed_over = False
        if self.supervisor.mode not in OFF:
            self.supervisor.take_over(self._params, self.estimate)
            self.next_setpoint = None
            self.intake.cancel()
            self._start()

    def _no_imu(self) -> Reply:
        return Reply(False, f"no usable IMU data: {self.imu_trouble}")
