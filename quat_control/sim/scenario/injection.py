"""Spoil what the sensors of any plant report, as a scenario's faults ask."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import atan2, degrees, hypot, inf, radians
from typing import Any, Final

from quat_control.rotations.floats import Quat, Vec3, about_z, from_rpy, multiply, rotate
from quat_control.sim.scenario.faults import OF_THE_IMU, Fault
from quat_control.state import Fix, ImuSample

_POSITION: Final = "position_m"
_VELOCITY: Final = "velocity_m_s"
_ORIENTATION: Final = "orientation_wxyz"
_FIELDS: Final = {
    "fix": (_POSITION, _VELOCITY, _ORIENTATION),
    "position": (_POSITION,),
    "velocity": (_VELOCITY,),
    "heading": (_ORIENTATION,),
    "imu": ("rate_rad_s", "accel_m_s2", _ORIENTATION),
    "gyro": ("rate_rad_s",),
    "accelerometer": ("accel_m_s2",),
    "orientation": (_ORIENTATION,),
}
_ESSENTIAL: Final = ("fix", "position", "imu", "gyro")  # Without one of these there is no message.
_INSTANT_S: Final = 1e-6


class Injector:
    """Stands between a plant and the controller. Faults that overlap act in the order given."""

    def __init__(self, faults: Sequence[Fault] = ()) -> None:
        self._on_imu = [_Spoiler(fault) for fault in faults if fault.sensor in OF_THE_IMU]
        self._on_fix = [_Spoiler(fault) for fault in faults if fault.sensor not in OF_THE_IMU]

    def spoil(self, sample: ImuSample, fix: Fix | None) -> tuple[ImuSample | None, Fix | None]:
        """Take what the plant gave at one step, and return what the controller gets."""
        now_s = sample.time_s
        given: ImuSample | None = sample
        for spoiler in self._on_imu:
            given = spoiler.spoil(now_s, given)
        for spoiler in self._on_fix:
            fix = spoiler.spoil(now_s, fix)
        return given, fix

    def spoils_imu(self, time_s: float) -> bool:
        return any(spoiler.acts(time_s) for spoiler in self._on_imu)


class _Spoiler:
    """One fault, and what it remembers. A message is an ImuSample or a Fix."""

    def __init__(self, fault: Fault) -> None:
        self._fault, self._size = fault, fault.size or 0.0
        axis = "z" if fault.sensor == "heading" else fault.axis
        self._chosen = [axis in ("all", name) for name in "xyz"]
        self._fields: tuple[str, ...] = _FIELDS[fault.sensor]
        if fault.sensor == "fix" and fault.kind in ("bias", "jump", "drift"):
            self._fields = (_POSITION,)
        elif fault.sensor == "fix" and (fault.kind in ("scale", "reverse") or axis != "all"):
            self._fields = (_POSITION, _VELOCITY)
        self._first: Any = None
        self._past: deque[tuple[float, Any]] = deque()  # Each message, and when it is due.
        self._delayed: Any = None

    def acts(self, time_s: float) -> bool:
        return 0.0 <= time_s + _INSTANT_S - self._fault.at_s < (self._fault.for_s or inf)

    def spoil(self, now_s: float, message: Any) -> Any:
        fault = self._fault
        if not self.acts(now_s):
            return message
        if fault.kind == "delay":
            due = self._delay(now_s, message)
            if fault.holds_back:
                return due
            self._delayed = due or self._delayed or message
        if message is None:
            return None
        self._first = self._first or message
        if fault.kind == "dropout":
            return (
                None if fault.sensor in _ESSENTIAL else message._replace(**{self._fields[0]: None})
            )
        if fault.kind == "wrong_heading":
            q = message.orientation_wxyz
            return message._replace(
                orientation_wxyz=q and multiply(q, about_z(radians(self._size)))
            )
        if (fault.sensor, fault.kind) == ("heading", "jump"):
            return self._in_turned_frame(message)
        return message._replace(
            **{name: self._field(name, message, now_s) for name in self._fields}
        )

    def _delay(self, now_s: float, message: Any) -> Any:
        """Keep a message, and return the latest that has fallen due since the last step."""
        if message:
            self._past.append((now_s + self._size, message))
        due = None
        while self._past and self._past[0][0] <= now_s + _INSTANT_S:
            _, due = self._past.popleft()
        return due

    def _in_turned_frame(self, fix: Fix) -> Fix:
        """p' = p0 + R (p - p0),  v' = R v,  q' = R q"""
        turn, (x0, y0, z0) = about_z(radians(self._size)), self._first.position_m
        time_s, (x, y, z), velocity, q = fix
        x, y, z = rotate(turn, (x - x0, y - y0, z - z0))
        return Fix(
            time_s,
            (x0 + x, y0 + y, z0 + z),
            velocity and rotate(turn, velocity),
            q and multiply(turn, q),
        )

    def _field(self, name: str, message: Any, now_s: float) -> Any:
        """Return one field of a message, spoilt. An orientation's axes are roll, pitch and yaw."""
        kind, size = self._fault.kind, self._size
        value, old = getattr(message, name), getattr(self._delayed or self._first, name)
        if value is None:
            return None
        old = old or value
        if kind in ("freeze", "delay") and all(self._chosen):
            return old
        if name == _ORIENTATION:
            value, old = _rpy_deg(value), _rpy_deg(old)
        if kind in ("freeze", "delay"):
            wrong = old
        elif kind in ("scale", "reverse"):
            # A position is stretched about the place where the fault began, so it does not jump.
            gain, about = size if kind == "scale" else -1.0, old if name == _POSITION else (0, 0, 0)
            wrong = [centre + gain * (v - centre) for v, centre in zip(value, about, strict=True)]
        else:
            offset = size * (now_s - self._fault.at_s) if kind == "drift" else size
            wrong = [v + offset for v in value]
        mixed = tuple(w if on else v for v, w, on in zip(value, wrong, self._chosen, strict=True))
        return from_rpy(*map(radians, mixed)) if name == _ORIENTATION else mixed


def _rpy_deg(q: Quat) -> Vec3:
    # The half sum and half difference of roll and yaw, which stay exact at 90 deg of pitch.
    w, x, y, z = q
    half_sum, half_difference = atan2(z + x, w - y), atan2(z - x, w + y)
    pitch = 2.0 * atan2(hypot(w + y, z - x), hypot(w - y, z + x))
    return (
        degrees(half_sum - half_difference),
        degrees(pitch) - 90.0,
        degrees(half_sum + half_difference),
    )
