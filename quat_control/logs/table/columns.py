"""Decide which columns of a table hold what: by the user's word, by name, or by content."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from quat_control.errors import InputError
from quat_control.logs.inference import plausibility
from quat_control.logs.inference.motor_count import motor_count
from quat_control.logs.inference.plausibility import Array
from quat_control.logs.options import LogOptions
from quat_control.logs.table import names as headers
from quat_control.logs.table.names import Group
from quat_control.vehicle import FEWEST_ROTORS, MOST_ROTORS

_T = TypeVar("_T")

COUNTS = {"quat": 4, "euler": 3, "gyro": 3, "accel": 3, "position": 3, "motor": FEWEST_ROTORS}
TITLES = {
    "time": "time",
    "quat": "quaternion",
    "euler": "roll, pitch and yaw",
    "gyro": "gyro",
    "accel": "accelerometer",
    "position": "position",
    "motor": "motors",
}
_ECHOED = {  # By width, what `ros2 topic echo --csv` prints after the stamp and the frame.
    40: ("Imu", {"quat": 3, "gyro": 16, "accel": 28}),
    7: ("QuaternionStamped", {"quat": 3}),
    10: ("PoseStamped", {"position": 3, "quat": 6}),
    46: ("PoseWithCovarianceStamped", {"position": 3, "quat": 6}),
    89: ("Odometry", {"position": 4, "quat": 7}),
}


class Unclear(InputError):
    """These rows do not settle it. Later ones may."""


class Columns:
    """`roles` gives the group for 'time' and each of `COUNTS` that the table has.

    `data` is a stretch of the table, with NaN for what is no number. `texts` holds, by column,
    one such cell.
    """

    def __init__(
        self,
        source: str,
        names: Sequence[str],
        data: Array,
        texts: Mapping[int, str],
        options: LogOptions,
    ) -> None:
        self._texts = texts
        self.source, self.names, self.data, self._options = source, names, data, options
        self.roles: dict[str, Group] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.quat_order = options.quat_order
        """As the user gave it, unless they also picked the quaternion's columns by their names."""
        self.from_ros = False
        self._settled: set[str] = set()

    def find(self, prefix: str | None) -> None:
        self._as_told()
        if not self.names:
            self._as_echoed()
        self._by_name(prefix)
        if self.sampled is None:
            self._quaternion_by_length()
            self._find_time()
            self._vectors_by_content()
        if self.sampled is None:
            held = f" among {', '.join(self.names)[:200]}" if self.names else ""
            quat, euler, gyro = map(self._called, ("quat", "euler", "gyro"))
            raise Unclear(
                f"{self.source}: found no orientation and no gyro{held}; name them with "
                f"{quat}, {euler} or {gyro}"
            )
        self.sample_rows()  # With none, the time would be blamed.
        self._find_time()

    @property
    def sampled(self) -> str | None:
        """The role whose rows are the samples."""
        return next((role for role in ("gyro", "quat", "euler") if role in self.roles), None)

    def values(self, role: str) -> Array:
        columns = self.roles[role].columns
        if role == "time":
            return self._time(columns)
        return self.data[:, columns]

    def name(self, role: str, axis: int = 0) -> str:
        named = self.names and role in self.roles
        return self.names[self.roles[role].columns[axis]] if named else ""

    def label(self, columns: Sequence[int]) -> str:
        first, last = min(columns), max(columns)
        if self.names and self.names[first]:
            return " to ".join(f"'{self.names[c]}'" for c in dict.fromkeys((first, last)))
        return f"column {first + 1}" if first == last else f"columns {first + 1}-{last + 1}"

    def fault(self, columns: Sequence[int]) -> str:
        """Say what stands in the first of these columns that is mostly not numbers."""
        for column in columns:
            if np.isfinite(self.data[:, column]).mean() < 0.5:
                text = self._texts.get(column)
                return f"holds {text[:40]!r}, which is no plain number" if text else "is empty"
        return ""

    def sample_rows(self) -> Array:
        """Which rows are samples. A table of several topics has empty cells in the others."""
        if (role := self.sampled) is None:
            return np.ones(len(self.data), bool)
        rows = np.asarray(np.isfinite(self.values(role)).all(axis=1))
        if not rows.any():
            wanted = self.roles[role].columns
            cause = self.fault(wanted) or "is never whole"
            raise Unclear(f"{self.source}: one of {self.label(wanted)} {cause}")
        return rows

    def _take(self, role: str, group: Group, why: str) -> None:
        if role not in self._settled:
            self.roles[role] = group
            self._settled.add(role)
            self.notes.append(f"{TITLES[role]}: {self.label(group.columns)}, {why}")

    def _called(self, role: str) -> str:
        return self._options.called(_option(role))

    def _free(self) -> list[int]:
        used = {column for group in self.roles.values() for column in group.columns}
        return [column for column in range(self.data.shape[1]) if column not in used]

    def _as_told(self) -> None:
        for role, count in {"time": 1, **COUNTS}.items():
            if (text := getattr(self._options, _option(role))) is None:
                continue
            self._settled.add(role)
            if text.lower() != "none":
                place = f"{self.source}: {self._called(role)}"
                counts = range(count, 1 + (MOST_ROTORS if role == "motor" else count))
                columns = headers.chosen(text, counts, self.names, self.data.shape[1], place)
                self.roles[role] = Group(columns)
                if self.names:
                    self._check_told(role, columns)
                if self.names and role == "quat":
                    self._order_told(columns, by_number=not re.search(r"[^\d\s,-]", text))
        if {"quat", "euler"} & set(self.roles):
            self._settled |= {"quat", "euler"}
        if self._options.sample_rate:
            self._settled.add("time")
            self.roles.pop("time", None)

    def _check_told(self, role: str, columns: tuple[int, ...]) -> None:
        """Warn of columns that the user has picked against their names."""
        named = headers.groups(self.names)
        if role == "time":
            own = [Group(columns[:1]) for columns in headers.time_columns(self.names)]
        else:
            own = named.get(role, [])
        if same := [group for group in own if set(columns) <= set(group.columns)]:
            in_order = [column for column in same[0].columns if column in columns]
            if role in ("quat", "motor") or list(columns) == in_order:
                return
            fact = f"they go in the order {','.join(self.names[c] for c in in_order)}"
        elif others := [
            (other, group)
            for other, groups in named.items()
            for group in groups
            if set(columns) & set(group.columns)
        ]:
            fact = f"{self.label(others[0][1].columns)} are the {TITLES[others[0][0]]}"
        else:
            return
        self.warnings.append(f"{self._called(role)} is obeyed, against the names: {fact}")

    def _order_told(self, columns: tuple[int, ...], by_number: bool) -> None:
        """Put a quaternion that the user has picked in the order of its names.

        An order that is given too overrules the names only if the columns were given as numbers.
        """
        order, called = self.quat_order, self._options.called("quat_order")
        for named in headers.groups([self.names[c] for c in columns]).get("quat", []):
            group = Group(tuple(columns[place] for place in named.columns), named.axes)
            if order is None:
                self.roles["quat"] = group
            elif named.axes == "wxyz":
                axes = dict(zip(group.columns, named.axes, strict=True))
                listed, in_file = (
                    "".join(map(axes.__getitem__, c)) for c in (columns, sorted(axes))
                )
                fact = f"{self.label(columns)} are {listed}"
                if not by_number:
                    self.roles["quat"], self.quat_order = group, None
                    if order not in (listed, in_file):
                        self.warnings.append(f"{called} {order} is passed over, as {fact}")
                elif order != listed:
                    self.warnings.append(f"{called} {order} is obeyed, against the names: {fact}")

    def _as_echoed(self) -> None:
        data = self.data
        if data.shape[1] not in _ECHOED or np.isfinite(data[:, 2]).any():
            return
        kind, starts = _ECHOED[data.shape[1]]
        why, self.from_ros = f"as `ros2 topic echo --csv` prints {kind}", True
        self._take("time", Group((0, 1)), why)
        for role, x in starts.items():
            group = Group((x + 3, x, x + 1, x + 2), "wxyz") if role == "quat" else None
            if group is None or self._is_real(group):
                self._take(role, group or Group((x, x + 1, x + 2)), why)

    def _by_name(self, prefix: str | None) -> None:
        names = list(self.names)
        if prefix is not None:
            start = prefix.strip(" /")
            names = [
                n if n.lstrip("/").startswith((start + "/", start + ".")) else "" for n in names
            ]
            if not any(names):
                raise InputError(f"{self.source}: is a table, with no columns of topic '{prefix}'")
        found, free = headers.groups(names), set(self._free())
        for role in COUNTS:
            if role in self._settled or (role == "euler" and "quat" in self.roles):
                continue
            rivals = [group for group in found.get(role, []) if free >= set(group.columns)]
            if role == "quat":
                rivals = self._real_ones(rivals, "gyro" in found or "gyro" in self.roles)
            rivals = _best(rivals, lambda group: self._kinship(group.columns[0]))
            if len(rivals) > 1 and role not in ("position", "motor"):
                raise InputError(
                    f"{self.source}: the {TITLES[role]} may be "
                    f"{' or '.join(self.label(group.columns) for group in rivals[:4])}; "
                    f"choose with {self._called(role)}"
                )
            if rivals and role == "motor":
                self._take_motors(rivals[0].columns)
            elif rivals:
                self._take(role, rivals[0], "by name")

    def _take_motors(self, channels: tuple[int, ...]) -> None:
        """An autopilot logs all of its outputs, in use or not."""
        count, why = motor_count(self.data[:, channels]), "by name"
        if len(channels) > (count or FEWEST_ROTORS):
            option = self._called("motor")
            why += f", and as the rest are not seen to run with them ({option} if they do)"
        self._take("motor", Group(channels[: count or FEWEST_ROTORS]), why)

    def _real_ones(self, rivals: list[Group], has_gyro: bool) -> list[Group]:
        if len(rivals) == 1 and not has_gyro:  # There is nothing else to go by.
            return rivals
        real = [group for group in rivals if self._is_real(group)]
        return real if real or has_gyro else rivals

    def _is_real(self, group: Group) -> bool:
        """Drivers with no orientation fill in zeros or the identity."""
        q = np.nan_to_num(self.data[:, group.columns])
        if np.isin(q, (0.0, 1.0)).all():
            self.notes.append(f"{self.label(group.columns)} hold only a placeholder")
            return False
        return True

    def _kinship(self, column: int) -> int:
        """How much of its name a column shares with those chosen so far: is it of their topic?"""
        own, shared = self.names[column], 0
        for role in self.roles:
            while shared < len(own) and self.name(role).startswith(own[: shared + 1]):
                shared += 1
        return shared if shared > 3 else 0

    def _time(self, columns: Sequence[int]) -> Array:
        return np.asarray(self.data[:, columns] @ (1.0, 1e-9)[: len(columns)])

    def _step(self, columns: Sequence[int]) -> float:
        """Return the usual step of a column that rises as time does, or else zero."""
        time = self._time(columns)[self.sample_rows()]
        known = np.isfinite(time)
        if len(time) == 0 or known.mean() < 0.5:
            return 0.0
        steps = np.diff(time[known])
        if len(steps) == 0:
            return 1.0
        return float(np.median(steps)) if np.mean(steps > 0.0) > 0.6 else 0.0

    def _find_time(self) -> None:
        rate = self._options.called("sample_rate")
        fix = f"give {self._called('time')}, or {rate}"
        if "time" in self._settled:
            if "time" not in self.roles and not self._options.sample_rate:
                raise InputError(f"{self.source}: with no time column, give {rate}")
            return
        named = headers.time_columns(self.names)
        rising = [columns for columns in named if self._step(columns)]
        if rising := _best(rising, lambda columns: self._kinship(columns[0])):
            return self._take("time", Group(rising[0]), "by name")
        if named:
            cause = self.fault(named[0]) or "does not rise from row to row"
            raise Unclear(f"{self.source}: the time, {self.label(named[0])}, {cause}; {fix}")
        free = [column for column in self._free() if column < 2 and self._step([column])]
        # Whole numbers that rise by one count the rows.
        free = [c for c in free if self._step([c]) != 1.0 or np.nanmax(self.data[:, c] % 1.0) > 0]
        if not free:
            raise Unclear(f"{self.source}: found no time; {fix}")
        return self._take("time", Group((free[0],)), "which rises")

    def _quaternion_by_length(self) -> None:
        free, errors = set(self._free()), []
        for start in free if "quat" not in self._settled else ():
            if free >= set(columns := tuple(range(start, start + 4))):
                lengths = np.linalg.norm(np.nan_to_num(self.data[:, columns]).clip(-9, 9), axis=1)
                errors.append((float(np.percentile(abs(lengths - 1.0), 80)), columns))
        errors.sort()
        if not errors or errors[0][0] > 0.01:
            return
        if len(errors) > 1 and errors[1][0] <= 3.0 * errors[0][0]:
            raise Unclear(
                f"{self.source}: the quaternion may be {self.label(errors[0][1])} or "
                f"{self.label(errors[1][1])}; choose with {self._called('quat')}"
            )
        self._take("quat", Group(errors[0][1]), "of unit length")

    def _vectors_by_content(self) -> None:
        """Take what is left three at a time. The gyro is the one that explains the motion."""
        free = self._free()
        if "quat" in self.roles and self.roles["quat"].columns[0] == 4 and free[:3] == [1, 2, 3]:
            is_pose = len(free) == 3 or self.data.shape[1] == 17
            if is_pose:
                return self._take("position", Group((1, 2, 3)), "between time and quaternion")
        triples = []
        while len(free) >= 3:
            if free[2] - free[0] == 2:
                triples.append(tuple(free[:3]))
                del free[:2]
            del free[0]
        self._gyro_and_accel(triples)
        return None

    def _gyro_and_accel(self, triples: list[tuple[int, ...]]) -> None:
        data = self.data
        heavy = [t for t in triples if plausibility.accel_unit(data[:, t]) in ("m/s2", "g")]
        time = self.values("time") if "time" in self.roles else np.arange(len(data), dtype=float)
        fit: Callable[[Array, Array, Array], plausibility.Fit]
        if "quat" in self.roles:
            fit, quat = plausibility.gyro_against_orientation, self.values("quat")
            others = [quat, np.roll(quat, 1, axis=1)]
        else:
            fit = plausibility.gyro_against_gravity
            others = (
                [self.values("accel")] if "accel" in self.roles else [data[:, t] for t in heavy]
            )
        fits = [(fit(time, data[:, t], other), t) for t in triples for other in others]
        if fits and (best := max(fits))[0].good:
            self._take("gyro", Group(best[1]), "which explains the motion")
            heavy = [t for t in heavy if t != best[1]]
        if len(heavy) == 1:
            self._take("accel", Group(heavy[0]), "as long as gravity")


def _option(role: str) -> str:
    return "time_column" if role == "time" else f"{role}_columns"


def _best(rivals: list[_T], score: Callable[[_T], int]) -> list[_T]:
    top = max(map(score, rivals), default=0)
    return [rival for rival in rivals if score(rival) == top]
