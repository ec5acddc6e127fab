"""Measure a flight at its full rate, three seconds at a time."""

from __future__ import annotations

from math import degrees, pi
from typing import NamedTuple

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array
from quat_control.analysis.spectrum import SHAKING_HZ, Spectrum, power

WINDOW_S, HOP_S = 3.0, 1.0
WILD_DEG = 25.0
_MOST_KEPT = 4000
_LEAST_SAMPLES = 16
_SLOWEST_HZ = 0.6
_TRUSTED = 0.25  # Of the sample rate. A quicker line may as well be vibration, folded down.
_LEAST_SWING_RAD_S = 0.15
_GROWN = 0.2  # Of the largest rate.
_NO_ERROR_RAD = 1e-7
_PURE, _STILL_THERE = 0.8, 0.4  # A line's share of the power.
_TINY = 1e-30


class Swing(NamedTuple):
    """A steady oscillation that nobody commanded."""

    time_s: float
    axis: int
    hz: float
    amplitude_deg: float
    led: bool  # The position loop's own attitude target swings as widely.
    plain: bool = True  # If not, it only shows that one which was plain goes on.


class Hover(NamedTuple):
    """Means over a window of level flight in little wind."""

    time_s: float
    thrusts_n: Array
    torque_nm: Array
    heaviness: float  # The true weight over the declared one, less 1. NaN with no position.


class Stray(NamedTuple):
    """An error that the setpoint's own movement does not explain."""

    error: float  # In degrees or metres.
    time_s: float

    @property
    def until_s(self) -> float:
        return self.time_s + WINDOW_S


class Windows:
    def __init__(self, upward: Array | float, flown: bool) -> None:
        """`upward` is the share of each rotor's thrust that lies along the body's z axis.

        Only thrusts that were `flown` have a spectrum worth measuring.
        """
        self._upward, self._flown = upward, flown
        self.swings: list[Swing] = []
        self.softened_for: Swing | None = None
        """The swing that first made the controller soften its gains, timed at that moment."""
        self.hovers: list[Hover] = []
        self.tilt = self.yaw = self.place = Stray(0.0, 0.0)
        self.wild_from_s: float | None = None
        """When the tilt error first stayed large for half a window, with no command to blame."""
        self._flying, self._resting = Spectrum(), Spectrum()
        self._rows: Array = np.empty((0, s.WIDTH))
        self._due_s, self._done_s = WINDOW_S, 0.0
        self._hovered, self._stride = 0, 1

    @property
    def spectrum(self) -> Spectrum:
        """Of the time in flight, if that is known."""
        return self._flying if self._flying.count else self._resting

    def add(self, rows: Array, last: bool) -> None:
        rows = s.joined(self._rows, rows)
        if not len(rows):
            return
        time_s = rows[:, s.TIME].copy()
        if not len(self._rows):
            self._due_s, self._done_s = time_s[0] + WINDOW_S, time_s[0]
        self.softened_for = self.softened_for or _before_softening(rows)
        while self._due_s <= time_s[-1]:
            start, end = np.searchsorted(time_s, [self._due_s - WINDOW_S, self._due_s])
            self._measure(rows[start:end])
            self._due_s = max(self._due_s + HOP_S, time_s[end])  # Leap over a long silence.
        self._rows = s.chosen(rows, time_s >= time_s[-1] - WINDOW_S)[-50_000:]
        if last and time_s[-1] > self._done_s + 0.1:
            self._measure(self._rows)

    def _measure(self, rows: Array) -> None:
        if len(rows) < _LEAST_SAMPLES or rows[-1, s.TIME] - rows[0, s.TIME] < 0.5:
            return
        self._done_s = rows[-1, s.TIME]
        aimed = np.isfinite(rows[:, s.ERROR.start])
        if aimed.sum() > len(rows) // 2:
            self._strays(s.chosen(rows, aimed))
        if (even := _evenly(rows)) is None:
            return
        rows, rate_hz = even
        flying = np.mean(rows[:, s.AIRBORNE] > 0.0) > 0.9
        spectrum = self._flying if flying else self._resting
        spectrum.add(rows[:, s.GYRO], s.thrusts(rows) if self._flown else None, rate_hz)
        steered = aimed.all() or np.isfinite(rows[:, s.RATE_TARGET]).all()
        unasked = steered and not rows[:, s.EXCITED].any()
        if unasked and len(self.swings) < _MOST_KEPT and (swing := _swing(rows, rate_hz)):
            self.swings.append(swing)
        if rows[:, s.DRIVEN].all() and (hover := _hover(rows, self._upward)):
            if self._hovered % self._stride == 0:
                self.hovers.append(hover)
            self._hovered += 1
            if len(self.hovers) > _MOST_KEPT:
                self.hovers, self._stride = self.hovers[::2], 2 * self._stride

    def _strays(self, rows: Array) -> None:
        tilt, yaw = np.degrees(np.abs(rows[:, s.ERROR])).T
        target = rows[:, s.TARGET]
        moved = np.degrees(np.abs(s.tilt_and_yaw(s.relative(target, target[-1]))).max(axis=0))
        half = len(rows) // 2  # The first half is left for recovering from what came before.
        worst = half + int(tilt[half:].argmax())
        if tilt[worst] > 1.5 * moved[0]:
            self.tilt = max(self.tilt, Stray(float(tilt[worst]), float(rows[worst, s.TIME])))
        if moved[1] < 5.0 and yaw[-1] > 0.7 * yaw[0] and tilt.max() < 45.0:
            self.yaw = max(self.yaw, Stray(float(yaw.min()), float(rows[0, s.TIME])))
        away = np.linalg.norm(rows[:, s.POSITION] - rows[:, s.TARGET_POSITION], axis=1)
        if self.wild_from_s is None and _wild(rows[half:], tilt[half:], steady=moved[0] < 5.0):
            self.wild_from_s = float(rows[half, s.TIME])
        if _place_is_held(rows) and away[-1] > away[0] - 0.1:
            self.place = max(self.place, Stray(float(away.min()), float(rows[0, s.TIME])))


