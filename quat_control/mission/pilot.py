"""What the `teleop` node makes of a joystick and of `cmd_vel`. It needs no ROS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import copysign, inf, isfinite

from quat_control.errors import InputError
from quat_control.files.schema import Settings, integer, number
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import Trajectory, VelocitySetpoint

STILL = VelocitySetpoint(ZERO, 0.0, heading_frame=True)
BRAKE = Trajectory(())
"""Unlike a velocity it never lapses, so the silence after it is no fault."""

# The brake goes on another topic. It follows a spell of STILL, so that no velocity can overtake it.
_STILL_S = 0.1
_INDEX = (-1, 63)


@dataclass(frozen=True, kw_only=True)
class StickParams(Settings):
    forward_axis: int = integer(4, _INDEX, "The joystick's axis for forward. -1: none.")
    left_axis: int = integer(3, _INDEX, "Its axis for left.")
    up_axis: int = integer(1, _INDEX, "Its axis for up.")
    turn_axis: int = integer(0, _INDEX, "Its axis for turning left.")
    forward_m_s: float = number(1.5, "m/s", (-30.0, 30.0), "At full stick. Negative reverses it.")
    left_m_s: float = number(1.5, "m/s", (-30.0, 30.0), "At full stick.")
    up_m_s: float = number(0.8, "m/s", (-10.0, 10.0), "At full stick.")
    turn_rad_s: float = number(1.0, "rad/s", (-6.0, 6.0), "At full stick.")
    dead_zone: float = number(0.08, "", (0.0, 0.9), "The share of a stick's throw that is centre.")
    dead_man_button: int = integer(4, (0, 63), "The joystick counts only while this is held.")
    arm_button: int = integer(7, _INDEX, "Arms, if the sticks are centred. -1: none.")
    takeoff_button: int = integer(3, _INDEX, "Calls `takeoff`. -1: none.")
    land_button: int = integer(0, _INDEX, "Calls `land`. -1: none.")
    timeout_s: float = number(
        0.5, "s", (0.05, 10.0), "An input that is silent this long is let go."
    )


@dataclass(frozen=True, kw_only=True)
class TeleopParams(Settings):
    teleop: StickParams = StickParams()


class Pilot:
    """Tell it of each input, and send whatever `command` returns then and at each tick."""

    def __init__(self, params: StickParams) -> None:
        self.params = params
        self._sticks: VelocitySetpoint | None = None  # None unless the dead man's button is held.
        self._twist = STILL
        self._sticks_s = self._twist_s = -inf
        self._pressed: set[str] | None = None
        self._waiting = self._centred = False  # After a request: for the sticks to move afresh.
        self._brake_s: float | None = None  # When the brake is due, if it is owed.

    def hear_joy(self, axes: Sequence[float], buttons: Sequence[int], now_s: float) -> list[str]:
        """Return the services to call. A message that cannot be used lets go, and raises."""
        p, before = self.params, self._pressed
        self._sticks = self._pressed = None
        held = bool(_item(buttons, p.dead_man_button, "button"))
        forward, left, up, turn = (
            self._stick(axes, axis)
            for axis in (p.forward_axis, p.left_axis, p.up_axis, p.turn_axis)
        )
        velocity = forward * p.forward_m_s, left * p.left_m_s, up * p.up_m_s
        sticks = VelocitySetpoint(velocity, turn * p.turn_rad_s, heading_frame=True)
        named = {"arm": p.arm_button, "takeoff": p.takeoff_button, "land": p.land_button}
        self._pressed = {
            name for name, at in named.items() if 0 <= at < len(buttons) and buttons[at]
        }
        self._sticks_s = now_s
        if not held:
            self._waiting = False
            return []
        self._sticks = sticks
        if sticks == STILL:
            self._centred = True
        elif self._centred:
            self._waiting = False
        # A button counts as it goes down, so one that is stuck does nothing.
        new = set() if before is None else self._pressed - before
        return sorted(name for name in new if name != "arm" or sticks == STILL)

    def hear_twist(self, velocity: Vec3, turn_rad_s: float, now_s: float) -> None:
        """A twist of zero lets go. So does one that cannot be used, which raises."""
        self._twist, self._twist_s = STILL, now_s
        if not all(map(isfinite, (*velocity, turn_rad_s))):
            raise InputError("cmd_vel holds a NaN or an infinity")
        self._twist = VelocitySetpoint(velocity, turn_rad_s, heading_frame=True)

    def stand_by(self) -> None:
        """A take-off or a landing has begun. Neither held sticks nor letting go may end it."""
        self._waiting, self._centred = True, self._sticks == STILL
        self._twist = STILL
        self._brake_s = None

    def let_go(self) -> None:
        self._sticks, self._twist = None, STILL

    def command(self, now_s: float) -> VelocitySetpoint | Trajectory | None:
        wanted = self._wanted(now_s)
        if wanted is not None:
            self._brake_s = inf
            return wanted
        if self._brake_s is None:
            return None
        self._brake_s = min(self._brake_s, now_s + _STILL_S)
        if now_s < self._brake_s:
            return STILL
        self._brake_s = None
        return BRAKE

    def _wanted(self, now_s: float) -> VelocitySetpoint | None:
        expiry_s = now_s - self.params.timeout_s
        if self._sticks is not None and self._sticks_s > expiry_s:
            return None if self._waiting else self._sticks
        return self._twist if self._twist != STILL and self._twist_s > expiry_s else None

    def _stick(self, axes: Sequence[float], index: int) -> float:
        """Return the throw, from -1 to 1, starting from 0 at the edge of the dead zone."""
        value, dead = 0.0 if index < 0 else _item(axes, index, "axis"), self.params.dead_zone
        if not isfinite(value):
            raise InputError(f"the joystick's axis {index} is {value}")
        return copysign(max(min(abs(value), 1.0) - dead, 0.0) / (1.0 - dead), value)


def _item(values: Sequence[float], index: int, kind: str) -> float:
    if index >= len(values):
        raise InputError(f"the joystick has no {kind} {index}: see the `teleop` parameters")
    return float(values[index])
