"""A trajectory from a table of times and places."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from math import radians
from pathlib import Path

import numpy as np

from quat_control.errors import InputError
from quat_control.files import units
from quat_control.files.column_names import Name, parse_name, units_of
from quat_control.files.tablefile import Table, read_lines
from quat_control.logs.table.names import time_columns
from quat_control.rotations.floats import ZERO, about_z, wrap, yaw_of
from quat_control.sim.scenario.history import ANYWHERE, Array, Reference
from quat_control.state import MAX_WAYPOINTS, Waypoint

_NEEDED = ("t", "x", "y", "z")
_SPEEDS = ("vx", "vy", "vz")
_FILLERS = {"p", "pos", "position", "pose", "per", "s", "sec", "h", "mps", "fps", "kph", "kmh"}
_CLOSEST_S, _FARTHEST_M, _FASTEST_M_S = 1e-3, 1e4, 50.0


@dataclass(frozen=True)
class FilePath:
    """Every point has a velocity, so that the cubic between two of them is settled."""

    points: tuple[Waypoint, ...]

    def reference(self, time_s: float) -> Reference:
        points = self.points
        index = max(bisect_right(points, time_s, key=lambda point: point.time_s), 1)
        if index == len(points):
            q = points[-1].orientation_wxyz
            return Reference(points[-1].position_m, ZERO, yaw_of(q) if q else np.nan)
        a, b = points[index - 1], points[index]
        span_s, t = b.time_s - a.time_s, time_s - a.time_s
        position, velocity = list(ANYWHERE), list(ANYWHERE)
        for axis, (v0, v1) in enumerate(
            zip(a.velocity_m_s or ZERO, b.velocity_m_s or ZERO, strict=True)
        ):
            # p = p0 + v0 t + c2 t^2 + c3 t^3, which ends at p1 with v1
            mean = (b.position_m[axis] - a.position_m[axis]) / span_s
            c2, c3 = (3.0 * mean - 2.0 * v0 - v1) / span_s, (v0 + v1 - 2.0 * mean) / span_s**2
            position[axis] = a.position_m[axis] + t * (v0 + t * (c2 + t * c3))
            velocity[axis] = v0 + t * (2.0 * c2 + 3.0 * t * c3)
        yaw = np.nan
        if a.orientation_wxyz and b.orientation_wxyz:
            yaw = yaw_of(a.orientation_wxyz)
            yaw += wrap(yaw_of(b.orientation_wxyz) - yaw) * t / span_s
        (x, y, z), (vx, vy, vz) = position, velocity
        return Reference((x, y, z), (vx, vy, vz), yaw)


def read_path(path: Path) -> FilePath:
    """Times count from the first row."""
    lines, columns = _read_columns(path)
    times = columns["t"] - columns["t"][0]
    positions = np.column_stack([columns[axis] for axis in "xyz"])

    def refuse(bad: Array, cause: str) -> None:
        if bad.any():
            raise InputError(f"{path}:{lines[int(bad.argmax())]}: {cause}")

    steps = np.diff(times, prepend=-np.inf)
    refuse(steps < 0.999 * _CLOSEST_S, "the time must rise by 1 ms or more from row to row")
    refuse(abs(positions).max(axis=1) > _FARTHEST_M, f"is over {_FARTHEST_M:g} m from the origin")
    if "vx" in columns:
        velocities = np.column_stack([columns[name] for name in _SPEEDS])
    else:
        velocities = np.gradient(positions, times, axis=0)
        velocities[[0, -1]] = 0.0
    refuse(abs(velocities).max(axis=1) > _FASTEST_M_S, f"is over {_FASTEST_M_S:g} m/s; check units")
    yaws = columns["yaw"].tolist() if "yaw" in columns else [None] * len(times)
    rows = zip(times.tolist(), positions.tolist(), yaws, velocities.tolist(), strict=True)
    return FilePath(
        tuple(
            Waypoint(time_s, tuple(place), None if yaw is None else about_z(yaw), tuple(velocity))
            for time_s, place, yaw, velocity in rows
        )
    )


def _read_columns(path: Path) -> tuple[list[int], dict[str, Array]]:
    """Return the number of each row's line, and the columns in SI."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not an ordinary file")
    lines, rows = [], []
    try:
        with path.open("rb") as stream:
            table = Table(read_lines(stream, str(path)), str(path), least=len(_NEEDED))
            found = _find_columns(table)
            for row in table:
                lines.append(row.line)
                rows.append(table.numbers(row, [column for column, _ in found.values()]))
                if not np.isfinite(rows[-1]).all():
                    raise InputError(f"{path}:{row.line}: has a number that is not finite")
                if len(rows) > MAX_WAYPOINTS:
                    raise InputError(f"{path}: has more than the limit of {MAX_WAYPOINTS} rows")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(rows) < 2:
        raise InputError(f"{path}: has one row; a trajectory needs two or more")
    scaled = np.array(rows) * [factor for _, factor in found.values()]
    return lines, dict(zip(found, scaled.T, strict=True))


def _find_columns(table: Table) -> dict[str, tuple[int, float]]:
    """Return the column of each quantity, and the factor that takes it to SI."""
    if not table.header:
        if table.width not in (4, 5):
            cause = f"has {table.width} columns and no header; expected t, x, y, z and perhaps yaw"
            raise InputError(f"{table.source}: {cause}")
        order = (*_NEEDED, "yaw")[: table.width]
        return {name: (i, radians(1.0) if name == "yaw" else 1.0) for i, name in enumerate(order)}
    names, place = table.header.cells, f"{table.source}:{table.header.line}"
    found = {"t": times[0][0]} if (times := time_columns(names)) else {}
    parsed = [parse_name(name) for name in names]
    for column, name in enumerate(parsed):
        stem = "".join(word for word in name.stem.split() if word not in _FILLERS)
        key = stem.replace("velocity", "v").replace("vel", "v") + name.axis
        if key in found and key != "t":
            raise InputError(f"{place}: has two columns for {key}")
        if key in (*_NEEDED[1:], *_SPEEDS, "yaw"):
            found[key] = column
    wanted = _NEEDED + (_SPEEDS if found.keys() & _SPEEDS else ())
    if missing := [name for name in wanted if name not in found]:
        raise InputError(f"{place}: has no column {', '.join(missing)}")
    return {key: (column, _size(key, parsed[column], place)) for key, column in found.items()}


def _size(key: str, name: Name, place: str) -> float:
    """Return the size of a column's unit. With none stated it is SI's, but a yaw is in degrees."""
    quantities = {"t": units.TIME, "yaw": units.ANGLE} | dict.fromkeys(_SPEEDS, units.SPEED)
    try:
        stated = units_of([name], quantities.get(key, units.LENGTH))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return stated[0].size if stated else radians(1.0) if key == "yaw" else 1.0