def _wild(rows: Array, tilt_deg: Array, steady: bool) -> bool:
    """Whether a large tilt error lasts through these rows, and is not on its way to nothing."""
    if rows[-1, s.TIME] - rows[0, s.TIME] < 0.4 * WINDOW_S:
        return False
    # With fixed rotors, and a place to hold, the setpoint moves only in answer to the vehicle.
    unasked = steady or (_place_is_held(rows) and np.isnan(rows[0, s.JOINTS.start]))
    means = np.array([part.mean() for part in np.array_split(tilt_deg, 3)])
    closing = (np.diff(means) < 0.0).all() and means[-1] < 0.7 * means[0]
    return bool(unasked and means.min() > WILD_DEG and not closing)


def _evenly(rows: Array) -> tuple[Array, float] | None:
    """Return evenly spaced rows and their rate, or None if too many are missing.

    A missing sample repeats the one before. Interpolating all of them would dull the spectrum.
    """
    steps = np.diff(rows[:, s.TIME])
    usual = float(np.median(steps))
    if usual <= 0.0 or steps.sum() > 2.0 * usual * len(steps):
        return None
    slots = np.where(steps > 1.9 * usual, np.round(steps / usual), 1.0).astype(int)
    if slots.max() > 1:
        rows = np.repeat(rows, np.append(slots, 1), axis=0)
    return rows, float(slots.sum() / steps.sum())


class _Line(NamedTuple):
    """The strongest slow line in the gyro's spectrum."""

    swing: Swing
    rate_rad_s: float
    purity: float  # Its share of the axis's power.
    halves: list[float]  # Its size in each half of the window.
    asked: float  # How widely the target swings with it, over its own width.


