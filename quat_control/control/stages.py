"""The values that pass from one stage of `Autopilot.step` to the next.

Vectors are in world axes unless they say otherwise. A torque is given as the angular acceleration
that it causes in the vehicle of the file, in rad/s^2, so that gains are in 1/s.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Final, NamedTuple

from quat_control.rotations.floats import IDENTITY, UP, ZERO, Quat, Vec3
from quat_control.state import Mode

OFF: Final = (Mode.DISARMED, Mode.KILLED)
RESTING: Final = (*OFF, Mode.GROUND)
UNATTENDED: Final = (Mode.FAILSAFE, Mode.LANDING)

CHECK_PERIOD_S: Final = 0.018  # The slower checks run on means over at least this long.

# The hop with which a fix that has jumped is tried.
HOP_M: Final = 0.1
HOP_S: Final = 1.0

SPINNING_RAD_S: Final = 5.0
EBB_S: Final = 20.0  # An overdue blind descent sheds all its thrust in this time.


class Sample(NamedTuple):
    """An IMU sample that has passed the checks, in the IMU's own axes."""

    stamp_s: float = 0.0
    now_s: float = 0.0
    """A time that never jumps."""
    dt: float = 0.0
    orientation: Quat | None = None
    rate: Vec3 = ZERO
    accel: Vec3 | None = None
    reset_counter: int = 0
    mode: Mode = Mode.DISARMED
    """The mode that the sample finds."""
    first: bool = False
    """Whether it is the first since arming, or since taking over from another pilot."""
    after_gap: bool = False
    """Whether it does not follow on from the last, so that the observers must start afresh."""


class RotorState(NamedTuple):
    """What the model says that the rotors are doing, in body axes, before the link's delay."""

    force_n: Vec3 = ZERO
    """Over the last step."""
    mean_torque: Vec3 = ZERO
    """Over the last step."""
    torque: Vec3 = ZERO
    """Now."""
    joints_rad: tuple[float, ...] = ()
    saturated: bool = False
    """Whether their last command fell short of its demand."""
    mean_speeds_rad_s: tuple[float, ...] = ()


class Diagnosis(IntEnum):
    ON_TRIAL = 0
    WEAK = 1
    DEAD = 2
    REPORTED = 3
    """Found while another's rate loop owns the motors, so that nothing can be done about it."""


class Damage(NamedTuple):
    rotor: int
    health: float
    """The share of its thrust that it still gives."""
    diagnosis: Diagnosis
    steady_torque: Vec3 = ZERO
    """The disturbance from before it failed."""


class Motion(NamedTuple):
    """Means over one period of the slower checks."""

    dt: float
    orientation: Quat
    """At its end."""
    rate: Vec3
    force: Vec3 | None
    """The specific force that the accelerometer read."""
    thrust: Vec3
    """Per declared mass, by the model."""


class Contact(IntEnum):
    """How much of the weight something has begun to carry."""

    NONE = 0
    TOUCHING = 1
    CARRIED = 2


class Ground(NamedTuple):
    """The land detector's verdict."""

    landed: bool = False
    """Proved."""
    resting: bool = True
    """Proved, or presumed because it has neither moved nor lifted since arming."""
    falling: bool = False
    contact: Contact = Contact.NONE
    bump_m_s2: float = 0.0
    """A sudden push from below, while there is no position."""
    struck: bool = False
    """Whether a descent has just been stopped hard."""
    moved: bool = False
    """Whether the fixes have shown it move since it was armed, or last landed."""
    parked: bool = False
    """Whether the fixes show it at rest, as low as the ground. It counts when arming."""


class Estimate(NamedTuple):
    """Stage 1: what is true."""

    sample: Sample = Sample()
    orientation: Quat = IDENTITY
    rate: Vec3 = ZERO
    """In body axes."""
    accel: Vec3 | None = None
    """The specific force in body axes, if the accelerometer is trusted."""
    rotors: RotorState = RotorState()
    damage: Damage | None = None
    """A rotor that the law must fly without, or spare."""
    located: bool = False
    """Whether `position` can be flown on. If not, `velocity` is by dead reckoning."""
    position: Vec3 = ZERO
    velocity: Vec3 = ZERO
    disturbance: Vec3 = ZERO
    """The force per declared mass that thrust and weight leave over."""
    hover: float = 1.0
    """The thrust that holds the vehicle up, over its declared weight: 1 / b0."""
    fix_condemned: bool = False
    """Whether the fixes are shown false, so that waiting for them is no use."""
    corroborated: bool = False
    """With no position: whether accelerometer and thrust model agree on the climb rate."""
    ground: Ground = Ground()
    airborne: bool = False
    motion: Motion | None = None
    """Given once a period."""
    frame_shift: Vec3 | None = None
    """How the origin of the fixes has just moved."""
    frame_turn: float = 0.0
    """By how much the heading has just been redefined."""
    hop_s: float | None = None
    """While a fix is on trial, the time since the hop was due to start."""
    dropped: str = ""
    """Why this sample's fix was not used."""
    calm: float = 0.0
    """From 0 to 1: how far `disturbance` is smoothed further, for being steady."""


class Reference(NamedTuple):
    """Stage 2: what to aim at. That is a position, or else a climb rate, or else a thrust."""

    mode: Mode
    orientation: Quat
    softening: float = 1.0
    """The share of their strength that the gains are to keep."""
    rate: Vec3 = ZERO
    position: Vec3 | None = None
    velocity: Vec3 = ZERO
    accel: Vec3 = ZERO
    jerk: Vec3 = ZERO
    snap: Vec3 = ZERO
    """These three are read ahead, for the time at which a command will act."""
    on_its_feet: bool = False
    """Whether a take-off has yet to lift, so that a lean would tip it over."""
    climb_m_s: float | None = None
    ebb_s: float = 0.0
    """How long the thrust of an overdue descent has been ebbing."""
    thrust_n: float | None = None
    """None stands for the weight."""
    body_rate: Vec3 | None = None
    """If given, it is flown in place of `orientation`."""
    excitation: Vec3 | None = None
    """A torque to add, for identification."""


class Demand(NamedTuple):
    """Stage 3: the force and torque to make, in body axes, and what lay behind them."""

    force_n: Vec3 = ZERO
    torque: Vec3 = ZERO
    target: Quat = IDENTITY
    target_rate: Vec3 = ZERO
    rotors: RotorState = RotorState()
    up: Vec3 = UP
    """The world's z axis, as seen from the body."""
    steady_rad_s: float | None = None
    """If given, every rotor is to hold this speed, in place of the force and torque."""
    found_at_rad_s: float | None = None
    """If given, the rotors were at this speed already, whatever they were told before."""
    damage: Damage | None = None
    spinning_up: bool = False


class Delivered(NamedTuple):
    """Stage 4: the commands, which are as much of the demand as the rotors can give."""

    speeds_rad_s: tuple[float, ...]
    thrusts_n: tuple[float, ...]
    joints_rad: tuple[float, ...] = ()
    saturated: bool = False
    found_at_rad_s: float | None = None
