"""Decide a table's units, quaternion order and frame, or say which flag would."""

from __future__ import annotations

import re
from math import isclose, pi

import numpy as np

from quat_control.errors import InputError
from quat_control.files import units as known
from quat_control.files.column_names import parse_name, units_of, words
from quat_control.files.units import Unit
from quat_control.logs.inference import plausibility
from quat_control.logs.inference.plausibility import Array, Fit, accel_unit
from quat_control.logs.options import ACCEL_UNITS, ANGLE_UNITS, GYRO_UNITS, TIME_UNITS, LogOptions
from quat_control.logs.table.columns import Columns, Unclear
from quat_control.logs.table.names import Group
from quat_control.rotations.floats import from_rpy

_STEPS_S = (1 / 4000, 1.0)  # What a time step may be. Where two units fit, neither is taken.
_BY_STEP = "by its step of"
_UNIX_S = (0.9e9, 4e9)
_FASTEST_RAD_S = 40.0  # Beyond the range of common gyros.
_PX4_NAMES = {"timestamp_sample", "quat_reset_counter", "gyro_rad[0]", "rollspeed"}
_FRAME_WORDS = {"ned": {"ned", "frd"}, "enu": {"enu", "flu"}}
_MEASURES = {  # By role: what it measures, the option that gives its unit, and that one's choices.
    "time": (known.TIME, "time_unit", TIME_UNITS),
    "euler": (known.ANGLE, "angle_unit", ANGLE_UNITS),
    "gyro": (known.RATE, "gyro_unit", GYRO_UNITS),
    "accel": (known.ACCELERATION, "accel_unit", ACCEL_UNITS),
    "position": (known.LENGTH, "", {}),
}
_MOTOR_MEASURES = {  # By the unit that a log gives out: what names may state, and its size in that.
    "rad/s": (known.RATE, 1.0),
    "pwm": (known.PULSE, 1e-6),
    "fraction": (known.SHARE, 1.0),
}


