"""What goes into the controller and what comes out.

The world frame is ENU and the body frame FLU; units are SI; quaternions are scalar first and take
body coordinates to the world. These are named tuples because several are made on every sample.
"""

from __future__ import annotations

from enum import Enum
from math import inf
from typing import Any, Final, NamedTuple

from quat_control.rotations.floats import IDENTITY, ZERO, Quat, Vec3

GRAVITY_M_S2: Final = 9.81
MAX_WAYPOINTS = 30_000  # Five minutes at 100 Hz.

NEW_TUPLE: Final[Any] = tuple.__new__
"""`NEW_TUPLE(Fix, every_field)` is `Fix(*every_field)` in half the time: for every sample."""


class Mode(str, Enum):
    DISARMED = "disarmed"
    GROUND = "ground"
    ATTITUDE = "attitude"
    POSITION = "position"
    LANDING = "landing"
    FAILSAFE = "failsafe"
    KILLED = "killed"


class Activity(str, Enum):
    """What the vehicle is doing within its mode. docs/missions.md says when each is done."""

    NONE = "none"
    IDLE = "idle"
    ATTITUDE = "attitude"
    RATES = "rates"
    TAKEOFF = "takeoff"
    POSE = "pose"
    VELOCITY = "velocity"
    TRAJECTORY = "trajectory"
    HOLD = "hold"
    EXCITE = "excite"
    RETURN_HOME = "return_home"
    LAND = "land"
    FORCED_LANDING = "forced_landing"
    FAILSAFE = "failsafe"


class Battery(NamedTuple):
    """A reading from `battery`. What is not measured is None or NaN."""

    voltage_v: float | None = None  # Of the whole pack.
    charge: float | None = None  # From 0 to 1.
    cells: int = 0  # In series; 0 if that is not known.


class Fix(NamedTuple):
    """A measurement from `odom` or `pose`. The velocity is in world axes."""

    time_s: float
    position_m: Vec3
    velocity_m_s: Vec3 | None = None
    orientation_wxyz: Quat | None = None


class State(NamedTuple):
    """One IMU sample, and the position fix that has arrived since the one before, if any."""

    orientation_wxyz: Quat | None
    rate_rad_s: Vec3
    accel_m_s2: Vec3 | None = None
    fix: Fix | None = None
    reset_counter: int = 0


class AttitudeSetpoint(NamedTuple):
    """An attitude, a total thrust, or both. A part that is None stays as it was."""

    orientation_wxyz: Quat | None = None
    thrust_n: float | None = None


class RatesSetpoint(NamedTuple):
    """Body rates and a total thrust. No angle is held, so any attitude can be flown through."""

    rate_rad_s: Vec3
    thrust_n: float


class PoseSetpoint(NamedTuple):
    """A place to go to and stay at. With no orientation the heading is held."""

    position_m: Vec3
    orientation_wxyz: Quat | None = None


class VelocitySetpoint(NamedTuple):
    """A velocity in world axes or, with `heading_frame`, in level axes that turn with the nose."""

    velocity_m_s: Vec3
    yaw_rate_rad_s: float = 0.0
    heading_frame: bool = False


class Waypoint(NamedTuple):
    """One point of a trajectory, `time_s` after its start. Vectors are in world axes."""

    time_s: float
    position_m: Vec3
    orientation_wxyz: Quat | None = None
    velocity_m_s: Vec3 | None = None
    accel_m_s2: Vec3 | None = None


class Trajectory(NamedTuple):
    """Waypoints in order of time. With no `start_s`, on the IMU's clock, it starts on arrival."""

    points: tuple[Waypoint, ...]
    start_s: float | None = None


Setpoint = AttitudeSetpoint | RatesSetpoint | PoseSetpoint | VelocitySetpoint | Trajectory


class PackedTrajectory(NamedTuple):
    """A trajectory as the controller holds it, with all that would take a pass over its points."""

    blocks: tuple[bytes, ...] = ()
    first: Waypoint | None = None
    start_s: float | None = None
    waited_s: float = 0.0  # From its arrival until its last point was read.
    highest_m: float = -inf
    checksum: int = 0  # Of the points.


Command = AttitudeSetpoint | RatesSetpoint | PoseSetpoint | VelocitySetpoint | PackedTrajectory
"""A setpoint that has been checked."""


class Output(NamedTuple):
    """The commands of one step, and what lay behind them.

    `fresh` is False if the sample was dropped: the commands then repeat the last ones and are not
    to be sent on.
    """

    time_s: float
    speeds_rad_s: tuple[float, ...]
    thrusts_n: tuple[float, ...]
    mode: Mode
    fresh: bool = True
    orientation_wxyz: Quat = IDENTITY
    target_wxyz: Quat = IDENTITY
    position_m: Vec3 | None = None
    target_position_m: Vec3 | None = None
    target_rate_rad_s: Vec3 = ZERO
    disturbance_torque_nm: Vec3 = ZERO  # Body axes.
    disturbance_force_n: Vec3 = ZERO  # World axes.
    saturated: bool = False
    faults: tuple[str, ...] = ()
    joints_rad: tuple[float, ...] = ()  # Of a tilt-rotor: outer and inner, rotor by rotor.
    rotor_health: tuple[
        float, ...
    ] = ()  # The share of its thrust that each rotor is found to give.


class Reply(NamedTuple):
    """The answer to a request. A refusal says why."""

    success: bool
    message: str


class Status(NamedTuple):
    """What a mission needs to know, as `~/status` tells it."""

    mode: Mode
    activity: Activity
    done: bool
    faults: tuple[str, ...]
    command_count: int  # Goes up by one with each answer.
    command: str  # The service or topic of the last command.
    accepted: bool
    answer: str
    time_s: float  # The stamp of the last IMU sample.
    position_m: Vec3 | None
    yaw_deg: float


class ImuSample(NamedTuple):
    time_s: float
    orientation_wxyz: Quat | None
    rate_rad_s: Vec3
    accel_m_s2: Vec3 | None = None
    reset_counter: int = 0


class Request(NamedTuple):
    """A service call: arm, disarm, takeoff, hold, return_home, land, kill or excite."""

    action: str


class ParamChange(NamedTuple):
    """New values for some parameters, by dotted name."""

    values: dict[str, Any]


class ImuSilence(NamedTuple):
    """A watchdog's word that no usable IMU sample has come for this long."""

    seconds: float


Event = ImuSample | Fix | Battery | Setpoint | Request | ParamChange | ImuSilence
"""Everything that can happen to a controller. Nodes, the simulator and replay all speak this."""
