"""The values that pass from one stage of `Autopilot.step` to the next.

Vectors are in world axes unless they say otherwise. A torque is given as the angular acceleration
that it causes in the vehicle of the file, in rad/s^2, so that gains are in 1/s.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Final, NamedTuple

from quat_control.control.record import Record
from quat_control.native import mypyc_attr
from quat_control.rotations.floats import IDENTITY, UP, ZERO, Quat, Vec3
from quat_control.state import Mode

OFF: Final = frozenset({Mode.DISARMED, Mode.KILLED})
RESTING: Final = OFF | {Mode.GROUND}
UNATTENDED: Final = frozenset({Mode.FAILSAFE, Mode.LANDING})

CHECK_PERIOD_S: Final = 0.018  # The slower checks run on means over at least this long.

# The hop with which a fix that has jumped is tried.
HOP_M: Final = 0.1
HOP_S: Final = 1.0

SPINNING_RAD_S: Final = 5.0
EBB_S: Final = 20.0  # An overdue blind descent sheds all its thrust in this time.


@mypyc_attr(acyclic=True, free_list_len=1)
class Sample(Record):
    """An IMU sample that has passed the checks, in the IMU's own axes."""

    def __init__(
        self,
        stamp_s: float = 0.0,
        now_s: float = 0.0,
        dt: float = 0.0,
        orientation: Quat | None = None,
        rate: Vec3 = ZERO,
        accel: Vec3 | None = None,
        reset_counter: int = 0,
        mode: Mode = Mode.DISARMED,
        first: bool = False,
        after_gap: bool = False,
    ) -> None:
        self.stamp_s = stamp_s
        self.now_s = now_s
        """A time that never jumps."""
        self.dt = dt
        self.orientation = orientation
        self.rate = rate
        self.accel = accel
        self.reset_counter = reset_counter
        self.mode = mode
        """The mode that the sample finds."""
        self.first = first
        """Whether it is the first since arming, or since taking over from another pilot."""
        self.after_gap = after_gap
        """Whether it does not follow on from the last, so that the observers must start afresh."""


@mypyc_attr(acyclic=True, free_list_len=1)
class RotorState(Record):
    """What the model says that the rotors are doing, in body axes, before the link's delay."""

    def __init__(
        self,
        force_n: Vec3 = ZERO,
        mean_torque: Vec3 = ZERO,
        torque: Vec3 = ZERO,
        joints_rad: tuple[float, ...] = (),
        saturated: bool = False,
        mean_speeds_rad_s: tuple[float, ...] = (),
    ) -> None:
        self.force_n = force_n
        """Over the last step."""
        self.mean_torque = mean_torque
        """Over the last step."""
        self.torque = torque
        """Now."""
        self.joints_rad = joints_rad
        self.saturated = saturated
        """Whether their last command fell short of its demand."""
        self.mean_speeds_rad_s = mean_speeds_rad_s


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


@mypyc_attr(acyclic=True, free_list_len=1)
class Motion(Record):
    """Means over one period of the slower checks."""

    def __init__(
        self, dt: float, orientation: Quat, rate: Vec3, force: Vec3 | None, thrust: Vec3
    ) -> None:
        self.dt = dt
        self.orientation = orientation
        """At its end."""
        self.rate = rate
        self.force = force
        """The specific force that the accelerometer read."""
        self.thrust = thrust
        """Per declared mass, by the model."""


class Contact(IntEnum):
    """How much of the weight something has begun to carry."""

    NONE = 0
    TOUCHING = 1
    CARRIED = 2


@mypyc_attr(acyclic=True, free_list_len=1)
class Ground(Record):
    """The land detector's verdict."""

    def __init__(
        self,
        landed: bool = False,
        resting: bool = True,
        falling: bool = False,
        contact: Contact = Contact.NONE,
        bump_m_s2: float = 0.0,
        struck: bool = False,
        moved: bool = False,
        parked: bool = False,
    ) -> None:
        self.landed = landed
        """Proved."""
        self.resting = resting
        """Proved, or presumed because it has neither moved nor lifted since arming."""
        self.falling = falling
        self.contact = contact
        self.bump_m_s2 = bump_m_s2
        """A sudden push from below, while there is no position."""
        self.struck = struck
        """Whether a descent has just been stopped hard."""
        self.moved = moved
        """Whether the fixes have shown it move since it was armed, or last landed."""
        self.parked = parked
        """Whether the fixes show it at rest, as low as the ground. It counts when arming."""


_NO_SAMPLE: Final = Sample()
_NO_ROTORS: Final = RotorState()
_NO_VERDICT: Final = Ground()