class Units:
    """`factors` takes each role to SI. The quaternion's columns are put in the order w, x, y, z."""

    def __init__(self, columns: Columns, options: LogOptions, separator: str, dated: bool) -> None:
        self._columns, self._options, self._roles = columns, options, columns.roles
        self._separator, self._dated = separator, dated
        self._rows = columns.sample_rows()
        self._from_px4 = bool(_PX4_NAMES & {name.lower() for name in columns.names})
        self.scales = dict.fromkeys(self._roles, 1.0)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.motor_unit = ""
        self._named: dict[str, Unit] = {}  # That of a role's first column.
        self._ratios: dict[str, list[float]] = {}  # Of each column's unit to the first's.
        for role in _MEASURES:
            if role in self._roles and columns.names and not (role == "time" and self._in_seconds):
                self._read_names(role)
        self._time = np.arange(np.count_nonzero(self._rows)) / (options.sample_rate or 1.0)
        if "time" in self._roles:
            self._time = self._values("time")
        if "accel" in self._roles:
            self._accel()
        q = self._quaternion() if "quat" in self._roles else None
        q = self._euler() if "euler" in self._roles and q is None else q
        fit = Fit()
        if "gyro" in self._roles and q is not None:
            fit = self._against(q)
        elif "gyro" in self._roles and "accel" in self._roles:
            gyro, accel = self._values("gyro"), self._values("accel")
            fit = plausibility.gyro_against_gravity(self._time, gyro, accel)
        self.scales["time"] = self._time_scale(fit) if "time" in self._roles else 1.0
        if "gyro" in self._roles:
            self._gyro(fit, q is not None)
        self.ned = self._is_ned(q)
        if "position" in self._roles:
            unit = self._named.get("position", Unit("m", 1.0))
            self.scales["position"] = unit.size
            why = "by its name" if "position" in self._named else "as its name states no unit"
            self.notes.append(f"position is in {unit.name}, {why}")
        if "motor" in self._roles:
            self._motors()

    def factors(self, role: str) -> list[float]:
        """Return what takes each of a role's columns to SI."""
        ratios = self._ratios.get(role) or [1.0] * len(self._roles[role].columns)
        return [self.scales[role] * ratio for ratio in ratios]

    @property
    def _in_seconds(self) -> bool:
        """Whether the time is a time of day, or seconds and nanoseconds."""
        return self._dated or len(self._roles["time"].columns) == 2

    def _read_names(self, role: str) -> None:
        """Take the units that a role's names state. An option overrules them, with a warning."""
        quantity, option, sizes = _MEASURES[role]
        names = [parse_name(self._columns.names[c]) for c in self._roles[role].columns]
        told = getattr(self._options, option) if option else None
        try:
            units = units_of(names, quantity)
        except InputError as error:
            if told:
                return
            fix = self._called(option) if option else f"{self._called('position_columns')} none"
            raise InputError(f"{self._columns.source}: {error}; rename it, or give {fix}") from None
        pairs = list(zip(names, units, strict=False))
        if told:
            if against := [(n, unit) for n, unit in pairs if not isclose(unit.size, sizes[told])]:
                self._overruled(option, f"'{against[0][0].text}' is in {against[0][1].name}")
        elif units:
            self._named[role] = units[0]
            if odd := [(name, unit) for name, unit in pairs if unit != units[0]]:
                self._ratios[role] = [unit.size / units[0].size for unit in units]
                self.notes += [f"'{name.text}' is in {u.name}, by its name" for name, u in odd]

    def _named_unit(self, role: str) -> str | None:
        return self._named[role].name if role in self._named else None

    def _sizes(self, role: str) -> dict[str, float]:
        """Return the units that a role may be in: the option's choices, and its name's."""
        return _MEASURES[role][2] | dict([self._named[role]] if role in self._named else [])

    def _called(self, option: str) -> str:
        return self._options.called(option)

    def _overruled(self, option: str, fact: str) -> None:
        told = f"{self._called(option)} {getattr(self._options, option)}"
        self.warnings.append(f"{told} is obeyed, against the names: {fact}")

    def _values(self, role: str) -> Array:
        """Return a role's values at the samples, in one unit. Empty cells repeat the last value."""
        values = self._columns.values(role) * self._ratios.get(role, 1.0)
        filled = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        last = np.maximum.accumulate(np.where(filled, np.arange(len(values)), 0))
        return np.asarray(values[last][self._rows])

    def _unclear(self, role: str, doubt: str, option: str, choices: str = "") -> Unclear:
        label = self._columns.label(self._roles[role].columns)
        return Unclear(
            f"{self._columns.source}: {label}: {doubt}; give {self._called(option)}{choices}"
        )

    def _against(self, q: Array) -> Fit:
        if "gyro" not in self._roles:
            return Fit()
        return plausibility.gyro_against_orientation(self._time, self._values("gyro"), q)

    def _accel(self) -> None:
        unit, named = self._options.accel_unit, self._named.get("accel")
        if unit is None:
            values = self._values("accel")
            length = plausibility.typical_length(values)
            unit = named.name if named and accel_unit(values * named.size) == "m/s2" else None
            unit = unit or accel_unit(values)
            if unit is None and length > 30.0 and not named:
                doubt = f"{length:.3g} is gravity in no known unit"
                raise self._unclear("accel", doubt, "accel_unit")
            if unit is None and not (named and length * named.size > 5.0):
                self.warnings.append("the accelerometer shows no gravity, and was left out")
                del self._roles["accel"]
                return
            if unit and named and unit != named.name:
                doubt = f"is named {named.name}, but {length:.3g} is gravity in {unit}"
                other = f", or {self._called('accel_columns')} none"
                raise self._unclear("accel", doubt, "accel_unit", other)
            unit, why = (named.name, "its name") if named else (str(unit), "the size of gravity")
            self.notes.append(f"the accelerometer is in {unit}, by {why}")
        self.scales["accel"] = self._sizes("accel")[unit]

    def _quaternion(self) -> Array:
        columns, axes = self._roles["quat"]
        order = self._columns.quat_order
        if axes == "wxyz":
            in_file = "".join(axes[columns.index(column)] for column in sorted(columns))
            if order and order != in_file:
                self._overruled("quat_order", f"{self._columns.label(columns)} are {in_file}")
            if order:
                columns = tuple(sorted(columns))
            elif in_file in ("wxyz", "xyzw") and self._columns.names:
                place = "first" if in_file == "wxyz" else "last"
                self.notes.append(f"the quaternion has its scalar {place}, by name")
            order = order or "wxyz"
        elif not order:
            order, why = self._order(axes)
            self.notes.append(f"the quaternion is {order}, {why}")
        self._roles["quat"] = Group(columns if order == "wxyz" else (columns[3], *columns[:3]))
        return self._values("quat")

    def _order(self, axes: str) -> tuple[str, str]:
        as_is = self._values("quat")
        readings = {"wxyz": as_is, "xyzw": np.roll(as_is, 1, axis=1)}
        agreeing = [order for order, q in readings.items() if self._against(q).good]
        if len(agreeing) == 1:
            return agreeing[0], "as only then does it agree with the gyro"
        if axes == "0123":
            return "wxyz", "as its columns count from 0"
        if "accel" in self._roles and np.nanmax(np.nanstd(as_is, axis=0)) > 0.1:
            accel = self._values("accel")
            agreeing = [order for order, q in readings.items() if plausibility.upward(accel, q)]
            if len(agreeing) == 1:
                return agreeing[0], "as only then is gravity vertical"
        width, position = self._columns.data.shape[1], self._roles.get("position")
        if not self._columns.names and position and position.columns == (1, 2, 3):
            if width == 8 and self._separator in " \t" and self._usual_step() < 1.0:
                return "xyzw", "as the layout is TUM's"
            if width == 17 and self._usual_step() > 1e5:
                return "wxyz", "as the layout is EuRoC's"
        doubt = "nothing shows whether the scalar is first or last"
        raise self._unclear("quat", doubt, "quat_order", " wxyz or xyzw")

    def _euler(self) -> Array:
        angles = np.nan_to_num(self._values("euler"), posinf=0.0, neginf=0.0)

        def turned(size: float) -> Array:
            rows = (angles * size).tolist()
            return np.array([from_rpy(*row) for row in rows]).reshape(-1, 4)

        unit, sizes = self._options.angle_unit, self._sizes("euler")
        if unit is None:
            unit, why = self._named_unit("euler"), "by name"
            if unit is None and np.abs(angles[:, :2]).max(initial=0.0) > 2.0 * pi + 0.01:
                unit, why = "deg", "by their size"
            steps = np.abs(np.diff(angles, axis=0))
            for name, turn in (("deg", 360.0), ("rad", 2.0 * pi)):
                wraps = np.any(abs(steps - turn) < 0.03 * turn)
                if unit is None and wraps and np.abs(angles).max() < 1.001 * turn:
                    unit, why = name, "by where they wrap"
            # A yaw in radians may count its turns, but starts within the first.
            past_a_turn = np.abs(angles[:, 2]) > 2.0 * pi + 0.01
            tipped = np.abs(angles[:, 1]).max() > pi
            if unit is None and (past_a_turn[0] or (past_a_turn.any() and tipped)):
                unit, why = "deg", "by their size"
            gyro = "gyro" in self._roles and (self._options.gyro_unit or self._named_unit("gyro"))
            if unit is None and gyro:
                times = self._time_evidence()[0] if "time" in self._roles else ["s"]
                scales = [self._sizes("time")[time] * self._sizes("gyro")[gyro] for time in times]
                for name, size in ANGLE_UNITS.items():
                    if any(self._against(turned(size)).matches(scale) for scale in scales):
                        unit, why = name, "by the gyro"
            if unit is None:
                raise self._unclear(
                    "euler", "may be degrees or radians", "angle_unit", " deg or rad"
                )
            self.notes.append(f"the angles are in {unit}, {why}; yaw, then pitch, then roll")
        self.scales["euler"] = sizes[unit]
        return turned(sizes[unit])

    def _usual_step(self) -> float:
        steps = np.diff(self._time)
        return float(np.median(steps[steps > 0.0])) if np.any(steps > 0.0) else 0.0

    def _time_evidence(self) -> tuple[list[str], str]:
        """Return the units that the time may be in, and why."""
        if self._options.time_unit and not self._dated:
            return [self._options.time_unit], ""
        if self._in_seconds:
            return ["s"], ""
        if unit := self._named_unit("time"):
            return [unit], "by its name"
        if self._from_px4:
            return ["us"], "as PX4 logs it"
        step, start = self._usual_step(), plausibility.typical_length(self._time[:, None])
        for unit, size in TIME_UNITS.items():
            if _UNIX_S[0] < start * size < _UNIX_S[1] and step * size <= _STEPS_S[1]:
                return [unit], "as it is then a Unix time"
        units = [u for u, size in TIME_UNITS.items() if _STEPS_S[0] <= step * size <= _STEPS_S[1]]
        # Minutes of Unix time, say, look like milliseconds since a start two weeks ago.
        units += [
            unit
            for unit, size in TIME_UNITS.items()
            if _UNIX_S[0] < start * size < _UNIX_S[1] and step * size <= 60.0
        ]
        if step < _STEPS_S[0]:
            units = ["s"]
        return units or list(TIME_UNITS), f"{_BY_STEP} {step:.6g}"

    def _time_scale(self, fit: Fit) -> float:
        units, why = self._time_evidence()
        if why.startswith(_BY_STEP):  # The weakest evidence, which the motion overrules.
            sizes = [self._named["gyro"].size] if "gyro" in self._named else [*GYRO_UNITS.values()]
            agreeing = [u for u, t in TIME_UNITS.items() if any(fit.matches(t * k) for k in sizes)]
            if len(agreeing) == 1:
                units, why = agreeing, "by the gyro"
        if len(units) > 1:
            doubt = f"a step of {self._usual_step():.6g} may be in {' or '.join(units)}"
            raise self._unclear("time", doubt, "time_unit")
        if why:
            self.notes.append(f"time is in {units[0]}, {why}")
        return self._sizes("time")[units[0]]

    def _gyro(self, fit: Fit, has_orientation: bool) -> None:
        fastest = float(np.percentile(np.nan_to_num(np.abs(self._values("gyro"))), 99.9))
        if fastest == 0.0 and has_orientation:
            del self._roles["gyro"]
            return
        seen = [u for u, size in GYRO_UNITS.items() if fit.matches(size * self.scales["time"])]
        unit = self._options.gyro_unit
        if unit is None:
            name = self._columns.name("gyro").lower()
            may_be_counts = not np.any(np.nan_to_num(self._values("gyro")) % 1.0)
            if unit := self._named_unit("gyro"):
                why = "by its name"
            elif seen:
                unit, why = (
                    seen[0],
                    f"by the {'orientation' if has_orientation else 'accelerometer'}",
                )
            elif self._columns.from_ros or self._from_px4 or "angular_velocity" in name:
                unit, why = "rad/s", "as in ROS and PX4"
            elif _FASTEST_RAD_S < fastest < 4000.0 and not (fit.good or may_be_counts):
                unit, why = "deg/s", f"as it reaches {fastest:.0f}"
            else:
                doubt = "the motion does not show the gyro's unit"
                raise self._unclear("gyro", doubt, "gyro_unit", " rad/s or deg/s")
            self.notes.append(f"the gyro is in {unit}, {why}")
        self.scales["gyro"] = self._sizes("gyro")[unit]
        if has_orientation and fit.contradicts(self.scales["gyro"] * self.scales["time"]):
            gyro, time, order = map(self._called, ("gyro_unit", "time_unit", "quat_order"))
            self.warnings.append(
                f"the gyro and the orientation disagree; check {gyro}, {time} and {order}, "
                "and that the orientation takes the body to the world"
            )

    def _is_ned(self, q: Array | None) -> bool:
        up = plausibility.upward(self._values("accel"), q) if "accel" in self._roles else 0
        frame, option = self._options.frame, self._called("frame")
        used = {word for role in self._roles for word in words(self._columns.name(role))}
        named = [name for name, marks in _FRAME_WORDS.items() if used & marks]
        named = named or ["ned"] * self._from_px4
        if frame and named and frame not in named:
            self._overruled("frame", f"they are those of {named[0]}")
        if frame is None:
            if named:
                frame, why = named[0], "by the columns' names"
            elif up:
                frame, why = "enu" if up > 0 else "ned", "by the accelerometer"
            elif "heading" in self._columns.name("euler", 2).lower():
                frame, why = "ned", f"as a heading turns clockwise ({option} enu if not)"
            else:
                frame, why = "enu", f"as nothing says otherwise ({option} ned would)"
            self.notes.append(f"{plausibility.FRAMES[frame]}, {why}")
        if q is not None and up == (1 if frame == "ned" else -1):
            self.scales["accel"] *= -1.0
            self.notes.append(plausibility.NEGATED)
        return frame == "ned"

    def _motors(self) -> None:
        values = self._columns.values("motor")
        values = values[np.isfinite(values).all(axis=1)]
        if not len(values):
            self.warnings.append("the motors were left out, as no row has numbers for all of them")
            del self._roles["motor"]
            return
        running, name = values[values > 0.0], self._columns.name("motor")
        told, (named, unknown) = self._options.motor_unit, _motor_unit(name)
        unit, why = named, "by name"
        if told:
            unit = ("rad/s", Unit("rpm", pi / 30.0)) if told == "rpm" else (told, Unit(told, 1.0))
            if named and not (named[0] == unit[0] and isclose(named[1].size, unit[1].size)):
                self._overruled("motor_unit", f"'{name}' is in {named[1].name}")
        elif unit is None and len(running) and not unknown:
            why, is_pulse = "by their range", running.min() >= 700.0 and running.max() <= 2300.0
            if running.max() <= 1.01:
                unit = "fraction", Unit("fraction", 1.0)
            elif is_pulse and not re.search("speed|vel", name, re.I):
                unit = "pwm", Unit("pwm", 1.0)
        if unit is None:
            cause = f"'{unknown}' is no known unit" if unknown else "their unit is unclear"
            option = self._called("motor_unit")
            self.warnings.append(f"the motors were left out, as {cause}: see {option}")
            del self._roles["motor"]
            return
        if not told:
            self.notes.append(f"the motors are in {unit[1].name}, {why}")
        self.motor_unit, self.scales["motor"] = unit[0], unit[1].size


def _motor_unit(text: str) -> tuple[tuple[str, Unit] | None, str]:
    """Return the kind of command and the unit that a name states, or else its unknown unit."""
    name, unknown = parse_name(text), ""
    for kind, (quantity, size) in _MOTOR_MEASURES.items():
        try:
            if unit := name.unit(quantity):
                return (kind, Unit(unit.name, unit.size / size)), ""
        except known.UnknownUnit as error:
            unknown = error.text
    return None, unknown
