"""Decide a table's units, quaternion order and frame, or say which flag would."""

from __future__ import annotations

import re
from math import pi

import numpy as np

from quat_control.logs.inference import plausibility
from quat_control.logs.inference.plausibility import Array, Fit, accel_unit
from quat_control.logs.options import ACCEL_UNITS, ANGLE_UNITS, GYRO_UNITS, TIME_UNITS, LogOptions
from quat_control.logs.table.columns import Columns, Unclear
from quat_control.logs.table.names import Group, unit_in, words
from quat_control.rotations.floats import from_rpy

_STEPS_S = (1 / 4000, 1.0)  # What a time step may be. Where two units fit, neither is taken.
_BY_STEP = "by its step of"
_UNIX_S = (0.9e9, 4e9)
_FASTEST_RAD_S = 40.0  # Beyond the range of common gyros.
_PX4_NAMES = {"timestamp_sample", "quat_reset_counter", "gyro_rad[0]", "rollspeed"}


class Units:
    """`scales` takes each role to SI. The quaternion's columns are put in the order w, x, y, z."""

    def __init__(self, columns: Columns, options: LogOptions, separator: str, dated: bool) -> None:
        self._columns, self._options, self._roles = columns, options, columns.roles
        self._separator, self._dated = separator, dated
        self._rows = columns.sample_rows()
        self._from_px4 = bool(_PX4_NAMES & {name.lower() for name in columns.names})
        self.scales = dict.fromkeys(self._roles, 1.0)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.motor_unit = ""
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
            unit = self._named("position")
            self.scales["position"] = {"mm": 1e-3, "cm": 1e-2, None: 1.0}[unit]
            why = "by its name" if unit else "as its name says neither mm nor cm"
            self.notes.append(f"position is in {unit or 'm'}, {why}")
        if "motor" in self._roles:
            self._motors()

    def _values(self, role: str) -> Array:
        """Return a role's values at the samples. Empty cells repeat the last value."""
        values = self._columns.values(role)
        known = np.isfinite(values).reshape(len(values), -1).all(axis=1)
        last = np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))
        return np.asarray(values[last][self._rows])

    def _named(self, role: str) -> str | None:
        return unit_in(self._columns.name(role), role)

    def _unclear(self, role: str, doubt: str, flag: str) -> Unclear:
        label = self._columns.label(self._roles[role].columns)
        return Unclear(f"{self._columns.source}: {label}: {doubt}; give {flag}")

    def _against(self, q: Array) -> Fit:
        if "gyro" not in self._roles:
            return Fit()
        return plausibility.gyro_against_orientation(self._time, self._values("gyro"), q)

    def _accel(self) -> None:
        unit, named = self._options.accel_unit, self._named("accel")
        if unit is None:
            unit = accel_unit(self._values("accel"))
            length = plausibility.typical_length(self._values("accel"))
            if unit is None and length > 30.0 and not named:
                raise self._unclear(
                    "accel", f"{length:.3g} is gravity in no known unit", "--accel-unit"
                )
            if unit is None and not (named and length * ACCEL_UNITS[named] > 5.0):
                self.warnings.append("the accelerometer shows no gravity, and was left out")
                del self._roles["accel"]
                return
            if unit and named and unit != named:
                doubt = f"is named {named}, but {length:.3g} is gravity in {unit}"
                raise self._unclear("accel", doubt, "--accel-unit, or --accel-columns none")
            why = "its name" if named else "the size of gravity"
            unit = unit or str(named)
            self.notes.append(f"the accelerometer is in {unit}, by {why}")
        self.scales["accel"] = ACCEL_UNITS[unit]

    def _quaternion(self) -> Array:
        columns, axes = self._roles["quat"]
        order = self._options.quat_order
        if order and axes == "wxyz":  # The user overrules the names.
            columns = tuple(sorted(columns))
        elif axes == "wxyz":
            order = "wxyz"
            first = "first" if columns[0] == min(columns) else "last"
            if columns[0] in (min(columns), max(columns)) and self._columns.names:
                self.notes.append(f"the quaternion has its scalar {first}, by name")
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
        raise self._unclear("quat", doubt, "--quat-order wxyz or xyzw")

    def _euler(self) -> Array:
        angles = np.nan_to_num(self._values("euler"), posinf=0.0, neginf=0.0)

        def turned(unit: str) -> Array:
            rows = (angles * ANGLE_UNITS[unit]).tolist()
            return np.array([from_rpy(*row) for row in rows]).reshape(-1, 4)

        unit = self._options.angle_unit
        if unit is None:
            unit, why = self._named("euler"), "by name"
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
            gyro = "gyro" in self._roles and (self._options.gyro_unit or self._named("gyro"))
            if unit is None and gyro:
                times = self._time_evidence()[0] if "time" in self._roles else ["s"]
                scales = [TIME_UNITS[time] * GYRO_UNITS[gyro] for time in times]
                for name in ANGLE_UNITS:
                    if any(self._against(turned(name)).matches(scale) for scale in scales):
                        unit, why = name, "by the gyro"
            if unit is None:
                raise self._unclear("euler", "may be degrees or radians", "--angle-unit deg or rad")
            self.notes.append(f"the angles are in {unit}, {why}; yaw, then pitch, then roll")
        self.scales["euler"] = ANGLE_UNITS[unit]
        return turned(unit)

    def _usual_step(self) -> float:
        steps = np.diff(self._time)
        return float(np.median(steps[steps > 0.0])) if np.any(steps > 0.0) else 0.0

    def _time_evidence(self) -> tuple[list[str], str]:
        """Return the units that the time may be in, and why."""
        if self._options.time_unit and not self._dated:
            return [self._options.time_unit], ""
        if self._dated or len(self._roles["time"].columns) == 2:
            return ["s"], ""
        if unit := self._named("time"):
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
            sizes = GYRO_UNITS.values()
            agreeing = [u for u, t in TIME_UNITS.items() if any(fit.matches(t * k) for k in sizes)]
            if len(agreeing) == 1:
                units, why = agreeing, "by the gyro"
        if len(units) > 1:
            doubt = f"a step of {self._usual_step():.6g} may be in {' or '.join(units)}"
            raise self._unclear("time", doubt, "--time-unit")
        if why:
            self.notes.append(f"time is in {units[0]}, {why}")
        return TIME_UNITS[units[0]]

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
            if unit := self._named("gyro"):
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
                raise self._unclear("gyro", doubt, "--gyro-unit rad/s or deg/s")
            self.notes.append(f"the gyro is in {unit}, {why}")
        if has_orientation and fit.contradicts(GYRO_UNITS[unit] * self.scales["time"]):
            self.warnings.append(
                "the gyro and the orientation disagree; check --gyro-unit, --time-unit and "
                "--quat-order, and that the orientation takes the body to the world"
            )
        self.scales["gyro"] = GYRO_UNITS[unit]

    def _is_ned(self, q: Array | None) -> bool:
        up = plausibility.upward(self._values("accel"), q) if "accel" in self._roles else 0
        frame = self._options.frame
        if frame is None:
            named = {word for role in self._roles for word in words(self._columns.name(role))}
            if self._from_px4 or named & {"ned", "frd"}:
                frame, why = "ned", "by the columns' names"
            elif up:
                frame, why = "enu" if up > 0 else "ned", "by the accelerometer"
            elif "heading" in self._columns.name("euler", 2).lower():
                frame, why = "ned", "as a heading turns clockwise (--frame enu if not)"
            else:
                frame, why = "enu", "as nothing says otherwise (--frame ned would)"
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
        unit, why = self._options.motor_unit or self._named("motor"), "by name"
        if unit is None and len(running):
            why = "by their range"
            if running.max() <= 1.01:
                unit = "fraction"
            elif running.min() >= 700.0 and running.max() <= 2300.0:
                unit = None if re.search("speed|vel", name, re.I) else "pwm"
        if unit is None:
            self.warnings.append(
                "the motors were left out, as their unit is unclear: see --motor-unit"
            )
            del self._roles["motor"]
            return
        if not self._options.motor_unit:
            self.notes.append(f"the motors are in {unit}, {why}")
        self.motor_unit = "rad/s" if unit == "rpm" else unit
        self.scales["motor"] = pi / 30.0 if unit == "rpm" else 1.0
