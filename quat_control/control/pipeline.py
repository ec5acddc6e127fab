"""The way of one sample through the four stages. `Autopilot` adds the requests to this."""

from __future__ import annotations

from collections import Counter
from typing import Any, Final, final

from quat_control.config import Params, default_params
from quat_control.config.output import OutputParams
from quat_control.control import checks, faults
from quat_control.control.actuation.airframe import airframe_of
from quat_control.control.answers import Answers
from quat_control.control.checks import Clock, Unusable
from quat_control.control.estimation.estimator import Estimator
from quat_control.control.loops.cascade import Cascade
from quat_control.control.record import replaced
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import OFF, Demand, Estimate, Reference, Sample
from quat_control.control.supervision.intake import TrajectoryIntake
from quat_control.control.supervision.streams import merged
from quat_control.control.supervision.supervisor import Supervisor
from quat_control.native import mypyc_attr
from quat_control.rotations.floats import ZERO
from quat_control.state import (
    NEW_TUPLE,
    AttitudeSetpoint,
    Command,
    Fix,
    Mode,
    Output,
    PackedTrajectory,
    RatesSetpoint,
    Trajectory,
)
from quat_control.vehicle import Vehicle

_EARLY_COMMAND_S: Final = 1.0  # A command given this long before arming still applies.
_STOP: Final = Demand(steady_rad_s=0.0, found_at_rad_s=0.0)


@mypyc_attr(allow_interpreted_subclasses=True)
class Pipeline(Stateful):
    """Its methods are final, so that compiled code calls them directly."""

    def __init__(self, vehicle: Vehicle, params: Params | None = None) -> None:
        self.vehicle = vehicle
        self._params = params = params or default_params(vehicle)
        self._mass_kg = vehicle.mass_kg
        self._stopped: tuple[float, ...] = (0.0,) * len(vehicle.rotors)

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

    @final
    def _run(self, time_s: Any, state: Any, setpoint: Any) -> Output:
        """`Autopilot.step`. Its input may be of any type until it has been checked."""
        if setpoint is not None:
            self.accept_setpoint(setpoint)
        if (fix := getattr(state, "fix", None)) is not None:
            self.accept_fix(fix)
        return self.accept_sample(time_s, state)

    @final
    def accept_sample(self, time_s: Any, state: Any) -> Output:
        """Step on a `State` or an `ImuSample`, with the fix and the command that are waiting."""
        params = self._params
        try:
            sample = self._admit(time_s, state)
            estimate = self.estimator.update(params, sample, self.next_fix, self.delivered)
        except Unusable as cause:
            return self._drop(str(cause))
        if self.intake.batches:
            self._read_on(estimate)
        command = None if self.next_setpoint is None else self._due(estimate, self.next_setpoint)
        reference = self.supervisor.update(params, estimate, command, self.demand)
        if command is not None:
            self.answers.to_setpoint(command, self.supervisor.refusal)
        demand = self.cascade.update(params, estimate, reference)
        self.delivered = self.airframe.command(params, demand)
        return self._conclude(estimate, reference, demand)

    @property
    @final
    def faults(self) -> tuple[str, ...]:
        """What is wrong at present, in words."""
        found = self.supervisor.faults + self.cascade.faults + self.estimator.faults(self._params)
        if self.imu_lost:
            found = (faults.NO_IMU, *found)
        return tuple(dict.fromkeys(found)) if found else found

    @property
    @final
    def mode(self) -> Mode:
        mode = self.supervisor.mode
        return Mode.FAILSAFE if self.imu_lost and mode not in OFF else mode

    @property
    @final
    def output_params(self) -> OutputParams:
        """For compiled code, to which `Autopilot.params` is a call into Python."""
        return self._params.output

    @final
    def accept_fix(self, fix: Any) -> None:
        """Keep a fix for the next step, as if it came with that."""
        try:
            checked = checks.fix(fix)
        except Unusable as cause:
            self.dropped[str(cause)] += 1
            return
        if self.estimator.wants(self._params, checked, self.clock.now):
            self.next_fix = checked

    @final
    def accept_setpoint(self, setpoint: Any) -> None:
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

    @final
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

    @final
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

    @final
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

    @final
    def _refuse(self, setpoint: object, cause: str) -> None:
        self.dropped[cause] += 1
        self.answers.to_setpoint(setpoint, cause)

    @final
    def _keep(self, command: Command) -> None:
        self.next_setpoint = merged(self.next_setpoint, command)
        self.next_setpoint_s = self.clock.now
        if self.supervisor.mode in OFF:  # It is answered again if arming follows in time.
            self.answers.to_setpoint(command, "not armed")

    @final
    def _admit(self, time_s: Any, state: Any) -> Sample:
        """Check a sample and put it on the clock, or raise Unusable."""
        params, clock = self._params, self.clock
        raw = self.estimator.attitude.estimating and params.estimator.source == "raw"
        sample = checks.imu_sample(time_s, state, raw, self.dropped)
        sample.dt = clock.advance(sample.stamp_s, params.safety.imu_timeout_s)
        sample.now_s = clock.now
        if clock.jumped and not self.imu_lost:
            self.clock_jumps += 1
        if self.handed_over:
            self._take_over()
        sample.mode = self.supervisor.mode
        sample.first = self.starting
        sample.after_gap = self.starting or self.imu_lost or clock.jumped
        return sample

    @final
    def _due(self, estimate: Estimate, setpoint: Command) -> Command | None:
        """Return the command that waits, if it is to be obeyed at this step."""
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

    @final
    def _conclude(self, estimate: Estimate, reference: Reference, demand: Demand) -> Output:
        self.estimate = estimate
        self.demand = demand
        self.next_fix = None
        self.imu_trouble = ""
        self.imu_lost = self.starting = False
        if estimate.dropped:
            self.dropped[estimate.dropped] += 1
        target_rate = demand.target_rate
        if reference.excitation is not None and self._params.output.level == "rates":
            target_rate = self.supervisor.excitation.added_to(target_rate, reference.excitation)
        delivered, mass, located = self.delivered, self._mass_kg, estimate.located
        dx, dy, dz = estimate.disturbance if located else ZERO
        fields = (
            estimate.sample.stamp_s,
            delivered.speeds_rad_s,
            delivered.thrusts_n,
            reference.mode,
            True,
            estimate.orientation,
            demand.target,
            estimate.position if located else None,
            reference.position,
            target_rate,
            self.cascade.attitude.disturbance_nm,
            (mass * dx, mass * dy, mass * dz),
            delivered.saturated,
            self.faults,
            delivered.joints_rad,
            self.estimator.rotor_monitor.health,
        )
        output: Output = NEW_TUPLE(Output, fields)
        self.output = output
        return output

    @final
    def _drop(self, cause: str) -> Output:
        self.dropped[cause] += 1
        self.imu_trouble = cause
        if cause == faults.IMU_FROZEN:  # Its stamps go on, so no watchdog need notice.
            return self.imu_silent(self.clock.now - self.estimate.sample.now_s)
        if self.supervisor.mode in OFF:
            self.output = self.stopped()
        return self.output._replace(fresh=False)

    @final
    def _start(self) -> None:
        self.starting = True
        self.delivered = self.airframe.command(
            self._params, replaced(_STOP, rotors=self.estimate.rotors)
        )

    @final
    def _take_over(self) -> None:
        """Nothing that was aimed at in shadow was flown, so start from what is."""
        self.handed_over = False
        if self.supervisor.mode not in OFF:
            self.supervisor.take_over(self._params, self.estimate)
            self.next_setpoint = None
            self.intake.cancel()
            self._start()
