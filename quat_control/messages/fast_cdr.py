"""The controller's busiest messages to and from their bytes, faster than rclpy does it.

Only plain little-endian CDR is read here, which is what the RMWs send on x86 and ARM. The meaning
of a message stays in `conversions`, whose readers are given light stand-ins. Only that of an `Imu`
is repeated here, since a command waits for it.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Generator
from math import nan
from types import SimpleNamespace
from typing import Any, Final

from quat_control.errors import InputError
from quat_control.messages import conversions
from quat_control.state import MAX_WAYPOINTS, NEW_TUPLE, ImuSample, Output, Trajectory, Waypoint

Stamp = tuple[int, int]  # Seconds and nanoseconds.

MAX_TRAJECTORY_BYTES: Final = 256 * MAX_WAYPOINTS  # A point with all its fields takes 176.

_PLAIN: Final = b"\x00\x01"
_START: Final = 4  # Fields are aligned from here, after the encoding's name and options.
_FRAME_AT: Final = 16  # After the stamp, and the count of its bytes.
_POINTS_AT_ONCE: Final = 100
_MOST_NAMES: Final = 2000
_DAMAGED: Final = "is cut short or damaged"

_COUNT: Final = struct.Struct("<I").unpack_from
_TIME: Final = struct.Struct("<iI").unpack_from
_HEADER: Final = struct.Struct("<iII").unpack_from
_TRANSFORM: Final = struct.Struct("<7d").unpack_from
_VECTOR: Final = struct.Struct("<3d").unpack_from
# Of each covariance, only the first number is read.
_IMU: Final = struct.Struct("<5d64x4d64x4d64x").unpack_from
_ODOM: Final = struct.Struct("<7d288x7d280x").unpack_from
_ABSENT: Final = -1.0


def is_plain(data: bytes) -> bool:
    """Whether the decoders here can read a message."""
    return data.startswith(_PLAIN)


def read_imu(data: bytes) -> tuple[ImuSample, Stamp] | None:
    """Return what `conversions.read_imu` would, and the stamp as it came. None if not plain."""
    if not is_plain(data):
        return None
    try:
        sec, nanosec, frame_bytes = _HEADER(data, _START)
        x, y, z, w, q_known, p, q, r, rate_known, ax, ay, az, accel_known = _IMU(
            data, _wide(_FRAME_AT + frame_bytes)
        )
    except struct.error:
        raise InputError(_DAMAGED) from None
    fields = (
        sec + nanosec * 1e-9,
        None if q_known == _ABSENT else (w, x, y, z),
        (nan, nan, nan) if rate_known == _ABSENT else (p, q, r),
        None if accel_known == _ABSENT else (ax, ay, az),
        0,
    )
    return NEW_TUPLE(ImuSample, fields), (sec, nanosec)


def decode_odom(data: bytes) -> Any:
    """Return the fields that `conversions.read_odom` needs."""
    try:
        header, at = _header(data)
        child, at = _text(data, at)
        px, py, pz, x, y, z, w, vx, vy, vz, p, q, r, known = _ODOM(data, _wide(at))
    except struct.error:
        raise InputError(_DAMAGED) from None
    pose = SimpleNamespace(
        position=SimpleNamespace(x=px, y=py, z=pz), orientation=SimpleNamespace(x=x, y=y, z=z, w=w)
    )
    twist = SimpleNamespace(
        linear=SimpleNamespace(x=vx, y=vy, z=vz), angular=SimpleNamespace(x=p, y=q, z=r)
    )
    return SimpleNamespace(
        header=header,
        child_frame_id=child,
        pose=SimpleNamespace(pose=pose),
        twist=SimpleNamespace(twist=twist, covariance=(known,)),
    )


def frame_of(data: bytes) -> str:
    """Return the `frame_id` of a message that has been read without error."""
    return _text(data, _START + 8)[0]


def read_trajectory(data: bytes) -> Generator[None, None, Trajectory]:
    """Read a `command_trajectory`, pausing every few points. Too many are refused unread."""
    try:
        header, at = _header(data)
        (names,), at = _COUNT(data, at), at + 4
        if names > _MOST_NAMES:
            raise InputError(f"has {names} joint names; expected one")
        for _ in range(names):
            _, at = _text(data, at)
        (count,), at = _COUNT(data, at), at + 4
        empty = conversions.read_command_trajectory(SimpleNamespace(header=header, points=()))
        if count > MAX_WAYPOINTS:
            raise InputError(f"has {count} points; the limit is {MAX_WAYPOINTS}")
        points = []
        for index in range(1, count + 1):
            if _COUNT(data, at) != (1,):
                raise InputError("each point must hold exactly one transform")
            at = _wide(at + 4)
            px, py, pz, x, y, z, w = _TRANSFORM(data, at)
            velocity, at = _first_linear(data, at + 56)
            accel, at = _first_linear(data, at)
            (sec, nanosec), at = _TIME(data, at), at + 8
            time_s = sec + nanosec * 1e-9
            fields = time_s, (px, py, pz), (w, x, y, z), velocity, accel
            points.append(NEW_TUPLE(Waypoint, fields))
            if index % _POINTS_AT_ONCE == 0:
                yield
    except struct.error:
        raise InputError(_DAMAGED) from None
    return empty._replace(points=tuple(points))


class Thrusters:
    """Writes `thrusters` messages with the frame, the names and the lengths of a first one."""

    def __init__(self, first: Any) -> None:
        self.stamp: Stamp = first.header.stamp.sec, first.header.stamp.nanosec
        names = b"".join(map(_packed_text, first.name))
        self._fixed = _packed_text(first.header.frame_id) + struct.pack("<I", len(first.name))
        self._fixed += names
        lengths = map(len, (first.position, first.velocity, first.effort))
        self._pack = _joint_layout(len(self._fixed), *lengths)

    def encode(self, output: Output) -> bytes:
        sec, nanosec = self.stamp
        a: tuple[float, ...] = ()
        b, c = output.speeds_rad_s, output.thrusts_n
        if output.joints_rad:
            a, b, c = conversions.thruster_arrays(output)
        return self._pack(_PLAIN, sec, nanosec, self._fixed, len(a), *a, len(b), *b, len(c), *c)


def _joint_layout(fixed: int, *lengths: int) -> Callable[..., bytes]:
    layout = f"<4siI{fixed}s"
    for length in lengths:
        layout += "I"
        if length:  # An empty sequence is not padded.
            at = struct.calcsize(layout)
            layout += f"{_wide(at) - at}x{length}d"
    return struct.Struct(layout).pack


def _wide(at: int) -> int:
    """Return the first place from here at which a float64 may start."""
    return at + (_START - at) % 8


def _header(data: bytes) -> tuple[Any, int]:
    sec, nanosec = _TIME(data, _START)
    frame, at = _text(data, _START + 8)
    return SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=frame), at


def _text(data: bytes, at: int) -> tuple[str, int]:
    """Return a string, and the first place after it at which a count may start."""
    end = at + 4 + _COUNT(data, at)[0]
    return data[at + 4 : end - 1].decode(errors="replace"), end + -end % 4


def _packed_text(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)


def _first_linear(data: bytes, at: int) -> tuple[Any, int]:
    """Read a sequence of twists."""
    (count,) = _COUNT(data, at)
    if not count:
        return None, at + 4
    at = _wide(at + 4)
    return _VECTOR(data, at), at + 48 * count
