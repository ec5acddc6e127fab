"""The one control law. It knows nothing of ROS, files or the wall clock."""

from __future__ import annotations

from math import degrees
from typing import Any

from quat_control.config import Params
from quat_control.control import checks, snapshot
from quat_control.control.checks import Unusable
from quat_control.control.pipeline import Pipeline
from quat_control.control.stages import OFF
from quat_control.rotations.floats import yaw_of
from quat_control.state import (
    Activity,
    Battery,
    Mode,
    Output,
    PackedTrajectory,
    Reply,
    Setpoint,
    State,
    Status,
)

LAW = 2
"""Goes up with each release whose commands differ from the last one's, for the same inputs."""


class Autopilot(Pipeline):
    """Call `step` for every IMU sample. No input makes it raise, or command out of range.

    It is a plain Python class even where the `Pipeline` is compiled.
    """

    SAVED = (
        *("estimator", "supervisor", "cascade", "airframe", "estimate", "demand", "delivered"),
        *("output", "clock", "clock_jumps", "dropped", "imu_trouble", "imu_lost", "starting"),
        *("handed_over", "next_fix", "next_setpoint", "next_setpoint_s", "intake"),
    )

    def step(self, time_s: float, state: State, setpoint: Setpoint | None = None) -> Output:
        """Take one IMU sample and any new command, and return the motor commands.

        A command lapses unless it is given again, so pass None when there is no new one.
        """
        return self._run(time_s, state, setpoint)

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
        if self.supervisor.mode not in OFF:
            self._forget_waiting()
        return self.answers.to_request("land", self.supervisor.land(self.estimate))

    def excite(self) -> Reply:
        """Add a multisine to the torque or the rates of the hovering vehicle, to identify it."""
        if self.imu_lost:
            return self.answers.to_request("excite", self._no_imu())
        reply = self.supervisor.excite(self._params, self.estimate)
        return self.answers.to_request("excite", reply)

    def accept_battery(self, reading: Battery) -> None:
        """Take in a reading of the battery. A low one warns, and then lands the vehicle."""
        try:
            reading = checks.battery(reading)
        except Unusable as cause:
            self.dropped[str(cause)] += 1
            return
        armed = self.supervisor.mode not in OFF
        self.supervisor.battery.read(self._params.battery, reading, self.clock.now, armed)

    def _clear_commands(self) -> Reply | None:
        """Make way for `hold` or `return_home`, or return their refusal."""
        if self.imu_lost:
            return self._no_imu()
        if objection := self.supervisor.objection_to_steering(self._params, self.estimate):
            return Reply(False, objection)
        self._forget_waiting()
        return None

    def _forget_waiting(self) -> None:
        """What waits is older than a request, and may be the first of a stream."""
        waiting = PackedTrajectory() if self.intake.batches else self.next_setpoint
        if waiting is not None:
            self.supervisor.overhear(waiting, self.clock.now)
        self.next_setpoint = None
        self.intake.cancel()

    def _no_imu(self) -> Reply:
        return Reply(False, f"no usable IMU data: {self.imu_trouble}")

    def __getstate__(self) -> dict[str, Any]:
        """For `pickle` and `copy`. Compiled parts cannot be pickled, so their saved state is."""
        names = {"vehicle", "_params", "answers", *vars(self)} - set(self.SAVED)
        return {
            "plain": {name: getattr(self, name) for name in names},
            "saved": snapshot.save(self),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Autopilot.__init__(self, state["plain"]["vehicle"], state["plain"]["_params"])
        for name, value in state["plain"].items():
            setattr(self, name, value)
        snapshot.load(self, state["saved"])
