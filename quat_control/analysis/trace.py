"""Gather what a report shows, as the samples go by."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import Any, Literal, NamedTuple

import numpy as np

from quat_control.analysis import samples as s
from quat_control.analysis.envelope import Array
from quat_control.analysis.excerpts import Excerpts
from quat_control.analysis.finding import Advice
from quat_control.analysis.fixes import Fixes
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
from quat_control.control.faults import SOFTENED
from quat_control.logs.inference import differencing
from quat_control.logs.log import FlightLog
from quat_control.rotations import to_matrix
from quat_control.rotations.floats import ZERO, Quat, Vec3, as_rotation
from quat_control.state import Event, Fix, ImuSample, Mode, Output, Reply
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
        self.from_s = 0.0
        """When the first sample that is kept came."""
        self.cut_short = False
        """Whether the recording goes on after the last sample that is kept."""
        self.has_gyro = True
        """False where the rates are only the differences of the attitude."""
        self.has_attitude = False
        self.recorded_settings: Mapping[str, Any] = {}
        """Those flown, where they are not the dispatcher's."""
        self.advice: dict[str, Advice] = {}
        """By the title of a finding: what the simulator has to say, once it has been asked."""
        self.dropped = self.clock_restarts = 0
        self.totals, self.steps = Totals(), Steps()
        self.rotor_failures = RotorFailures()
        self.timeline, self.excerpts, self.fixes = Timeline(), Excerpts(), Fixes()
        self._unjudged: Array = np.empty((0, s.WIDTH))
        self.windows = Windows(vehicle.effectiveness[0] if vehicle else 1.0)
        self.detail = Detail()
        self._rows = array("d")
        self._count, self._finished_at, self._started = 0, -1, False
        self._start_s = self._last_s = 0.0
        self._open: dict[str, Span] = {}
        self._top_speed_rad_s = vehicle.motors.max_speed_rad_s if vehicle else nan

    def __len__(self) -> int:
        return self._count

    def __call__(self, event: Event, result: Output | Reply | None) -> None:
        if isinstance(event, Fix):
            self.fixes.add(event)
        if not isinstance(result, Output):
            return
        if isinstance(event, ImuSample) and result.fresh:
            self._add(event, result)
        elif not self._is_kept(self._last_s):
            return
        elif isinstance(event, ImuSample):
            self.dropped += 1
        elif result.fresh and self.kind != "foreign":  # A watchdog has stopped the motors.
            self._note(self._last_s, result.mode.value, result.faults)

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
        if self._finished_at != self._count:
            self._finished_at = self._count
            self._flush(last=True)
            self._take_their_account()

    def _is_kept(self, time_s: float) -> bool:
        return self.between is None or self.between[0] <= time_s <= self.between[1]

    def _add(self, sample: ImuSample, output: Output) -> None:
        step_s = output.time_s - self._start_s - self._last_s
        if not self._started or step_s < 0.0:  # A clock that restarts is joined on.
            if self._started and self._is_kept(self._last_s):
                self.clock_restarts += 1
            if self._rows and self.logged.motors:
                self._flush(last=False)  # Their stamps are on the clock that has just ended.
            self._start_s, step_s, self._started = output.time_s - self._last_s, nan, True
        self._last_s = time_s = output.time_s - self._start_s
        their_target, fixed_m = (
            self.logged.target(output.time_s),
            self.fixes.position_at(output.time_s),
        )
        if not self._is_kept(time_s):
            self.cut_short = self._count > 0
            return
        self.from_s = self.from_s if self._count else time_s
        self._count += 1

        autopilot = self.dispatcher.autopilot if self.dispatcher else None
        chosen = autopilot.params.output if autopilot else None
        shadow, foreign = bool(chosen and chosen.shadow), self.kind == "foreign"
        ours = not shadow and not foreign
        flying = ours and output.mode not in _NOT_FLYING
        driven = flying and (chosen is None or chosen.level == "motors")
        airborne = flying and (autopilot is None or autopilot.estimate.airborne)
        self.has_attitude |= autopilot is None or autopilot.estimator.attitude.known
        if not foreign:
            self._note(time_s, SHADOW if shadow else output.mode.value, output.faults * ours)
        if ours and output.faults:
            self.rotor_failures.add(time_s, output)
        # In an open-loop replay our estimator is misled, by a thrust that was never flown.
        position_m = output.position_m if self.kind == "flown" else fixed_m
        speeds = output.speeds_rad_s
        self._rows.extend(
            (
                time_s,
                step_s,
                driven,
                ours and output.mode is Mode.POSITION,
                output.saturated,
                *((foreign and self._as_logged(sample)) or output.orientation_wxyz),
                *((output.target_wxyz if flying else not ours and their_target) or _NO_TARGET),
                *sample.rate_rad_s,
                *(output.disturbance_torque_nm if driven else _NOWHERE),
                *(output.disturbance_force_n if driven else _NOWHERE),
                *(position_m or _NOWHERE),
                *((ours and output.target_position_m) or _NOWHERE),
                *(output.joints_rad or _NO_JOINTS),
                *output.thrusts_n,
                *_NO_THRUSTS[len(output.thrusts_n) :],
                bool(autopilot and autopilot.supervisor.excitation.active),
                ours and SOFTENED in output.faults,
                *(sample.accel_m_s2 or _NOWHERE),
                not ours,
                airborne,
                sum(speeds) / len(speeds) / self._top_speed_rad_s if airborne else nan,
                *(output.target_rate_rad_s if flying else _NOWHERE),
            )
        )
        if len(self._rows) >= _BATCH:
            self._flush(last=False)

    def _as_logged(self, sample: ImuSample) -> Quat | None:
        """Return the attitude that another autopilot flew by, which our estimator may distrust."""
        q = sample.orientation_wxyz
        return as_rotation(q) if q and self.logged.onboard and not any(self._mounting_deg) else None

    @property
    def _mounting_deg(self) -> Vec3:
        return self.dispatcher.params.estimator.mounting_rpy_deg if self.dispatcher else ZERO

    def _take_their_account(self) -> None:
        """Bring another autopilot's modes, failsafes and messages onto the flight's time."""
        if not (onboard := self.logged.onboard):
            return
        start_s, from_s, to_s = self._start_s, self.from_s, self.totals.duration_s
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
        rows, self._rows = np.array(self._rows).reshape(-1, s.GATHERED), array("d")
        rows[~np.isfinite(rows)] = nan
        self.logged.fill(rows, self._start_s)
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
