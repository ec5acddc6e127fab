"""What a bridge needs of any link to an autopilot. All values are ENU and FLU."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf, isfinite, nan
from typing import Any, NamedTuple

from quat_control.links.throttle import SupplyVoltage
from quat_control.messages.conversions import collective_n
from quat_control.rotations.floats import ZERO, Quat, Vec3
from quat_control.state import AttitudeSetpoint, Fix, ImuSample
from quat_control.vehicle import Vehicle

STATUS_TIMEOUT_S = 2.5  # Mode, arming and the landed state come at least once a second.
ACCEL_TIMEOUT_S = 0.2  # An older acceleration is not joined to an attitude.
CLOCK_RESTART_S = 0.5  # A stamp further back than this is of a new clock, not a late message.

# MAVLink's numbers, which PX4's vehicle_command shares.
SET_MODE, ARM_DISARM = 176, 400
AUTOPILOT, ONBOARD_COMPUTER = 1, 191  # Component ids.
_ACCEPTED, _IN_PROGRESS = 0, 5
_RESULTS = {1: "rejected for now", 2: "denied", 3: "unsupported", 4: "failed"}
_STICK_TIMEOUT_S = 1.0


class Order(NamedTuple):
    """A MAVLink command, and its first parameters."""

    command: int
    params: tuple[float, ...]


def set_mode(*mode: int) -> Order:
    return Order(SET_MODE, (1, *mode))  # 1: by the stack's own numbers.


# The second parameter, which would force them, stays 0.
ARM, DISARM = Order(ARM_DISARM, (1,)), Order(ARM_DISARM, (0,))


class BatteryReading(NamedTuple):
    """What is not known is NaN."""

    voltage_v: float
    drawn_a: float
    remaining: float
    """From 0 to 1."""


class Command(NamedTuple):
    """The answer to the IMU sample of that time. No thrust at all means "not armed"."""

    time_s: float
    thrust_n: float
    """The collective thrust, along the body's z axis."""
    thrusts_n: tuple[float, ...] = ()
    """Each rotor's own. Only at the level "motors"."""
    rate_rad_s: Vec3 = ZERO
    """Only at the level "rates"."""

    @classmethod
    def of_rotors(cls, vehicle: Vehicle, time_s: float, thrusts_n: tuple[float, ...]) -> Command:
        return cls(time_s, collective_n(vehicle, thrusts_n), thrusts_n)


class AutopilotLink(ABC):
    """Holds the autopilot's latest readings. The bridge consumes each by setting it to None."""

    level: str
    """The controller's `output.level`."""

    def __init__(self, vehicle: Vehicle, system_id: int) -> None:
        self._vehicle, self._system_id = vehicle, system_id
        self.sample: ImuSample | None = None
        self.fix: Fix | None = None
        self.setpoint: AttitudeSetpoint | None = None
        """What the autopilot itself aims at."""
        self.command: Command | None = None
        """What the autopilot itself commands."""
        self.battery: BatteryReading | None = None

        # These stand until there is news.
        self.status_s = -inf
        """When it last said whether it is armed, and in which mode."""
        self.armed = self.offboard = self.killed = False
        self.mode = -1
        self.landed: bool | None = None
        self.orientation_wxyz: Quat | None = None
        self.supply = SupplyVoltage(vehicle.motors)
        self.answers: dict[int, bool] = {}
        """Whether each command was granted, when it was last answered."""
        self.refusal = ""
        """Why the last request to change mode or to arm was refused, if it was."""
        self._stick, self._stick_s = nan, -inf

    @property
    def airborne(self) -> bool:
        return self.armed and not self.landed

    @property
    def obeys_us(self) -> bool:
        return self.armed and self.offboard

    def throttle_stick(self, now: float) -> float | None:
        """From 0 to 1, or None if no transmitter is heard of."""
        return self._stick if now - self._stick_s < _STICK_TIMEOUT_S else None

    @property
    @abstractmethod
    def spool_up_s(self) -> float:
        """From arming until a take-off may start."""

    @property
    @abstractmethod
    def offboard_order(self) -> Order: ...

    @property
    @abstractmethod
    def hold_orders(self) -> tuple[Order, ...]:
        """The modes to leave a flying vehicle in, best first."""

    @property
    @abstractmethod
    def land_order(self) -> Order: ...

    @abstractmethod
    def poll(self, now: float, engaged: bool) -> None:
        """Do what is due. `engaged` is whether we have control, or are taking or returning it."""

    @abstractmethod
    def trouble(self) -> str:
        """Say why control must not be taken now, if there is a reason."""

    def warning(self) -> str:
        """Say what should be mended, but does not stop a flight."""
        return ""

    @abstractmethod
    def prime(self, neutral: Command) -> None:
        """Send the heartbeat that has to come before the change of mode."""

    @abstractmethod
    def send(self, command: Command, heartbeat: bool = True) -> None:
        """Pass on a fresh command."""

    @abstractmethod
    def let_go(self, last: Command) -> None:
        """Leave the vehicle on the best command with this thrust, until the autopilot acts."""

    @abstractmethod
    def send_pose(self, time_s: float, position_m: Vec3, q_wxyz: Quat) -> None:
        """Give the autopilot's estimator a measurement. `time_s` is on the ROS clock."""

    @abstractmethod
    def ask(self, order: Order) -> None: ...

    def _take_ack(self, ack: Any) -> None:
        """Both links also carry the answers to a ground station. A target of 0 is everyone."""
        ours = ack.target_system in (0, self._system_id)
        if not ours or ack.target_component not in (0, ONBOARD_COMPUTER):
            return
        if ack.command in (SET_MODE, ARM_DISARM):
            self.answers[ack.command] = granted = ack.result in (_ACCEPTED, _IN_PROGRESS)
            if not granted:
                self.refusal = _RESULTS.get(ack.result, f"result {ack.result}")

    def _take_stick(self, share: float, now: float) -> None:
        if isfinite(share):
            self._stick, self._stick_s = min(max(share, 0.0), 1.0), now

    def _take_battery(self, voltage_v: float, drawn_a: float, remaining: float, now: float) -> None:
        """Both stacks give 0 for a voltage that they do not know, and a negative for the rest."""
        if 0.0 < voltage_v < inf:
            self.supply.update(now, voltage_v)
            self.battery = BatteryReading(
                voltage_v,
                drawn_a if drawn_a >= 0.0 else nan,
                remaining if 0.0 <= remaining <= 1.0 else nan,
            )
