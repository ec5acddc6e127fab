"""Where the fields lie in a serialised message of px4_msgs. None has a part that varies in size."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import get_types_from_idl, get_types_from_msg

PACKAGE = "px4_msgs/msg/"
CDR_HEADER_BYTES = 4
_STAMPS = "uint64 timestamp, uint64 timestamp_sample"
# A bag of Humble's sqlite3 storage holds no definitions. These messages have started with the same
# fields from PX4 1.14 on, and all but VehicleOdometry did so in 1.13.
_STARTS = {
    "SensorCombined": "uint64 timestamp, float32[3] gyro_rad, uint32 gyro_integral_dt, "
    "int32 accelerometer_timestamp_relative, float32[3] accelerometer_m_s2",
    "VehicleAttitude": f"{_STAMPS}, float32[4] q, float32[4] delta_q_reset, "
    "uint8 quat_reset_counter",
    "VehicleAngularVelocity": f"{_STAMPS}, float32[3] xyz",
    "VehicleLocalPosition": f"{_STAMPS}, bool xy_valid, bool z_valid, bool v_xy_valid, "
    "bool v_z_valid, float32 x, float32 y, float32 z, float32[2] delta_xy, uint8 xy_reset_counter, "
    "float32 delta_z, uint8 z_reset_counter, float32 vx, float32 vy, float32 vz",
    "VehicleOdometry": f"{_STAMPS}, uint8 pose_frame, float32[3] position, float32[4] q, "
    "uint8 velocity_frame, float32[3] velocity, float32[3] angular_velocity",
    "ActuatorMotors": f"{_STAMPS}, uint16 reversible_flags, float32[12] control",
    "ActuatorOutputs": "uint64 timestamp, uint32 noutputs, float32[16] output",
}
_LONGEST_START_BYTES = 240  # VehicleOdometry of 1.13, with its covariances, is longer.
_NUMPY_NAMES = {"bool": "uint8", "byte": "uint8", "octet": "uint8", "char": "uint8"}
_MOST_FIELDS = 4096


class Layout(NamedTuple):
    fields: dict[str, tuple[str, int]]
    """The numpy type and the offset of each, by the name that a ULog gives it."""
    size: int


def layout_of(type_name: str, definition: str, size: int) -> Layout | None:
    """Return the layout of a message of this size, from the first source that fits it."""
    if definition:
        return _whole(_layout(type_name, _from_bag(type_name, definition)), size)
    if start := _STARTS.get(type_name.removeprefix(PACKAGE)):
        layout = _layout(type_name, get_types_from_msg(start.replace(", ", "\n"), type_name).get)
        is_old = type_name.endswith("Odometry") and size > _LONGEST_START_BYTES
        if layout and layout.size <= size and not is_old:
            return layout
    return _whole(_layout(type_name, _installed), size)


def _whole(layout: Layout | None, size: int) -> Layout | None:
    """A message may be padded to a multiple of four bytes."""
    return layout if layout and layout.size <= size < layout.size + 4 else None


def _from_bag(type_name: str, definition: str) -> Callable[[str], Any]:
    def describe(name: str) -> Any:
        if "module px4_msgs" not in definition:
            return get_types_from_msg(definition, type_name).get(name)
        parts = (part.partition("\n")[2] for part in definition.split("=" * 80 + "\n")[1:])
        return {k: v for part in parts for k, v in get_types_from_idl(part).items()}.get(name)

    return cache(describe)


def _installed(type_name: str) -> Any:
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (file := Path(prefix, "share", f"{type_name}.msg")).is_file():
            return get_types_from_msg(file.read_text(), type_name)[type_name]
    return None


def _layout(type_name: str, describe: Callable[[str], Any]) -> Layout | None:
    """In CDR each number starts at a multiple of its own size, counted from after the header."""
    fields, offset = {}, 0
    try:
        for name, kind in islice(_leaves("", Nodetype.NAME, type_name, describe), _MOST_FIELDS):
            size = np.dtype(kind).itemsize
            offset += -offset % size
            fields[name] = kind, CDR_HEADER_BYTES + offset
            offset += size
    except Exception:  # A definition that is missing, or that rosbags' parser cannot read.
        return None
    return Layout(fields, CDR_HEADER_BYTES + offset)


def _leaves(
    name: str, node: Nodetype, detail: Any, describe: Callable[[str], Any]
) -> Iterator[tuple[str, str]]:
    if node == Nodetype.NAME:
        for field, kind in describe(detail)[1]:
            yield from _leaves(f"{name}.{field}".lstrip("."), kind[0], kind[1], describe)
    elif node == Nodetype.ARRAY:
        for index in range(detail[1]):
            yield from _leaves(f"{name}[{index}]", detail[0][0], detail[0][1], describe)
    elif node == Nodetype.BASE:
        yield name, _NUMPY_NAMES.get(detail[0], detail[0])
    else:
        raise ValueError(f"{name} varies in size")
