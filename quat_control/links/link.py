"""What a bridge needs of any link to an autopilot. All values are ENU and FLU."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf
from typing import NamedTuple

from quat_control.messages.conversions import collective_n
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import AttitudeSetpoint, Fix, ImuSample
from quat_control.vehicle import Vehicle

STATUS_TIMEOUT_S = 2.5  # Mode, arming and the landed state come at least once a second.
ACCEL_TIMEOUT_S = 0.2  # An older acceleration is not joined to an attitude.
CLOCK_RESTART_S = 0.5  # A stamp further back than this is of a new clock, not a late message.

# MAVLink's numbers, which PX4's vehicle_command shares.
SET_MODE, ARM_DISARM = 176, 400
PX4_OFFBOARD = 6
_ACCEPTED, _IN_PROGRESS = 0, 5
_RESULTS = {1: "rejected for now", 2: "denied", 3: "unsupported", 4: "failed"}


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

    def __init__(self) -> None:
        self.sample: ImuSample | None = None
        self.fix: Fix | None = None
        self.setpoint: AttitudeSetpoint | None = None
        """What the autopilot itself aims at."""
        self.command: Command | None = None
        """What the autopilot itself commands."""
        self.status_s = -inf
        """When it last said whether it is armed, and in which mode."""
        self.armed = self.offboard = False
        self.mode = -1
        self.landed: bool | None = None
        self.refusal = ""
        """Why the last request to change mode or to arm was refused, if it was."""

    @abstractmethod
    def poll(self, now: float, engaged: bool) -> None:
        """Do what is due. `engaged` is whether we have control, or are taking it."""

    @abstractmethod
    def trouble(self) -> str:
        """Say why control must not be taken now, if there is a reason."""

    @abstractmethod
    def prime(self, neutral: Command) -> None:
        """Send the heartbeat that has to come before the change of mode."""

    @abstractmethod
    def send(self, command: Command, heartbeat: bool = True) -> None:
        """Pass on a fresh command."""

    @abstractmethod
    def let_go(self, trim: Command, heard: bool = True) -> None:
        """Leave a flying vehicle on the best command to hold until the autopilot takes over.

        Unless it is `heard`, its mode is not known, and the pilot may have changed it.
        """

    @abstractmethod
    def ask_offboard(self) -> None: ...

    @abstractmethod
    def ask(self, command: int, *params: float) -> None: ...

    def ask_armed(self, armed: bool) -> None:
        self.ask(ARM_DISARM, float(armed))  # The second parameter, which would force it, stays 0.

    def acknowledged(self, command: int, result: int) -> None:
        if command in (SET_MODE, ARM_DISARM) and result not in (_ACCEPTED, _IN_PROGRESS):
            self.refusal = _RESULTS.get(result, f"result {result}")
