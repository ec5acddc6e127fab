"""What the autopilot that flew has logged, brought onto the flight's own time."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array, Envelope
from quat_control.analysis.their_parameters import name_of
from quat_control.analysis.their_targets import STALE_S, TheirTargets
from quat_control.analysis.timeline import Mask, runs
from quat_control.logs.log import MotorCommands, Target
from quat_control.logs.onboard import Motors, Onboard, Track
from quat_control.logs.series import state_at

_STALE_STEPS = 2.5  # A value lapses after both this and STALE_S.
_FLYING = 0.15  # Of the motors' range, in the mean.
_COASTING_S = 3.0  # A pilot may cut the throttle for this long, in the air.
_RANGES = {"pwm": (1000.0, 2000.0), "fraction": (0.0, 1.0)}
_DISARMED = "disarmed"


class LoggedAutopilot:
    """`motors` is read only where `onboard` has none."""

    def __init__(
        self,
        targets: Iterable[Target] = (),
        motors: Iterable[MotorCommands] = (),
        onboard: Onboard | None = None,
    ) -> None:
        self.onboard = onboard
        self.name = onboard.autopilot if onboard else ""
        self.parameters = onboard.parameters if onboard else {}
        self.targets = TheirTargets(targets, bool(onboard and (onboard.landed or onboard.motors)))
        self.motors = motors_logged = (onboard and onboard.motors) or _gathered(motors)
        self.unit = motors_logged.unit if motors_logged else ""
        """Of its motor commands. Empty if there were none."""
        self._commands = _in_order(motors_logged.commands) if motors_logged else None
        throttle = self._commands and Track(
            self._commands.time_s, self.effort(self._commands.values.mean(axis=1, keepdims=True))
        )
        self._throttle, self._running = (
            _Held(throttle, 1),
            throttle and _Held(_running(throttle), 1),
        )
        self._rate_target = _Held(onboard.rate_setpoint_rad_s if onboard else None, 3)
        self._target_position = _Held(onboard.position_setpoint_m if onboard else None, 3)
        self._seen: list[tuple[Array, Array]] = []  # The times and the rows of commands.
        self._seen_to_s = -np.inf

    @property
    def motor_names(self) -> list[str]:
        """What that autopilot calls the motor of each column. A bare table's count from 0."""
        if self.motors is None:
            return []
        count = self.motors.commands.values.shape[1]
        return list(self.motors.names) if self.onboard else [f"motor {n}" for n in range(count)]

    def named(self, role: str, axis: int = 0) -> str:
        """Return its parameter for a role, in backticks and with its value, if it has one."""
        name = name_of(self.name, self.parameters, role, axis)
        value = self.parameters.get(name)
        now = f" (now {value:g})" if isinstance(value, int | float) else ""
        return f"`{name}`{now}" if name else ""

    def effort(self, commands: Array) -> Array:
        """Return commands as shares of their range."""
        assert self.motors is not None
        low, high = _RANGES.get(self.unit) or (0.0, float(self.motors.commands.values.max()) or 1.0)
        return np.asarray((commands - low) / (high - low), dtype=np.float64)

    def fill(self, rows: Array, start_s: float) -> None:
        """Fill in the rows that it flew. Their stamps are their times plus `start_s`."""
        if not len(rows):
            return
        stamps_s = rows[:, s.TIME] + start_s
        self._see_commands(stamps_s, start_s)
        theirs = rows[:, s.THEIRS] > 0.0
        part, stamps_s = s.chosen(rows, theirs), stamps_s[theirs]
        airborne = self.airborne(stamps_s)
        if airborne is None:
            part[:, s.AIRBORNE] = np.where(np.isfinite(part[:, s.TARGET.start]), 1.0, np.nan)
        else:
            part[:, s.AIRBORNE] = airborne
        part[:, s.THROTTLE] = self._throttle.at(stamps_s)[:, 0]
        if self.onboard:
            part[:, s.RATE_TARGET] = self._rate_target.at(stamps_s)
            part[:, s.TARGET_POSITION] = self._target_position.at(stamps_s)
        grounded = part[:, s.AIRBORNE] == 0.0
        for columns in (s.THROTTLE, s.TARGET, s.RATE_TARGET, s.TARGET_POSITION):
            part[grounded, columns] = np.nan
        if not np.may_share_memory(part, rows):
            rows[theirs] = part

    def airborne(self, stamps_s: Array) -> Mask | None:
        """By its land detector, or failing that by its motors. None if it tells neither."""
        onboard = self.onboard
        if onboard and onboard.landed:
            flying = ~state_at(onboard.landed, stamps_s, True)
        elif self._running:
            flying = self._running.at(stamps_s)[:, 0] > 0.0
        else:
            return None
        if onboard and onboard.armed:
            flying &= state_at(onboard.armed, stamps_s, onboard.armed[0].on)
        return flying

    def commands(self) -> Array:
        """Return the outline of rows of the time and each motor's command."""
        time_s, values, _ = self.every_command()
        envelope = Envelope(1 + values.shape[1])
        envelope.add(np.column_stack([time_s, values]))
        return envelope.rows

    def every_command(self) -> tuple[Array, Array, Mask]:
        """Return the time of each, the commands, and whether it was in the air."""
        if not self._seen or self._commands is None:
            return np.empty(0), np.empty((0, len(self.motor_names))), np.empty(0, bool)
        time_s, rows = map(np.concatenate, zip(*self._seen, strict=True))
        airborne = self.airborne(self._commands.time_s[rows])
        assert airborne is not None
        return time_s, self._commands.values[rows].astype(float), airborne

    def modes(self) -> Iterator[tuple[str, float, float]]:
        """Yield each mode, and from and to when, on its own clock. The last has no end."""
        if not (onboard := self.onboard):
            return
        changes = sorted([*onboard.modes, *onboard.armed], key=lambda change: change[0])
        mode, armed = "", True
        names = []
        for time_s, state in changes:
            mode, armed = (state, armed) if isinstance(state, str) else (mode, bool(state))
            names.append((time_s, (mode or "armed") if armed else _DISARMED))
        names = [b for a, b in zip([(0.0, ""), *names], names, strict=False) if a[1] != b[1]]
        for (start_s, name), (end_s, _) in zip(names, [*names[1:], (np.inf, "")], strict=False):
            yield name, start_s, end_s

    def _see_commands(self, stamps_s: Array, start_s: float) -> None:
        if self._commands is None:
            return
        time_s = self._commands.time_s
        after_s = self._seen_to_s if self._seen else stamps_s[0] - 1e-6
        first, end = np.searchsorted(time_s, [after_s, stamps_s[-1] + 1e-6], side="right")
        self._seen.append((time_s[first:end] - start_s, np.arange(first, end)))
        self._seen_to_s = stamps_s[-1] + 1e-6


