"""What passes between the link and the controller, and how fresh it is."""

from __future__ import annotations

from collections.abc import Callable
from math import hypot, inf, isfinite
from typing import Protocol

from quat_control.control.checks import MAX_DISTANCE_M, MAX_RATE_RAD_S, MAX_SPEED_M_S
from quat_control.links.link import CLOCK_RESTART_S, AutopilotLink, BatteryReading, Command
from quat_control.links.reset_compensation import ResetCompensator
from quat_control.rotations.floats import ZERO, Vec3, as_rotation
from quat_control.state import Event, ImuSample, ParamChange, Reply, Request

_EPSILON_S = 1e-5  # Stamps are rounded on their way through a message.
_FIRST_PERIOD_S = 0.02  # The guess that the mean period of the samples starts from.
_PERIOD_GAIN = 0.05  # Each sample's weight in that mean.
_OUTAGE_S = 1.0  # A longer gap is left out of it.
_FIX_TIMEOUT_S = 0.5


def is_after(stamp: float, earlier: float) -> bool:
    return stamp > earlier + _EPSILON_S


class Controller(Protocol):
    """The controller node, as a bridge reaches it."""

    def tell(self, event: Event, time_s: float) -> None:
        """Give it a sample, a fix or a setpoint."""

    def ask(self, event: ParamChange | Request, done: Callable[[Reply], None]) -> None:
        """Call a service. `done` is called later, or never."""

    def compare(self, command: Command) -> None:
        """Show the autopilot's own command beside the controller's."""

    def tell_battery(self, battery: BatteryReading, time_s: float) -> None: ...


class Feed:
    """Passes the autopilot's readings to the controller, and checks the commands that come back.

    Times that end in `heard_s` are on the bridge's clock; stamps are on the autopilot's.
    """

    def __init__(
        self, link: AutopilotLink, controller: Controller, rotors: int, timeout_s: float
    ) -> None:
        self._link, self._controller, self._timeout_s = link, controller, timeout_s
        self._rotors = rotors if link.level == "motors" else 0  # Thrusts in a sound command.
        self.frame = ResetCompensator()
        self.stamp = -inf
        self._period_s = _FIRST_PERIOD_S
        self.clock_changed = False
        self.sample_heard_s = self._fix_heard_s = self.command_heard_s = -inf
        self.command = Command(-inf, 0.0, (0.0,) * self._rotors)
        self.mismatch = ""
        """Says so if the last command was for another number of rotors."""
        self.their_thrust_n: float | None = None
        self.accel_m_s2: Vec3 | None = None
        self.climb_m_s = 0.0

    @property
    def rate_hz(self) -> float:
        """Of the attitude."""
        return 1.0 / self._period_s

    def is_located(self, now: float) -> bool:
        return now - self._fix_heard_s <= _FIX_TIMEOUT_S

    def forward(self, now: float, follow: bool) -> bool:
        """Give the link's news to the controller. Return whether there was an IMU sample."""
        link, controller = self._link, self._controller
        given, fix, setpoint, theirs = link.sample, link.fix, link.setpoint, link.command
        link.sample = link.fix = link.setpoint = link.command = None
        sample = self._accept(given, now) if given else None
        if sample:
            sample, self.accel_m_s2 = self.frame.sample(sample), sample.accel_m_s2
        velocity = (fix.velocity_m_s if fix else None) or ZERO
        if fix and hypot(*fix.position_m) < MAX_DISTANCE_M and hypot(*velocity) < MAX_SPEED_M_S:
            self._fix_heard_s, self.climb_m_s = now, velocity[2]
            controller.tell(self.frame.fix(fix), fix.time_s)
        if setpoint and follow and (q := as_rotation(setpoint.orientation_wxyz or (0.0,) * 4)):
            aim = setpoint._replace(orientation_wxyz=self.frame.orientation(q))
            controller.tell(aim, max(self.stamp, 0.0))
        if sample:
            controller.tell(sample, sample.time_s)
        if theirs:
            self.their_thrust_n = theirs.thrust_n
            controller.compare(theirs)
        if battery := link.battery:
            link.battery = None
            controller.tell_battery(battery, max(self.stamp, 0.0))
        return bool(sample)

    def receive(self, command: Command, now: float) -> bool:
        """Take in a command. Return whether it is a new, sound answer to a recent sample."""
        count = len(command.thrusts_n)
        self.mismatch = (
            f"the controller commands {count} rotors, but the bridge's vehicle has {self._rotors}"
            if count != self._rotors
            else ""
        )
        fresh = (
            -_EPSILON_S <= self.stamp - command.time_s <= self._timeout_s
            and now - self.sample_heard_s <= self._timeout_s
            and command.time_s > self.command.time_s
            and not self.mismatch
            and isfinite(command.thrust_n)
            and min((command.thrust_n, *command.thrusts_n)) >= 0.0
            and hypot(*command.rate_rad_s) < MAX_RATE_RAD_S
        )
        if fresh:
            self.command, self.command_heard_s = command, now
        return fresh

    def _accept(self, sample: ImuSample, now: float) -> ImuSample | None:
        q, step = as_rotation(sample.orientation_wxyz or (0.0,) * 4), sample.time_s - self.stamp
        if (
            q is None
            or not hypot(*sample.rate_rad_s) < MAX_RATE_RAD_S
            or -CLOCK_RESTART_S < step <= 0.0
        ):
            return None
        if step < 0.0:
            self.clock_changed = True
            self.command = self.command._replace(time_s=-inf)
        elif step < _OUTAGE_S:
            self._period_s += _PERIOD_GAIN * (step - self._period_s)
        self.stamp, self.sample_heard_s = sample.time_s, now
        return sample._replace(orientation_wxyz=q)
