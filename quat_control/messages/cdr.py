"""Stock ROS 2 messages to and from their bytes, without ROS."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

_PLAIN: dict[str, Callable[[], Any]] = {
    "string": str,
    "bool": bool,
    "float32": float,
    "float64": float,
}


@cache
def typestore() -> Typestore:
    """The messages that we use have the same fields in Humble, Jazzy and Kilted."""
    return get_typestore(Stores.ROS2_JAZZY)


def make(type_name: str) -> Any:
    """The `messages.Make` of rosbags."""
    cls, fields = _recipe(type_name)
    return cls(*[field() for field in fields])


def serialize(msg: Any) -> bytes:
    for name, dtype in _number_lists(msg.__msgtype__):
        setattr(msg, name, np.asarray(getattr(msg, name), dtype))
    return bytes(typestore().serialize_cdr(msg, msg.__msgtype__))


def deserialize(data: bytes, type_name: str) -> Any:
    return typestore().deserialize_cdr(data, type_name)


def stamp_ns(data: bytes) -> int:
    """Return the stamp of a serialised message that starts with a header."""
    sec, nanosec = struct.unpack_from(_stamp_layout(data), data, 4)
    return int(sec * 10**9 + nanosec)


def with_stamp(data: bytes, time_ns: int) -> bytes:
    return data[:4] + struct.pack(_stamp_layout(data), *divmod(time_ns, 10**9)) + data[12:]


def _stamp_layout(data: bytes) -> str:
    return "<iI" if data[1] & 1 else ">iI"


@cache
def _recipe(type_name: str) -> tuple[Any, list[Callable[[], Any]]]:
    store = typestore()
    return store.types[type_name], [_blank(*kind) for _, kind in store.fielddefs[type_name][1]]


def _blank(node: Nodetype, detail: Any) -> Callable[[], Any]:
    if node == Nodetype.NAME:
        return partial(make, detail)
    if node == Nodetype.BASE:
        return _PLAIN.get(detail[0], int)
    if node == Nodetype.ARRAY:
        (_, (dtype, _)), length = detail
        return partial(np.zeros, length, dtype)
    return list


@cache
def _number_lists(type_name: str) -> list[tuple[str, str]]:
    """rclpy takes lists for these fields, and rosbags only arrays."""
    fields: Any = typestore().fielddefs[type_name][1]
    return [
        (name, detail[0][1][0])
        for name, (node, detail) in fields
        if node == Nodetype.SEQUENCE and detail[0][0] == Nodetype.BASE
        if detail[0][1][0] != "string"
    ]