def _strongest(rows: Array, rate_hz: float) -> _Line:
    gyro = rows[:, s.GYRO]
    hz, lines = power(gyro, rate_hz, padding=4)
    slow = (hz > 0.0) & (hz < SHAKING_HZ)
    hz, lines = hz[slow], lines[slow]
    line, axis = np.unravel_index(lines.argmax(), lines.shape)
    peak_hz = float(hz[line])
    near = lines[np.abs(hz - peak_hz) < 0.5 + 0.05 * peak_hz, axis].sum() + _TINY
    amplitude = float(np.sqrt(2.0 * near))
    phase = np.exp(2j * pi * peak_hz * np.arange(len(rows)) / rate_hz)
    halves = [abs(half.mean()) for half in np.array_split(gyro[:, axis] * phase, 2)]
    angle = amplitude / (2.0 * pi * peak_hz)
    if np.median(rows[:, s.ERROR.start]) > _NO_ERROR_RAD:
        target, width = s.turn_rad(rows[0, s.TARGET], rows[:, s.TARGET])[:, axis], angle
    else:  # Only its rates were commanded.
        target, width = np.nan_to_num(rows[:, s.RATE_TARGET][:, axis]), amplitude
    asked = float(2.0 * abs(np.mean((target - target.mean()) * phase)) / width)
    swing = Swing(float(rows[0, s.TIME]), int(axis), peak_hz, degrees(angle), asked > 0.8)
    return _Line(swing, amplitude, near / (lines[:, axis].sum() + _TINY), halves, asked)


def _swing(rows: Array, rate_hz: float) -> Swing | None:
    swing, rate_rad_s, purity, halves, asked = _strongest(rows, rate_hz)
    if swing.hz < _SLOWEST_HZ or rate_rad_s < _LEAST_SWING_RAD_S or purity < _STILL_THERE:
        return None
    if swing.hz > _TRUSTED * rate_hz:
        return None
    if halves[1] < 0.6 * halves[0] or halves[0] < 0.2 * halves[1]:  # Dying away, or one jolt.
        return None
    held = _place_is_held(rows) and swing.axis < 2
    return swing._replace(plain=purity >= _PURE) if held or asked <= 0.3 else None


def _place_is_held(rows: Array) -> bool:
    """Whether a position loop, anyone's, holds one place. It then sets the tilt by itself."""
    guided = (rows[:, s.GUIDED] + rows[:, s.THEIRS]).all()
    return bool(guided and np.ptp(rows[:, s.TARGET_POSITION], axis=0).max() < 0.01)


def _before_softening(rows: Array) -> Swing | None:
    """Measure the swing up to the softening, which may end it too soon for any window to see."""
    onsets = np.flatnonzero(np.diff(rows[:, s.SOFTENED]) > 0.0)
    if not len(onsets):
        return None
    rows = rows[: onsets[0] + 1]
    at_s = float(rows[-1, s.TIME])
    rows = rows[(rows[:, s.TIME] > at_s - WINDOW_S) & np.isfinite(rows[:, s.ERROR.start])]
    if len(rows) < _LEAST_SAMPLES or (even := _evenly(rows)) is None:
        return None
    # A taper hides the end of a window, where a growing swing is largest. Skip its start.
    rows, rate_hz = even
    rate = np.abs(rows[:, s.GYRO]).max(axis=1)
    start = min(int((rate > _GROWN * rate.max()).argmax()), len(rows) - _LEAST_SAMPLES)
    return _strongest(rows[start:], rate_hz).swing._replace(time_s=at_s)


def _hover(rows: Array, upward: Array | float) -> Hover | None:
    upright = np.cos(s.tilt_and_yaw(rows[:, s.ORIENTATION])[:, 0])
    mean, thrusts = rows.mean(axis=0), s.thrusts(rows)
    lift_n = float(np.mean((thrusts * upward).sum(axis=1) * upright))
    (x, y, z), heights = mean[s.FORCE], rows[:, s.POSITION][:, 2]
    if upright.mean() < 0.95 or lift_n + z <= 0.0 or np.hypot(x, y) > 0.1 * lift_n:
        return None
    if abs(heights[-1] - heights[0]) > 1.5:
        return None
    # Outside position mode, the ground may be carrying it.
    weighed = (
        rows[:, s.GUIDED].all() and abs(heights - rows[:, s.TARGET_POSITION][:, 2]).max() < 0.5
    )
    heaviness = lift_n / (lift_n + z) - 1.0 if weighed else np.nan
    return Hover(float(rows[0, s.TIME]), thrusts.mean(axis=0), mean[s.TORQUE], float(heaviness))
