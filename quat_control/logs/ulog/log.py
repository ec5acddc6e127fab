"""A PX4 ULog as a flight log: one sample for each reading of the gyro."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from heapq import merge
from math import isfinite
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quat_control.errors import InputError, suggest
from quat_control.logs.inference.motor_count import motor_count
from quat_control.logs.log import Entry, FlightLog, MotorCommands, MotorUnit, Target
from quat_control.logs.ulog.file import Series, indexed, load
from quat_control.rotations.floats import Quat, as_rotation, conjugate, from_rpy, multiply
from quat_control.rotations.frames import enu_flu_from_ned_frd, enu_from_ned, flu_from_frd
from quat_control.state import Fix, ImuSample
from quat_control.vehicle import FEWEST_ROTORS, MOST_ROTORS

_Q, _DELTA_Q, _RESETS = indexed("q", 4), indexed("delta_q_reset", 4), "quat_reset_counter"
_ACCEL = indexed("accelerometer_m_s2", 3)
_GYROS = {  # The first is not filtered. The last two are of releases before 1.10.
    "sensor_combined": indexed("gyro_rad", 3),
    "vehicle_angular_velocity": indexed("xyz", 3),
    "vehicle_attitude": ("rollspeed", "pitchspeed", "yawspeed"),
    "control_state": ("roll_rate", "pitch_rate", "yaw_rate"),
}
_POSITION, _VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
_VALID, _VELOCITY_VALID = ("xy_valid", "z_valid"), ("v_xy_valid", "v_z_valid")
_SENSED = {name: (*gyro, *_Q, *_DELTA_Q, _RESETS, *_ACCEL) for name, gyro in _GYROS.items()}
_SENSED["vehicle_local_position"] = (*_POSITION, *_VELOCITY, *_VALID, *_VELOCITY_VALID)
_MOTORS = {
    "actuator_motors": indexed("control", MOST_ROTORS),
    "actuator_outputs": indexed("output", MOST_ROTORS),
}
_FIRST_MOTORS = {topic: names[:FEWEST_ROTORS] for topic, names in _MOTORS.items()}
_Q_D, _RPY_D = indexed("q_d", 4), ("roll_body", "pitch_body", "yaw_body")
_SETPOINT = {"vehicle_attitude_setpoint": (*_Q_D, *_RPY_D, "thrust_body[2]", "thrust")}
_REACH_S = 0.25  # How far from a logged attitude it still counts, if its rate is not lower.
_BLOCK = 4096
_MOST_STUDIED = 100_000  # Rows, to count the motors by.


class ULogLog(FlightLog):
    def __init__(self, path: Path, topic: str | None, progress: Callable[[float], None]) -> None:
        super().__init__(path, progress)
        found = {s.name: s for s in reversed(load(path, _SENSED, self.warn, progress))}
        gyros = [found[n] for n, fields in _GYROS.items() if n in found and found[n].has(fields)]
        if not gyros:
            cause = "; ".join(["holds no gyro, in " + " or ".join(_GYROS), *self.warnings])
            raise InputError(f"{path}: {cause}")
        attitudes = [s for s in found.values() if s.has(_Q)]
        attitudes.sort(key=lambda series: series.name != "vehicle_attitude")
        self._attitude = _in_order(attitudes[0]) if attitudes else None
        self._accel = next((_in_order(s) for s in found.values() if s.has(_ACCEL)), None)
        self._place = found.get("vehicle_local_position")
        most = max(len(series.time_s) for series in gyros)
        self._gyro = self._clock = next(s for s in gyros if 2 * len(s.time_s) >= most)
        if topic is not None:
            choices = {series.name: series for series in (*gyros, *attitudes)}
            if (name := topic.strip(" /")) not in choices:
                raise InputError(f"{path}: has no samples in '{topic}'; {suggest(name, choices)}")
            self._clock = choices[name]
            own = self._clock.has(_GYROS[name])
            self._gyro = self._clock if own else _in_order(self._gyro)
        self.topic = self._clock.name
        self.input_topics = ("imu/data", "odom", "pose") if self._place else ("imu/data",)
        self._describe()

    def close(self) -> None:
        """The file is open only while it is read."""

    def entries(self) -> Iterator[Entry]:
        return merge(self._fixes(), self._samples(), key=attrgetter("time_s"))

    def motors(self) -> Iterator[MotorCommands]:
        def score(series: Series) -> tuple[bool, int, bool]:
            columns = (np.nan_to_num(series.fields[name]) for name in _FIRST_MOTORS[series.name])
            moving = all(np.ptp(column) > 0.0 for column in columns)
            return moving, round(np.log2(series.rate_hz + 1.0)), series.name == "actuator_motors"

        found = [s for s in self._commands if s.name in _MOTORS and s.has(_FIRST_MOTORS[s.name])]
        if not found:
            return
        series = max(found, key=score)
        names = [name for name in _MOTORS[series.name] if name in series.fields]
        some = slice(None, None, 1 + len(series.time_s) // _MOST_STUDIED)
        names = names[: motor_count(series.take(names, some)) or FEWEST_ROTORS]
        unit, scale = _motor_unit(np.nan_to_num(series.fields[names[0]]))
        self.infer(
            f"motors are the first {len(names)} of {series.name} ({series.rate_hz:.0f} Hz, {unit})"
        )
        for rows in _blocks(series):
            values = np.nan_to_num(series.take(names, rows)) * scale  # NaN means stopped.
            for time_s, row in zip(series.time_s[rows].tolist(), values.tolist(), strict=True):
                yield MotorCommands(time_s, tuple(row), unit)

    def targets(self) -> Iterator[Target]:
        series = next((s for s in self._commands if s.name in _SETPOINT), None)
        for time_s, row in _records(series) if series else ():
            q = as_rotation([row.get(name, 0.0) for name in _Q_D])
            if q is None and all(isfinite(row.get(name, np.nan)) for name in _RPY_D):
                q = from_rpy(*(row[name] for name in _RPY_D))
            thrust = row.get("thrust", -row.get("thrust_body[2]", np.nan))
            if q is not None:
                yield Target(time_s, enu_flu_from_ned_frd(q), thrust if isfinite(thrust) else None)

    @cached_property
    def _commands(self) -> list[Series]:
        return load(self.path, {**_MOTORS, **_SETPOINT}, self.warn, self.progress)

    def _describe(self) -> None:
        clock, attitude = self._clock, self._attitude
        self.infer(f"a PX4 log, so NED and FRD; samples are {clock.name} ({clock.rate_hz:.0f} Hz)")
        for what, series in (("the gyro", self._gyro), ("the attitude", attitude)):
            if series and series.name != clock.name:
                self.infer(f"{what} is interpolated from {series.name} ({series.rate_hz:.0f} Hz)")
        if attitude is None:
            self.warn("no attitude was logged, so it is estimated")
        elif attitude.has([_RESETS]) and (n := np.count_nonzero(np.diff(attitude.fields[_RESETS]))):
            self.infer(f"{n} resets of the autopilot's estimator are not taken as motion")

    def _samples(self) -> Iterator[ImuSample]:
        clock = self._clock
        for rows in _blocks(clock):
            self.progress(rows.start / len(clock.time_s))
            time_s = clock.time_s[rows]
            rates = self._on_clock(self._gyro, _GYROS[self._gyro.name], rows)
            accels: list[Any] = [None] * len(time_s)
            if self._accel:
                accels = self._on_clock(self._accel, _ACCEL, rows)
            for t, rate, accel, (q, resets) in zip(
                time_s.tolist(), rates, accels, self._attitudes(time_s), strict=True
            ):
                yield ImuSample(t, q, flu_from_frd(rate), accel and flu_from_frd(accel), resets)

    def _on_clock(self, series: Series, names: Sequence[str], rows: slice) -> list[Any]:
        if series is self._clock:
            return list(series.take(names, rows).tolist())
        before, after, share = _between(series.time_s, self._clock.time_s[rows])
        a, b = series.take(names, before), series.take(names, after)
        return list((a + (b - a) * share[:, None]).tolist())

    def _attitudes(self, time_s: NDArray[np.float64]) -> list[tuple[Quat | None, int]]:
        """Return the attitude and the reset counter at these times."""
        series = self._attitude
        if series is None:
            return [(None, 0)] * len(time_s)
        before, after, share = _between(series.time_s, time_s)
        a, b = series.take(_Q, before), series.take(_Q, after)
        resets = np.zeros(len(time_s), int)
        if series.has([_RESETS]):
            resets = series.fields[_RESETS][before]
            # Undo a reset at the far end, so that it stays one step and is not spread out.
            for row in np.flatnonzero(resets != series.fields[_RESETS][after]):
                delta = series.has(_DELTA_Q) and as_rotation(series.take(_DELTA_Q, after[row])[0])
                b[row] = multiply(conjugate(delta), tuple(b[row])) if delta else a[row]
        b[np.sum(a * b, axis=1) < 0.0] *= -1.0
        away_s = np.minimum(abs(time_s - series.time_s[before]), abs(series.time_s[after] - time_s))
        near = away_s <= max(_REACH_S, 1.0 / max(series.rate_hz, 0.5))
        blend = np.where(near[:, None], a + (b - a) * share[:, None], 0.0)
        return [
            ((q := as_rotation(row)) and enu_flu_from_ned_frd(q), count)
            for row, count in zip(blend.tolist(), resets.tolist(), strict=True)
        ]

    def _fixes(self) -> Iterator[Fix]:
        place = self._place
        if place is None or not place.has(_POSITION):
            return
        attitudes = (q for rows in _blocks(place) for q, _ in self._attitudes(place.time_s[rows]))
        for (time_s, row), q in zip(_records(place), attitudes, strict=True):
            if all(row.get(name, 1) for name in _VALID):
                velocity = None
                if place.has(_VELOCITY) and all(row.get(name, 1) for name in _VELOCITY_VALID):
                    velocity = enu_from_ned([row[name] for name in _VELOCITY])
                yield Fix(time_s, enu_from_ned([row[name] for name in _POSITION]), velocity, q)


def _blocks(series: Series) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, len(series.time_s), _BLOCK))


def _records(series: Series) -> Iterator[tuple[float, dict[str, float]]]:
    names = list(series.fields)
    for rows in _blocks(series) if names else ():
        values = series.take(names, rows).tolist()
        for time_s, row in zip(series.time_s[rows].tolist(), values, strict=True):
            yield time_s, dict(zip(names, row, strict=True))


def _in_order(series: Series) -> Series:
    if np.all(series.time_s[1:] >= series.time_s[:-1]):
        return series
    order = np.argsort(series.time_s, kind="stable")
    fields = {name: values[order] for name, values in series.fields.items()}
    return Series(series.name, series.time_s[order], fields)


def _between(known_s: NDArray[np.float64], time_s: NDArray[np.float64]) -> tuple[Any, Any, Any]:
    """Return the rows before and after each time, and its share of the way. The ends are held."""
    after = np.searchsorted(known_s, time_s, side="right")
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(known_s) - 1)
    span_s = known_s[after] - known_s[before]
    return before, after, (time_s - known_s[before]) / np.where(span_s > 0.0, span_s, np.inf)


def _motor_unit(values: NDArray[Any]) -> tuple[MotorUnit, float]:
    """Return the unit, and the factor to it. Outputs are in whatever their driver sends."""
    top, running = values.max(), values[values > 0.0]
    if top <= 1.01:
        return "fraction", 1.0
    if running.min() >= 700.0 and top <= 2300.0:
        return "pwm", 1.0
    return "fraction", 1.0 / (1999.0 if top <= 2047.0 else 8191.0)  # DShot, DroneCAN.
