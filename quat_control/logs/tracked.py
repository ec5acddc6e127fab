"""An autopilot's log as a flight log, once each thing that it logs is a track in ENU and FLU."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, repeat
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from quat_control.errors import InputError
from quat_control.logs import axes
from quat_control.logs.inference import differencing
from quat_control.logs.log import Entry, FlightLog, MotorCommands, Target
from quat_control.logs.onboard import Onboard, Track
from quat_control.logs.series import Array
from quat_control.rotations.floats import as_rotation, conjugate, multiply
from quat_control.state import Fix, ImuSample

_REACH_S = 0.25  # How far from a logged attitude it still counts, if its rate is not lower.
_BLOCK = 4096

_Found = TypeVar("_Found")
Load = Callable[[Path, Callable[[str], None], Callable[[float], None]], _Found]
"""What reads one form of an autopilot's log, given the file, `warn` and `progress`."""


class Resets(NamedTuple):
    """For each row of an attitude: the count of its estimator's resets, and the latest's turn."""

    counter: Array
    turn_wxyz: Array | None = None


@dataclass
class Sensed:
    """What the vehicle did, and the attitude that it aimed for."""

    gyro: Track
    accel: Track | None = None
    attitude: Track | None = None
    resets: Resets | None = None
    position: Track | None = None
    """Only the rows that are valid. A further three columns are the velocity, or NaN."""
    target: Track | None = None
    """A quaternion, and the share of full thrust or NaN."""
    clock_s: Array | None = None
    """The times of the samples, if they are not the gyro's."""


