"""Run the controller over a recording.

Replay is open loop: the vehicle moves as it did, whatever is commanded now.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from math import degrees
from typing import Any

import yaml

from quat_control.analysis.tally import Tally
from quat_control.analysis.trace import Trace, replay_trace
from quat_control.config import Params, default_params
from quat_control.control import Dispatcher, Listener
from quat_control.control.autopilot import LAW
from quat_control.control.estimation.attitude import DEFERRED
from quat_control.control.migration import law_of
from quat_control.errors import InputError
from quat_control.files.yamlfile import parse_yaml
from quat_control.logs.journal import Keyframe
from quat_control.logs.log import Commanded, FlightLog
from quat_control.state import Event, ImuSample, Mode, Output, ParamChange, Reply, Request
from quat_control.vehicle import Vehicle, load_vehicle, vehicle_from

_ARM_ANYWHERE = {"safety.arm_max_tilt_deg": 180.0, "safety.arm_idle": "never"}
# Another's flight does not answer our commands, so it would soon look like a crash or a fly-away.
_UNGUARDED = {
    "safety.crash_time_s": 0.0,
    "safety.astray_time_s": 0.0,
    "safety.soften_gains": False,
    "safety.warn_hover_thrust": 2.0,
    "safety.max_hover_thrust": 2.0,
    "safety.fence_height_m": 1e5,
    "safety.fence_distance_m": 1e7,
    "rotor_failure.detect": False,
}
_OF_THE_COMMANDS = "vehicle", "commands", "max_thrust_n", "saturated_fraction"
_MAX_UNMATCHED = 20_000
_ROUNDING_N = 1e-6


class Replay:
    """One pass over a log. `vehicle` and `overrides` take the place of what was recorded.

    With `as_flown`, listeners are given the recorded thrusts where there are any.
    """

    def __init__(
        self,
        log: FlightLog,
        vehicle: Vehicle | None = None,
        overrides: Mapping[str, Any] | None = None,
        as_flown: bool = False,
    ) -> None:
        self._log, self._overrides, self._as_flown = log, overrides or {}, as_flown
        self._flown = self._recorded_vehicle(log.keyframe, required=vehicle is None)
        self._vehicle = vehicle or self._flown or load_vehicle()
        self.dispatcher = Dispatcher(self._vehicle, self._params(log.keyframe))
        self._listeners: Sequence[Listener] = ()
        self._trace: Trace | None = None
        self._needs_arming = log.keyframe is None
        self.dispatcher.params.updated(self._overrides)  # Refuses a bad one by name and place.
        if log.keyframe:
            self._take_up(log.keyframe)
        self._recorded: dict[int, list[tuple[float, ...]]] = {}
        self._tally = Tally()
        self._compared, self._difference_n = 0, 0.0

    def traced(self, label: str, between: tuple[float, float] | None = None) -> Trace:
        """Return a trace that `run` will fill. It is given the thrusts flown, if it can be."""
        as_flown = self._flown == self._vehicle and not self._overrides
        self._trace = replay_trace(label, self._log, self.dispatcher, as_flown, between)
        return self._trace

    def run(
        self, listeners: Sequence[Listener] = (), on_gap: Callable[[], None] = lambda: None
    ) -> dict[str, Any]:
        """Return the summary. `on_gap` is called when the state is taken from a later keyframe."""
        self._listeners = listeners
        started = False
        for entry in self._log.entries():
            if isinstance(entry, ImuSample):
                self._step(entry)
            elif isinstance(entry, Commanded):
                self._recorded.setdefault(_key(entry.time_s), []).append(entry.thrusts_n)
                if len(self._recorded) > _MAX_UNMATCHED:
                    del self._recorded[next(iter(self._recorded))]
            elif isinstance(entry, Keyframe):
                if started:
                    if self._recorded_vehicle(entry, required=False) != self._flown:
                        self._log.warn("stopped where the controller restarts with another vehicle")
                        break
                    self._take_up(entry)
                    on_gap()
                started = True
            elif isinstance(entry, ParamChange):
                self._change(entry.values)
            else:
                self._handle(entry)
        summary = self._summary()
        if self._trace is not None:
            self._trace.summary = self._details(self._trace, summary)
        return summary

    def _details(self, trace: Trace, summary: dict[str, Any]) -> dict[str, Any]:
        """Figures of commands that were never flown are named so."""
        as_flown = trace.kind == "flown" and summary["compared"]
        unflown = () if as_flown else _OF_THE_COMMANDS
        return {
            **{f"open-loop replay: {k}" if k in unflown else k: v for k, v in summary.items()},
            "thrusters": "as flown" if as_flown else "computed by replay",
            "set": dict(self._overrides),
        }

    def _recorded_vehicle(self, keyframe: Keyframe | None, required: bool) -> Vehicle | None:
        if keyframe is None:
            return None
        try:
            return vehicle_from(parse_yaml(yaml.safe_dump(keyframe.vehicle), "its vehicle"))
        except InputError as error:
            if required:
                raise InputError(f"{self._log.path}: {error}; give one with --vehicle") from None
            return None

    def _params(self, keyframe: Keyframe | None) -> Params:
        params = default_params(self._vehicle)
        if keyframe is None:
            return params.updated(_UNGUARDED).updated(self._overrides).updated(_ARM_ANYWHERE)
        recorded = self._usable(params, keyframe.params)
        missing = [name for name in params.values() if name not in keyframe.params]
        if missing and law_of(keyframe.snapshot) == LAW:  # An older law had fewer parameters.
            self._log.warn(f"the recording lacks {', '.join(missing)}; the default is used")
        if self._flown != self._vehicle:
            # Defaults follow the vehicle, so only what the pilot chose is carried over.
            defaults = default_params(self._flown).values() if self._flown else recorded
            recorded = {name: value for name, value in recorded.items() if value != defaults[name]}
        return params.updated(recorded)

    def _usable(self, params: Params, values: Mapping[str, Any]) -> dict[str, Any]:
        specs = {name: spec for name, spec, _ in params.entries()}
        usable = {}
        for name, value in values.items():
            try:
                usable[name] = specs[name].check(name, value)
            except KeyError:
                self._log.warn(f"the recorded parameter {name} is unknown, and was left out")
            except InputError as error:
                self._log.warn(f"a recorded value was left out: {error}")
        return usable

    def _change(self, values: Mapping[str, Any]) -> None:
        params = self.dispatcher.params
        known = params.values()
        unknown = {name: value for name, value in values.items() if name not in known}
        self._usable(params, unknown)  # For its warning. A bad value is refused as it was then.
        kept = {k: v for k, v in values.items() if k in known and k not in self._overrides}
        if kept:
            self._handle(ParamChange(kept))

    def _take_up(self, keyframe: Keyframe) -> None:
        """Go to a keyframe's state. It holds values derived from the vehicle and the parameters
        of its time, so it suits no other vehicle, and the overrides must come after it.
        """
        self.dispatcher.handle(ParamChange(self._params(keyframe).values()))
        restored = False
        if self._flown == self._vehicle:
            try:
                self.dispatcher.restore(keyframe.snapshot)
                restored = True
            except ValueError:
                self._log.warn(
                    f"the controller's state, saved by release {keyframe.release}, cannot be "
                    "restored, so the commands may differ from those flown"
                )
        self._needs_arming = not restored and keyframe.mode not in (Mode.DISARMED, Mode.KILLED)
        if self._needs_arming:
            self._log.warn("taken up in flight with a new controller, holding level at first")
        if self._overrides:
            self.dispatcher.handle(ParamChange(dict(self._overrides)))

    def _step(self, sample: ImuSample) -> None:
        autopilot, tally, trace = self.dispatcher.autopilot, self._tally, self._trace
        as_flown = output = autopilot.accept_sample(sample.time_s, sample)
        tally.add(autopilot, output)
        if self._recorded and output.fresh and (flown := self._compare(output)):
            as_flown = output._replace(thrusts_n=flown)
        for listener in self._listeners:
            listener(sample, as_flown if self._as_flown else output)
        if trace is not None:
            trace.add(sample, as_flown if trace.kind == "flown" else output)
        if self._needs_arming and tally.oriented:
            if tally.disarmed:
                self._arm()
            # With a journal, only its own requests arm the vehicle from here on.
            self._needs_arming = self._log.keyframe is None

    def _arm(self) -> None:
        values = self.dispatcher.params.values()
        self._handle(ParamChange(_ARM_ANYWHERE))
        reply = self._handle(Request("arm"))
        self._handle(ParamChange({name: values[name] for name in _ARM_ANYWHERE}))
        if isinstance(reply, Reply) and not reply.success and len(self._log.warnings) < 20:
            self._log.warn(f"could not arm: {reply.message}")

    def _handle(self, event: Event) -> Output | Reply | None:
        result = self.dispatcher.handle(event)
        for listener in self._listeners:
            listener(event, result)
        if self._trace is not None:
            self._trace(event, result)
        return result

    def _compare(self, output: Output) -> tuple[float, ...] | None:
        """Return the thrusts that were recorded for this sample, if any."""

        def difference(thrusts: tuple[float, ...]) -> float:
            return max(abs(a - b) for a, b in zip(thrusts, output.thrusts_n, strict=True))

        # The zeros of a watchdog or a shutdown can bear the same stamp as a sample's answer.
        found = self._recorded.pop(_key(output.time_s), [])
        found = [thrusts for thrusts in found if len(thrusts) == len(output.thrusts_n)]
        if self._log.keyframe and any(output.thrusts_n):  # The recorder may have heard only those.
            found = [thrusts for thrusts in found if any(thrusts)]
        if not found:
            return None
        flown = found[0] if output.thrusts_n not in found else output.thrusts_n
        self._compared += 1
        self._difference_n = max(self._difference_n, difference(flown))
        return flown

    def _summary(self) -> dict[str, Any]:
        log, tally, commands = self._log, self._tally, self._tally.commands
        if tally.deferred:
            log.warn(DEFERRED)
        for cause, count in (self.dispatcher.autopilot.dropped + log.refused).most_common(10):
            log.warn(f"dropped {count}: {cause}")
        if tally.unknown:
            log.warn(f"the attitude is not known: {tally.unknown}")
        if log.keyframe is None and tally.sideways > 0.95 * commands:
            log.warn(
                "the tilt is nearly always over 60 deg; if the sensor is not mounted level, give "
                "--set 'estimator.mounting_rpy_deg=[ROLL, PITCH, YAW]'"
            )
        unchanged = not self._overrides and self._flown == self._vehicle
        if unchanged and self._difference_n > _ROUNDING_N and log.keyframe:
            law = law_of(log.keyframe.snapshot)
            why = f", because it flew version {law} of the control law, and this is version {LAW}"
            log.warn(
                f"the commands computed now differ by up to {self._difference_n:.3g} N from those "
                f"that release {log.keyframe.release} recorded" + why * (law != LAW)
            )
        source = tally.attitude_source
        return {
            "topic": log.topic or None,
            "vehicle": self._vehicle.name,
            "samples": tally.samples,
            "commands": commands,
            "dropped": tally.samples - commands,
            "duration_s": tally.duration_s,
            "max_tilt_deg": degrees(tally.max_tilt_rad) if source else None,
            "attitude_source": source,
            "max_thrust_n": tally.max_thrust_n if commands else None,
            "saturated_fraction": tally.saturated / commands if commands else None,
            "compared": self._compared,
            "max_difference_n": self._difference_n if self._compared else None,
            "inferences": list(log.inferences),
            "warnings": list(log.warnings),
        }


def _key(time_s: float) -> int:
    """Microseconds: a float of Unix time is not good to the nanosecond."""
    return round(time_s * 1e6)