def _gathered(commands: Iterable[MotorCommands]) -> Motors | None:
    first, numbers = None, array("d")
    for command in commands:
        first = first or command
        if (len(command.values), command.unit) == (len(first.values), first.unit):
            numbers.extend((command.time_s, *command.values))
    if first is None:
        return None
    rows = np.array(numbers).reshape(-1, 1 + len(first.values))
    return Motors(Track(rows[:, 0], rows[:, 1:]), first.unit)


def _in_order(track: Track) -> Track:
    whole = np.flatnonzero(np.isfinite(track.time_s) & np.isfinite(track.values).all(axis=1))
    order = whole[np.argsort(track.time_s[whole], kind="stable")]
    return Track(track.time_s[order], track.values[order])


def _running(throttle: Track) -> Track:
    time_s, running = throttle.time_s, throttle.values[:, 0] > _FLYING
    for first, last in runs(~running):
        if first and last < len(time_s) - 1 and time_s[last] - time_s[first] < _COASTING_S:
            running[first : last + 1] = True
    return Track(time_s, running[:, None].astype(float))


class _Held:
    """A track whose every value holds until the next, or until it lapses."""

    def __init__(self, track: Track | None, width: int) -> None:
        self._track, self._width = track, width
        rate_hz = track.rate_hz if track else 0.0
        self._lapse_s = max(STALE_S, _STALE_STEPS / rate_hz if rate_hz else 0.0)

    def at(self, stamps_s: Array) -> Array:
        """Return the latest value at each stamp, or NaN if there is none that is fresh."""
        if (track := self._track) is None or not len(track.time_s):
            return np.full((len(stamps_s), self._width), np.nan)
        latest = np.searchsorted(track.time_s, stamps_s + 1e-6, side="right") - 1
        fresh = (latest >= 0) & (stamps_s - track.time_s[latest] <= self._lapse_s)
        return np.where(fresh[:, None], track.values[latest], np.nan)