class TrackedLog(FlightLog):
    """There is one sample for each reading of the gyro. The rest is interpolated."""

    def __init__(self, path: Path, progress: Callable[[float], None]) -> None:
        super().__init__(path, progress)
        self._onboard: Onboard | None = None

    def hold(self, topic: str, sensed: Sensed, onboard: Onboard) -> None:
        """Take what a reader has found."""
        self.topic, self._sensed, self._onboard = topic, sensed, onboard
        self._clock_s = sensed.gyro.time_s if sensed.clock_s is None else sensed.clock_s
        if sensed.gyro.time_s is not self._clock_s:
            sensed.gyro = _in_order(sensed.gyro)
        if sensed.accel and sensed.accel.time_s is not self._clock_s:
            sensed.accel = _in_order(sensed.accel)
        if sensed.attitude is None:
            self.warn("no attitude was logged, so it is estimated")
        elif (order := _order(sensed.attitude.time_s)) is not None:
            sensed.attitude = _in_order(sensed.attitude)
            if resets := sensed.resets:
                turns = None if resets.turn_wxyz is None else resets.turn_wxyz[order]
                sensed.resets = Resets(resets.counter[order], turns)
        if sensed.attitude:
            self._reach_s = max(_REACH_S, 1.0 / max(sensed.attitude.rate_hz, 0.5))
        if sensed.resets and (count := np.count_nonzero(np.diff(sensed.resets.counter))):
            self.infer(f"{count} resets of the autopilot's estimator are not taken as motion")
        if sensed.position and not len(sensed.position.time_s):
            sensed.position = None
        placed = sensed.position is not None
        self.input_topics = ("imu/data", "odom", "pose") if placed else ("imu/data",)

    def differenced(self, attitude: Track | None, lack: str = "") -> Track:
        """Return rates for a log that has no gyro. With no attitude either, it is refused."""
        if attitude is None:
            raise self.refusal(lack)
        self.infer(differencing.INFERENCE)
        return axes.rates_of(attitude)

    def refusal(self, cause: str) -> InputError:
        """Damage may be why something is missing, so the warnings go with the cause."""
        return InputError(f"{self.path}: {'; '.join([cause, *self.warnings])}")

    def close(self) -> None:
        """The file is open only while it is read."""

    def onboard(self) -> Onboard | None:
        return self._onboard

    def entries(self) -> Iterator[Entry]:
        return chain.from_iterable(self._runs())

    def motors(self) -> Iterator[MotorCommands]:
        if motors := self._onboard and self._onboard.motors:
            time_s, values = motors.commands
            for rows in _blocks(len(time_s)):
                commands = _tuples(values[rows])
                yield from map(MotorCommands, time_s[rows].tolist(), commands, repeat(motors.unit))

    def targets(self) -> Iterator[Target]:
        if target := self._sensed.target:
            for rows in _blocks(len(target.time_s)):
                time_s, values = target.time_s[rows].tolist(), target.values[rows]
                thrusts = values[:, 4].tolist()
                for t, q, thrust in zip(time_s, _rotations(values[:, :4]), thrusts, strict=True):
                    if q:
                        yield Target(t, q, thrust if isfinite(thrust) else None)

    def _runs(self) -> Iterator[Iterable[Any]]:
        """Yield runs of samples, and each fix ahead of the first sample that is not earlier.

        All is made as it is asked for. Lists of tuples would keep the garbage collector busy.
        """
        clock_s, place = self._clock_s, self._sensed.position
        ahead_of: Array = np.empty(0, int)
        if place:
            ahead_of = np.searchsorted(np.maximum.accumulate(clock_s), place.time_s)
            ahead_of = np.maximum.accumulate(ahead_of)
        for rows in _blocks(len(clock_s) + 1):  # The last place is for fixes after every sample.
            self.progress(rows.start / len(clock_s))
            samples = self._samples(rows)
            if place:
                due = slice(*np.searchsorted(ahead_of, [rows.start, rows.stop]).tolist())
                counts = np.diff(ahead_of[due], prepend=rows.start).tolist()
                for count, fix in zip(counts, self._fixes(place, due), strict=True):
                    yield islice(samples, count)
                    yield (fix,)
            yield samples

    def _samples(self, rows: slice) -> Iterator[Any]:
        sensed, time_s = self._sensed, self._clock_s[rows]
        rates = _tuples(self._on_clock(sensed.gyro, rows))
        accels = _tuples(self._on_clock(sensed.accel, rows)) if sensed.accel else repeat(None)
        attitudes, resets = self._attitudes(time_s)
        fields = zip(time_s.tolist(), attitudes, rates, accels, resets, strict=False)
        return map(tuple.__new__, repeat(ImuSample), fields)  # ImuSample(), but all in C.

    def _fixes(self, place: Track, rows: slice) -> Iterator[Fix]:
        time_s, values = place.time_s[rows], place.values[rows]
        velocities = [
            v if v and isfinite(sum(v)) else None for v in map(tuple, values[:, 3:].tolist())
        ]
        attitudes, _ = self._attitudes(time_s)
        return map(Fix, time_s.tolist(), _tuples(values[:, :3]), velocities, attitudes)

    @np.errstate(all="ignore")
    def _on_clock(self, track: Track, rows: slice) -> Array:
        if track.time_s is self._clock_s:
            return track.values[rows]
        before, after, share = _between(track.time_s, self._clock_s[rows])
        a, b = track.values[before].astype(float), track.values[after].astype(float)
        return np.asarray(a + (b - a) * share[:, None])

    @np.errstate(all="ignore")
    def _attitudes(self, time_s: Array) -> tuple[Iterable[Any], list[int]]:
        """Return the attitude and the reset counter at these times."""
        track, resets = self._sensed.attitude, self._sensed.resets
        counts = [0] * len(time_s)
        if track is None:
            return [None] * len(time_s), counts
        before, after, share = _between(track.time_s, time_s)
        a, b = track.values[before], track.values[after]
        if resets:
            counts, turns = resets.counter[before].tolist(), resets.turn_wxyz
            # Undo a reset at the far end, so that it stays one step and is not spread out.
            for row in np.flatnonzero(resets.counter[before] != resets.counter[after]):
                turn = None if turns is None else as_rotation(turns[after[row]].tolist())
                b[row] = multiply(conjugate(turn), tuple(b[row].tolist())) if turn else a[row]
        b[np.sum(a * b, axis=1) < 0.0] *= -1.0
        away_s = np.minimum(abs(time_s - track.time_s[before]), abs(track.time_s[after] - time_s))
        near = away_s <= self._reach_s
        return _rotations(np.where(near[:, None], a + (b - a) * share[:, None], 0.0)), counts


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


def _tuples(values: Array) -> Iterator[Any]:
    return zip(*values.T.tolist(), strict=True)


@np.errstate(all="ignore")
def _rotations(q: Array) -> Iterable[Any]:
    """Return each row at unit length, or None if it is zero or not finite."""
    length = np.sqrt(np.sum(q * q, axis=1))
    rotations, sound = _tuples(q / length[:, None]), (length >= 1e-12) & (length < np.inf)
    if sound.all():
        return rotations
    return (q if is_sound else None for q, is_sound in zip(rotations, sound.tolist(), strict=True))


def _order(time_s: Array) -> Array | None:
    return None if np.all(time_s[1:] >= time_s[:-1]) else np.argsort(time_s, kind="stable")


def _in_order(track: Track) -> Track:
    order = _order(track.time_s)
    return track if order is None else Track(track.time_s[order], track.values[order])


def _between(known_s: Array, time_s: Array) -> tuple[Any, Any, Any]:
    """Return the rows before and after each time, and its share of the way. The ends are held."""
    after = np.searchsorted(known_s, time_s, side="right")
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(known_s) - 1)
    span_s = known_s[after] - known_s[before]
    return before, after, (time_s - known_s[before]) / np.where(span_s > 0.0, span_s, np.inf)