@mypyc_attr(acyclic=True, free_list_len=1)
class Estimate(Record):
    """Stage 1: what is true."""

    def __init__(
        self,
        sample: Sample = _NO_SAMPLE,
        orientation: Quat = IDENTITY,
        rate: Vec3 = ZERO,
        accel: Vec3 | None = None,
        rotors: RotorState = _NO_ROTORS,
        damage: Damage | None = None,
        located: bool = False,
        position: Vec3 = ZERO,
        velocity: Vec3 = ZERO,
        disturbance: Vec3 = ZERO,
        hover: float = 1.0,
        fix_condemned: bool = False,
        corroborated: bool = False,
        ground: Ground = _NO_VERDICT,
        airborne: bool = False,
        motion: Motion | None = None,
        frame_shift: Vec3 | None = None,
        frame_turn: float = 0.0,
        hop_s: float | None = None,
        dropped: str = "",
        calm: float = 0.0,
    ) -> None:
        self.sample = sample
        self.orientation = orientation
        self.rate = rate
        """In body axes."""
        self.accel = accel
        """The specific force in body axes, if the accelerometer is trusted."""
        self.rotors = rotors
        self.damage = damage
        """A rotor that the law must fly without, or spare."""
        self.located = located
        """Whether `position` can be flown on. If not, `velocity` is by dead reckoning."""
        self.position = position
        self.velocity = velocity
        self.disturbance = disturbance
        """The force per declared mass that thrust and weight leave over."""
        self.hover = hover
        """The thrust that holds the vehicle up, over its declared weight: 1 / b0."""
        self.fix_condemned = fix_condemned
        """Whether the fixes are shown false, so that waiting for them is no use."""
        self.corroborated = corroborated
        """With no position: whether accelerometer and thrust model agree on the climb rate."""
        self.ground = ground
        self.airborne = airborne
        self.motion = motion
        """Given once a period."""
        self.frame_shift = frame_shift
        """How the origin of the fixes has just moved."""
        self.frame_turn = frame_turn
        """By how much the heading has just been redefined."""
        self.hop_s = hop_s
        """While a fix is on trial, the time since the hop was due to start."""
        self.dropped = dropped
        """Why this sample's fix was not used."""
        self.calm = calm
        """From 0 to 1: how far `disturbance` is smoothed further, for being steady."""


@mypyc_attr(acyclic=True, free_list_len=1)
class Reference(Record):
    """Stage 2: what to aim at. That is a position, or else a climb rate, or else a thrust."""

    def __init__(
        self,
        mode: Mode,
        orientation: Quat,
        softening: float = 1.0,
        rate: Vec3 = ZERO,
        position: Vec3 | None = None,
        velocity: Vec3 = ZERO,
        accel: Vec3 = ZERO,
        jerk: Vec3 = ZERO,
        snap: Vec3 = ZERO,
        on_its_feet: bool = False,
        climb_m_s: float | None = None,
        ebb_s: float = 0.0,
        thrust_n: float | None = None,
        body_rate: Vec3 | None = None,
        excitation: Vec3 | None = None,
    ) -> None:
        self.mode = mode
        self.orientation = orientation
        self.softening = softening
        """The share of their strength that the gains are to keep."""
        self.rate = rate
        self.position = position
        self.velocity = velocity
        self.accel = accel
        self.jerk = jerk
        self.snap = snap
        """These three are read ahead, for the time at which a command will act."""
        self.on_its_feet = on_its_feet
        """Whether a take-off has yet to lift, so that a lean would tip it over."""
        self.climb_m_s = climb_m_s
        self.ebb_s = ebb_s
        """How long the thrust of an overdue descent has been ebbing."""
        self.thrust_n = thrust_n
        """None stands for the weight."""
        self.body_rate = body_rate
        """If given, it is flown in place of `orientation`."""
        self.excitation = excitation
        """A torque to add, for identification."""


@mypyc_attr(acyclic=True, free_list_len=1)
class Demand(Record):
    """Stage 3: the force and torque to make, in body axes, and what lay behind them."""

    def __init__(
        self,
        force_n: Vec3 = ZERO,
        torque: Vec3 = ZERO,
        target: Quat = IDENTITY,
        target_rate: Vec3 = ZERO,
        rotors: RotorState = _NO_ROTORS,
        up: Vec3 = UP,
        steady_rad_s: float | None = None,
        found_at_rad_s: float | None = None,
        damage: Damage | None = None,
        spinning_up: bool = False,
    ) -> None:
        self.force_n = force_n
        self.torque = torque
        self.target = target
        self.target_rate = target_rate
        self.rotors = rotors
        self.up = up
        """The world's z axis, as seen from the body."""
        self.steady_rad_s = steady_rad_s
        """If given, every rotor is to hold this speed, in place of the force and torque."""
        self.found_at_rad_s = found_at_rad_s
        """If given, the rotors were at this speed already, whatever they were told before."""
        self.damage = damage
        self.spinning_up = spinning_up


@mypyc_attr(acyclic=True, free_list_len=1)
class Delivered(Record):
    """Stage 4: the commands, which are as much of the demand as the rotors can give."""

    def __init__(
        self,
        speeds_rad_s: tuple[float, ...],
        thrusts_n: tuple[float, ...],
        joints_rad: tuple[float, ...] = (),
        saturated: bool = False,
        found_at_rad_s: float | None = None,
    ) -> None:
        self.speeds_rad_s = speeds_rad_s
        self.thrusts_n = thrusts_n
        self.joints_rad = joints_rad
        self.saturated = saturated
        self.found_at_rad_s = found_at_rad_s
