"""Gather what a report shows, in memory that does not grow with the flight's length."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array, Envelope
from quat_control.analysis.logged_autopilot import LoggedAutopilot
from quat_control.analysis.rotor_failures import UNNAMED_S, RotorFailures
from quat_control.analysis.steps import Steps
from quat_control.analysis.totals import Totals
from quat_control.analysis.windows import Windows
from quat_control.config import default_params
from quat_control.control import Dispatcher
from quat_control.control.estimation.mounting import mounting_rotation
from quat_control.control.faults import SOFTENED
from quat_control.logs.log import FlightLog
from quat_control.rotations import to_matrix
from quat_control.state import Event, ImuSample, Mode, Output, Reply
from quat_control.vehicle import MOST_ROTORS, Vehicle

Kind = Literal["flown", "changed", "foreign"]
"""Our controller flew it; flew it, but is replayed with other settings; or never flew it."""

SHADOW = "shadow"
_MAX_SPANS = 1000
_BATCH = 4096 * s.GATHERED
_NOWHERE, _NO_TARGET, _NO_JOINTS = (nan,) * 3, (nan,) * 4, (nan,) * 8
_NO_THRUSTS = (nan,) * MOST_ROTORS
_NOT_FLYING = (Mode.DISARMED, Mode.GROUND, Mode.KILLED)


@dataclass
class Span:
    name: str
    start_s: float
    end_s: float


class Note(NamedTuple):
    """A message that another autopilot wrote into its log."""

    time_s: float
    text: str
    serious: bool  # A warning, or worse.


class Trace:
    """A listener that measures every sample, and keeps the outline of each quantity for charts.

    Time counts from the first command. `summary` is shown in the report's table. The `dispatcher`
    listened to, if given, tells of shadow mode, the present gains and the causes of dropped input.
    The rotors' layout is that of `vehicle`, or else the dispatcher's. Where our controller did not
    fly, the setpoint is that of the `logged` autopilot.
    """

    def __init__(
        self,
        label: str,
        dispatcher: Dispatcher | None = None,
        kind: Kind | None = None,
        logged: LoggedAutopilot | None = None,
        vehicle: Vehicle | None = None,
    ) -> None:
        self.label, self.dispatcher = label, dispatcher
        self.vehicle = vehicle = vehicle or (dispatcher.vehicle if dispatcher else None)
        self.logged = logged or LoggedAutopilot()
        self.summary: dict[str, Any] = {}
        self.modes: list[Span] = []
        self.faults: list[Span] = []
        self.messages: list[Note] = []
        self.from_s = 0.0
        """When the first sample that is kept came."""
        self.offset_s = 0.0
        """The moment that is drawn at zero, where flights are aligned."""
        self.dropped = self.clock_restarts = 0
        self.totals, self.steps = Totals(), Steps()
        self.rotor_failures = RotorFailures()
        self.saturated_when_sound = 0
        """Samples flown with a motor at its limit, and no failed rotor to explain it."""
        self._unjudged: Array = np.empty((0, s.WIDTH))
        self.windows = Windows(vehicle.effectiveness[0] if vehicle else 1.0)
        self._kind = kind
        self._envelope = Envelope(s.WIDTH)
        self._rows = array("d")
        self._count = 0
        self._start_s = self._last_s = 0.0
        self._open: dict[str, Span] = {}

    def __len__(self) -> int:
        return self._count

    def __call__(self, event: Event, result: Output | Reply | None) -> None:
        if not isinstance(result, Output):
            return
        if not isinstance(event, ImuSample):
            if result.fresh:  # A watchdog has stopped the motors.
                self._note(self._last_s, result.mode.value, result.faults)
        elif result.fresh:
            self._add(event, result)
        else:
            self.dropped += 1

    @property
    def kind(self) -> Kind:
        """As given. Failing that, a replay's summary tells whether it gave the commands flown."""
        if self._kind or "compared" not in self.summary:
            return self._kind or "flown"
        if not self.summary["compared"]:
            return "foreign"
        return "changed" if self.summary.get("max_difference_n") else "flown"

    @property
    def aimed(self) -> bool:
        """Whether there is a setpoint that the vehicle was really flown to."""
        return bool(self.totals.counts[0]) and (self.kind != "foreign" or self._kind is not None)

    @property
    def driven(self) -> bool:
        """Whether our commands moved the vehicle, so that they and the observers mean something."""
        return self.kind == "flown" and self.totals.driven > 0

    @property
    def flown_by(self) -> str:
        """The name of whoever drove the motors. Empty if that is not known."""
        return self.logged.name if self.kind == "foreign" else "quat_control"

    @property
    def settings(self) -> dict[str, Any]:
        """The parameters of whoever flew, as they stood at the end."""
        if self.kind == "foreign" or self.dispatcher is None:
            return dict(self.logged.parameters)
        return self.dispatcher.params.values()

    @property
    def chosen_settings(self) -> dict[str, Any]:
        """Those worth showing: ours that are not the vehicle's defaults, or another's gains."""
        if self.kind == "foreign" or self.vehicle is None:
            return {}
        defaults = default_params(self.vehicle).values()
        return {name: value for name, value in self.settings.items() if value != defaults.get(name)}

    @property
    def shadowed(self) -> bool:
        return any(span.name == SHADOW for span in self.modes)

    @property
    def thinned(self) -> bool:
        return self._envelope.stride > 1

    def finish(self) -> None:
        """Measure the last samples. Call it before reading the results."""
        self._flush(last=True)

    def rows(self) -> Array:
        """Return the outline, with the columns of `samples`."""
        return self._envelope.rows

    def _add(self, sample: ImuSample, output: Output) -> None:
        step_s = output.time_s - self._start_s - self._last_s
        if not self._count or step_s < 0.0:  # A clock that restarts is joined on.
            self.clock_restarts += self._count > 0
            self._start_s, step_s = output.time_s - self._last_s, nan
        self._last_s = time_s = output.time_s - self._start_s
        self._count += 1

        chosen = self.dispatcher.params.output if self.dispatcher else None
        shadow, flying = bool(chosen and chosen.shadow), output.mode not in _NOT_FLYING
        theirs = self.logged.advance(output.time_s, time_s)
        ours = not shadow and self._kind != "foreign"
        target = (output.target_wxyz if flying else None) if ours else theirs
        driven = ours and flying and (chosen is None or chosen.level == "motors")
        self._note(time_s, SHADOW if shadow else output.mode.value, () if shadow else output.faults)
        if ours and output.faults:
            self.rotor_failures.add(time_s, output)
        self._rows.extend(
            (
                time_s,
                step_s,
                driven,
                ours and output.mode is Mode.POSITION,
                output.saturated,
                *output.orientation_wxyz,
                *(target or _NO_TARGET),
                *sample.rate_rad_s,
                *(output.disturbance_torque_nm if driven else _NOWHERE),
                *(output.disturbance_force_n if driven else _NOWHERE),
                *(output.position_m or _NOWHERE),
                *((ours and output.target_position_m) or _NOWHERE),
                *(output.joints_rad or _NO_JOINTS),
                *output.thrusts_n,
                *_NO_THRUSTS[len(output.thrusts_n) :],
                bool(self.dispatcher and self.dispatcher.autopilot.supervisor.excitation.active),
                ours and SOFTENED in output.faults,
            )
        )
        if len(self._rows) >= _BATCH:
            self._flush(last=False)

    def _note(self, time_s: float, mode: str, faults: tuple[str, ...]) -> None:
        if len(self.modes) < _MAX_SPANS:
            if self.modes:
                self.modes[-1].end_s = time_s
            if not self.modes or self.modes[-1].name != mode:
                self.modes.append(Span(mode, time_s, time_s))
        if faults or self._open:
            for span in self._open.values():
                span.end_s = time_s
            self._open = {name: span for name, span in self._open.items() if name in faults}
            for name in faults:
                if name not in self._open:
                    span = self._open[name] = Span(name, time_s, time_s)
                    if len(self.faults) < _MAX_SPANS or all(name != f.name for f in self.faults):
                        self.faults.append(span)

    def _flush(self, last: bool) -> None:
        rows = s.completed(np.array(self._rows).reshape(-1, s.GATHERED))
        self._rows = array("d")
        if self.dispatcher and any(rpy := self.dispatcher.params.estimator.mounting_rpy_deg):
            rows[:, s.GYRO] = rows[:, s.GYRO] @ np.array(to_matrix(mounting_rotation(rpy))).T
        self._envelope.add(rows)
        self.totals.add(rows)
        rows = self._sound_rows(rows, last)
        self.saturated_when_sound += int((rows[:, s.SATURATED] * rows[:, s.DRIVEN]).sum())
        self.windows.add(rows, last)
        self.steps.add(rows, last)

    def _sound_rows(self, rows: Array, last: bool) -> Array:
        """Leave out the time with a failed rotor, whose spin says nothing of the gains.

        The newest rows wait for the next batch, in which a rotor may yet be named.
        """
        rows = np.concatenate([self._unjudged, rows])
        waiting = (rows[:, s.TIME] > self._last_s - UNNAMED_S) & (not last)
        waiting[: -_BATCH // s.GATHERED] = False
        self._unjudged = rows[waiting]
        return np.asarray(rows[~waiting & ~self.rotor_failures.during(rows[:, s.TIME])])


def differing_settings(traces: Sequence[Trace]) -> dict[str, list[Any]]:
    """Return each flight's value of the parameters that differ. None where it has no such one."""
    tables = [trace.settings for trace in traces]
    names = dict.fromkeys(name for table in tables for name in table)
    held = {name: [table[name] for table in tables if name in table] for name in names}
    return {
        name: [table.get(name) for table in tables]
        for name, values in held.items()
        if any(value != values[0] for value in values[1:])
    }


def replay_trace(label: str, log: FlightLog, dispatcher: Dispatcher, as_flown: bool) -> Trace:
    """Return a trace for a replay of this log, with the vehicle and settings flown or others."""
    kind: Kind = "foreign" if log.keyframe is None else "flown" if as_flown else "changed"
    # In our own recording, the motor commands are another autopilot's only if it starts in shadow.
    theirs = kind == "foreign" or dispatcher.params.output.shadow
    logged = LoggedAutopilot(log.targets(), log.motors()) if theirs else None
    return Trace(label, dispatcher, kind, logged)
