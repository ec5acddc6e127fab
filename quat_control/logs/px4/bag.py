"""The px4_msgs topics of a ROS 2 bag, as PX4's uXRCE-DDS client publishes them."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quat_control.errors import InputError, suggest
from quat_control.logs.bag.ros2_reader import BagReader
from quat_control.logs.px4.layouts import PACKAGE, Layout, layout_of
from quat_control.logs.px4.topics import GYROS, MOTORS, WANTED, Topics, series_from
from quat_control.logs.series import Array, without_strays

# /uav1/fmu/out/vehicle_status_v1, or as in PX4 1.13, /uav1/fmu/vehicle_status/out.
_TOPIC = re.compile(r"(.*?)(?:/fmu)?(?:/(in|out))?/(\w+?)(?:_v\d+)?(?:/(in|out))?")


class Source(NamedTuple):
    space: str
    name: str
    sent_to_px4: bool


def sources_in(types: Mapping[str, str]) -> dict[str, Source]:
    """Return the topics that are read. Of those that PX4 is sent, they are its setpoints."""
    sources = {}
    for topic, type_name in types.items():
        if type_name.startswith(PACKAGE) and (parts := _TOPIC.fullmatch("/" + topic.strip("/"))):
            source = Source(parts[1], parts[3], "in" in (parts[2], parts[4]))
            is_setpoint = source.name.endswith("_setpoint") or source.name in MOTORS
            if source.name in WANTED and (is_setpoint or not source.sent_to_px4):
                sources[topic] = source
    return sources


def has_gyro(types: Mapping[str, str]) -> bool:
    return any(source.name in GYROS for source in sources_in(types).values())


def name_of(topic: str) -> str:
    """Return the name that a ULog has for a bag's topic."""
    return parts[3] if (parts := _TOPIC.fullmatch("/" + topic.strip(" /"))) else topic


def load(
    path: Path, warn: Callable[[str], None], progress: Callable[[float], None], topic: str | None
) -> Topics:
    with closing(BagReader(path, warn)) as bag:
        sources = _one_vehicle(bag, topic, warn)
        columns = _columns(bag, sources, warn, progress)
    own = [data for name, data in columns.items() if not sources[name].sent_to_px4]
    clock = max(own, key=lambda data: len(data["timestamp"]), default=None)
    series = []
    for name, data in sorted(columns.items(), key=lambda item: sources[item[0]].sent_to_px4):
        if (
            sources[name].sent_to_px4 and clock
        ):  # Its sender may stamp it in any way, or not at all.
            lead_us = clock["timestamp"] - clock["recorded_us"]
            recorded_us = data["recorded_us"]
            data["timestamp"] = recorded_us + np.interp(recorded_us, clock["recorded_us"], lead_us)
            data.pop("timestamp_sample", None)
        if rows := without_strays(series_from(sources[name].name, data)):
            series.append(rows)
    return Topics(series)


def _one_vehicle(
    bag: BagReader, topic: str | None, warn: Callable[[str], None]
) -> dict[str, Source]:
    sources = sources_in(bag.types)
    gyros = sorted((n for n in sources if sources[n].name in GYROS), key=lambda n: -bag.counts[n])
    chosen = gyros[0] if topic is None else "/" + topic.strip(" /")
    if chosen not in gyros:
        raise InputError(f"{bag.path}: has no samples in '{topic}'; {suggest(chosen, gyros)}")
    if topic is None and len({sources[name].space for name in gyros}) > 1:
        warn(f"took the vehicle of {chosen}; give another's topic to choose it")
    return {
        name: source for name, source in sources.items() if source.space == sources[chosen].space
    }


def _columns(
    bag: BagReader,
    sources: Mapping[str, Source],
    warn: Callable[[str], None],
    progress: Callable[[float], None],
) -> dict[str, dict[str, Array]]:
    layouts: dict[str, Layout | None] = {}
    records: dict[str, bytearray] = defaultdict(bytearray)
    times_ns: dict[str, array[int]] = defaultdict(lambda: array("q"))
    total = sum(bag.counts[name] for name in sources)
    for count, (name, time_ns, data) in enumerate(bag.messages(sources)):
        if not count % 1000:
            progress(count / total)
        if name not in layouts:
            layouts[name] = layout_of(bag.types[name], bag.definitions[name], len(data))
        if not (layout := layouts[name]) or "timestamp" not in layout.fields:
            warn(f"{name} is left out: source the px4_msgs that it was recorded with")
        elif len(data) < layout.size or not data[1] & 1:  # No autopilot's computer is big-endian.
            warn(f"damaged messages of {name} were left out")
        else:
            records[name] += data[: layout.size]
            times_ns[name].append(time_ns)
    return {
        name: {
            "recorded_us": np.frombuffer(times_ns[name], np.int64) * 1e-3,
            **_fields(layout, kept),
        }
        for name, kept in records.items()
        if (layout := layouts[name])
    }


def _fields(layout: Layout, records: bytearray) -> dict[str, Array]:
    count = len(records) // layout.size
    return {
        name: np.ndarray(count, np.dtype(kind).newbyteorder("<"), records, offset, layout.size)
        for name, (kind, offset) in layout.fields.items()
    }
