"""Gather what a report shows, as the samples go by."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import Any, Literal, NamedTuple

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array
from quat_control.analysis.excerpts import Excerpts
from quat_control.analysis.finding import Advice
from quat_control.analysis.gatherer import BATCH_ROWS, Gatherer
from quat_control.analysis.logged_autopilot import LoggedAutopilot
from quat_control.analysis.page.detail import Detail
from quat_control.analysis.rotor_failures import UNNAMED_S, RotorFailures
from quat_control.analysis.steps import Steps
from quat_control.analysis.their_parameters import gains_and_filters
from quat_control.analysis.timeline import Timeline
from quat_control.analysis.totals import Totals
from quat_control.analysis.windows import Windows
from quat_control.config import default_params
from quat_control.control import Dispatcher
from quat_control.control.estimation.mounting import mounting_rotation
from quat_control.logs.inference import differencing
from quat_control.logs.log import FlightLog
from quat_control.rotations import to_matrix
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.state import Event, Fix, ImuSample, Output, Reply
from quat_control.vehicle import Vehicle

Kind = Literal["flown", "changed", "foreign"]
"""Our controller flew it; flew it, but is replayed with other settings; or never flew it."""

SHADOW = "shadow"
_MAX_SPANS = 1000


@dataclass
class Span:
    name: str
    start_s: float
    end_s: float


class Note(NamedTuple):
    """A message that another autopilot wrote into its log."""

    time_s: float
    text: str
    level: str  # error, warning or info.

    @property
    def serious(self) -> bool:
        return self.level != "info"


class Trace:
    """A listener that measures every sample, and keeps the outline of each quantity for charts.

    Time counts from the first command. `summary` is shown in the report's table. The `dispatcher`
    listened to, if given, tells of shadow mode, the present gains and the causes of dropped input.
    The rotors' layout is that of `vehicle`, or else the dispatcher's. Where our controller did not
    fly, the setpoints, modes, failsafes and messages are those of the `logged` autopilot. Only the
    samples `between` two times are kept.
    """

    def __init__(
        self,
        label: str,
        dispatcher: Dispatcher | None = None,
        kind: Kind = "flown",
        logged: LoggedAutopilot | None = None,
        vehicle: Vehicle | None = None,
        between: tuple[float, float] | None = None,
    ) -> None:
        self.label, self.dispatcher, self.kind, self.between = label, dispatcher, kind, between
        self.vehicle = vehicle = vehicle or (dispatcher.vehicle if dispatcher else None)
        self.logged = logged or LoggedAutopilot()
        self.summary: dict[str, Any] = {}
        self.modes: list[Span] = []
        self.faults: list[Span] = []
        self.messages: list[Note] = []
        self.has_gyro = True
        """False where the rates are only the differences of the attitude."""
        self.recorded_settings: Mapping[str, Any] = {}
        """Those flown, where they are not the dispatcher's."""
        self.advice: dict[str, Advice] = {}
        """By the title of a finding: what the simulator has to say, once it has been asked."""
        self.dropped = 0
        self.totals, self.steps = Totals(), Steps()
        self.rotor_failures = RotorFailures()
        self.timeline, self.excerpts = Timeline(), Excerpts()
        self._unjudged: Array = np.empty((0, s.WIDTH))
        self.windows = Windows(vehicle.effectiveness[0] if vehicle else 1.0, kind == "flown")
        self.detail = Detail()
        self._gatherer = Gatherer(
            kind,
            between,
            vehicle.motors.max_speed_rad_s if vehicle else nan,
            self.logged.targets,
            self.logged.onboard is not None,
        )
        self.fixes = self._gatherer.fixes
        self._finished_at = -1
        self._open: dict[str, Span] = {}

    def __len__(self) -> int:
        return self._gatherer.count

    def __call__(self, event: Event, result: Output | Reply | None) -> None:
        if isinstance(result, Output):
            self.add(event, result)
        elif isinstance(event, Fix):
            self.fixes.add(event)

    def add(self, event: Event, output: Output) -> None:
        """Take a sample or a watchdog's word, and the answer to it."""
        gatherer = self._gatherer
        if isinstance(event, ImuSample) and output.fresh:
            # Another's motor commands are placed by their stamps, so a batch must have one clock.
            if gatherer.is_due(output.time_s, self.logged.motors is not None):
                self._flush(last=False)
            autopilot = self.dispatcher.autopilot if self.dispatcher else None
            if gatherer.add(event, output, autopilot) and self.kind != "foreign":
                self._note_ours(output)
        elif not gatherer.is_kept:
            return
        elif isinstance(event, ImuSample):
            self.dropped += 1
        elif output.fresh and self.kind != "foreign":  # The watchdog has stopped the motors.
            self._note(gatherer.last_s, output.mode.value, output.faults)

    @property
    def from_s(self) -> float:
        """When the first sample that is kept came."""
        return self._gatherer.from_s

    @property
    def cut_short(self) -> bool:
        """Whether the recording goes on after the last sample that is kept."""
        return self._gatherer.cut_short

    @property
    def has_attitude(self) -> bool:
        return self._gatherer.has_attitude

    @property
    def clock_restarts(self) -> int:
        return self._gatherer.clock_restarts

    @property
    def aimed(self) -> bool:
        """Whether there is an attitude setpoint that the vehicle was really flown to."""
        return bool(self.totals.counts[0])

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
        if self.kind == "foreign":
            logged = self.logged.parameters.items()
            return {name: v for name, v in logged if isinstance(v, str) or isfinite(v)}
        if self.kind == "flown" and self.dispatcher:
            return self.dispatcher.params.values()
        recorded = self.recorded_settings.items()
        return {name: tuple(v) if isinstance(v, list) else v for name, v in recorded}

    @property
    def chosen_settings(self) -> dict[str, Any]:
        """Those worth showing: ours that are not the vehicle's defaults, or another's gains."""
        if self.kind == "foreign" or self.vehicle is None:
            return gains_and_filters(self.logged.name, self.settings)
        defaults = default_params(self.vehicle).values()
        return {name: value for name, value in self.settings.items() if value != defaults.get(name)}

    @property
    def shadowed(self) -> bool:
        return any(span.name == SHADOW for span in self.modes)

    def finish(self) -> None:
        """Measure the last samples. Call it before reading the results."""
        if self._finished_at != len(self):
            self._finished_at = len(self)
            self._flush(last=True)
            self._take_their_account()

    def _note_ours(self, output: Output) -> None:
        time_s = self._gatherer.last_s
        if self._gatherer.shadow:
            self._note(time_s, SHADOW, ())
            return
        self._note(time_s, output.mode.value, output.faults)
        if output.faults:
            self.rotor_failures.add(time_s, output)

    @property
    def _mounting_deg(self) -> Vec3:
        return self.dispatcher.params.estimator.mounting_rpy_deg if self.dispatcher else ZERO

    def _take_their_account(self) -> None:
        """Bring another autopilot's modes, failsafes and messages onto the flight's time."""
        if not (onboard := self.logged.onboard):
            return
        start_s, from_s, to_s = self._gatherer.start_s, self.from_s, self.totals.duration_s
        earliest_s, latest_s = self.between or (-inf, inf)

        def clipped(stamp_s: float) -> float:
            return min(max(stamp_s - start_s, from_s), to_s)

        def spans(entries: Iterable[tuple[str, float, float]]) -> list[Span]:
            kept = [e for e in entries if e[2] - start_s > from_s and e[1] - start_s <= latest_s]
            return [Span(name, clipped(a), clipped(b)) for name, a, b in kept[:_MAX_SPANS]]

        self.modes = spans(self.logged.modes())
        self.faults = spans((f[0], f[1], inf if f[2] is None else f[2]) for f in onboard.failsafes)
        texts = [text for text in onboard.texts if earliest_s <= text.time_s - start_s <= latest_s]
        texts = sorted(sorted(texts, key=lambda text: text.level == "info")[:_MAX_SPANS])
        self.messages = [Note(clipped(text.time_s), text.text, text.level) for text in texts]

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
        rows = np.frombuffer(self._gatherer.take()).reshape(-1, s.GATHERED)
        rows[np.isinf(rows)] = nan
        rows = np.asfortranarray(rows)  # Nearly all that follows works down a few columns.
        self.logged.fill(rows, self._gatherer.start_s)
        rows = s.completed(rows)
        if any(self._mounting_deg):
            turn = np.array(to_matrix(mounting_rotation(self._mounting_deg))).T
            rows[:, s.GYRO], rows[:, s.ACCEL] = rows[:, s.GYRO] @ turn, rows[:, s.ACCEL] @ turn
        self.detail.add(rows)
        self.totals.add(rows)
        self.timeline.add(rows, last)
        self.excerpts.add(rows, last)
        rows = self._sound_rows(rows, last)
        self.windows.add(rows, last)
        self.steps.add(rows, last)

    def _sound_rows(self, rows: Array, last: bool) -> Array:
        """Leave out the time with a failed rotor, whose spin says nothing of the gains.

        The newest rows wait for the next batch, in which a rotor may yet be named.
        """
        rows = s.joined(self._unjudged, rows)
        waiting = (rows[:, s.TIME] > self._gatherer.last_s - UNNAMED_S) & (not last)
        waiting[:-BATCH_ROWS] = False
        self._unjudged = s.chosen(rows, waiting)
        return s.chosen(rows, ~waiting & ~self.rotor_failures.during(rows[:, s.TIME]))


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


def replay_trace(
    label: str,
    log: FlightLog,
    dispatcher: Dispatcher,
    as_flown: bool,
    between: tuple[float, float] | None = None,
) -> Trace:
    """Return a trace for a replay of this log, with the vehicle and settings flown or others."""
    kind: Kind = "foreign" if log.keyframe is None else "flown" if as_flown else "changed"
    # In our own recording, the motor commands are another autopilot's only if it starts in shadow.
    logged = None
    if kind == "foreign" or dispatcher.params.output.shadow:
        logged = LoggedAutopilot(log.targets(), log.motors(), log.onboard())
    trace = Trace(label, dispatcher, kind, logged, between=between)
    trace.has_gyro = differencing.INFERENCE not in log.inferences
    trace.recorded_settings = log.keyframe.params if log.keyframe else {}
    return trace
