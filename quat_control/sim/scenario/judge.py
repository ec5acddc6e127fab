"""Decide from the true state whether a flight passed, and sum it up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from math import degrees, hypot, inf
from typing import Any, Final, NamedTuple

import numpy as np

from quat_control.rotations.floats import Quat, tilt_of
from quat_control.sim.plant.truth import Truth
from quat_control.sim.scenario.actions import Disturb, Fade, KillRotor
from quat_control.sim.scenario.history import Array, History, Recorder, Reference
from quat_control.sim.scenario.limits import Check
from quat_control.sim.scenario.scenario import Scenario
from quat_control.state import Reply, Request
from quat_control.vehicle import Vehicle

CRASH_SPEED_M_S: Final = 2.0
CRASH_TILT_DEG: Final = 60.0
_SATURATED_WITHIN: Final = 1e-4  # Of the top speed, from idle or from the top.
_AT_REST_S: Final = 0.5  # On the ground with the motors stopped for this long, it has landed.
_INSTANT_S: Final = 1e-6


class Raised(NamedTuple):
    """A fault in the controller's words, and when it first said so."""

    text: str
    time_s: float


@dataclass(frozen=True)
class Summary:
    """The outcome of one flight. A figure that does not apply is None."""

    scenario: str
    vehicle: str
    seed: int
    passed: bool
    duration_s: float
    steps: int
    max_tilt_error_deg: float | None
    final_tilt_error_deg: float | None
    final_yaw_error_deg: float | None
    rms_position_error_m: float | None
    final_position_error_m: float | None
    saturated_fraction: float | None
    checks: tuple[Check, ...]
    failures: tuple[str, ...]
    history: History = field(repr=False, compare=False)
    faults: tuple[Raised, ...] = ()
    unexpected_faults: tuple[str, ...] = ()
    touchdown_speed_m_s: float | None = None
    travel_m: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: everything but the history."""
        data = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        checks = [check._asdict() for check in self.checks]
        return data | {
            "checks": checks,
            "failures": list(self.failures),
            "faults": [fault._asdict() for fault in self.faults],
            "unexpected_faults": list(self.unexpected_faults),
        }

    def as_text(self) -> str:
        verdict = "passed" if self.passed else "FAILED"
        lines = [
            f"{self.scenario} on {self.vehicle}: {verdict} "
            f"({self.duration_s:.1f} s, {self.steps} steps, seed {self.seed})"
        ]
        missed = [_describe(check) for check in self.checks if not check.passed]
        if fatal := [failure for failure in self.failures if failure not in missed]:
            return "\n  ".join(lines + fatal + self._about_faults())
        lines += [f"{'ok  ' if c.passed else 'FAIL'}  {_describe(c)}" for c in self.checks]
        figures = (
            ("largest tilt error {:.2f} deg", self.max_tilt_error_deg),
            ("rms position error {:.3f} m", self.rms_position_error_m),
            ("saturated {:.1%} of the time", self.saturated_fraction),
        )
        lines.append(", ".join(form.format(value) for form, value in figures if value is not None))
        return "\n  ".join(filter(None, lines + self._about_faults()))

    def _about_faults(self) -> list[str]:
        lines = [
            f"{'UNEXPECTED fault' if text in self.unexpected_faults else 'fault'} "
            f"at {time_s:.2f} s: {text}"
            for text, time_s in self.faults
        ]
        if self.travel_m is not None:
            lines.append(f"travelled {self.travel_m:.2f} m from where the first fault was injected")
        if self.touchdown_speed_m_s is not None:
            lines.append(f"touched down at {self.touchdown_speed_m_s:.2f} m/s")
        return lines


class Judge:
    """Watches one flight. `over` turns true at the scenario's end, or at a fatal failure."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, seed: int) -> None:
        self._scenario, self._vehicle, self._seed = scenario, vehicle, seed
        self._recorder = Recorder(len(vehicle.rotors))
        self._last = Truth()
        self._failure: str | None = None
        self._raised: dict[str, float] = {}
        self._active_s = inf  # When it last flew or ran its motors, once they have run.
        arming = [at_s for at_s, action in scenario.events if action == Request("arm")]
        self._may_stop_s = max(arming, default=inf) if scenario.stop_when_landed else inf
        self._end_s = scenario.duration_s - _INSTANT_S
        self.over = False

    def add(
        self, truth: Truth, reference: Reference, speeds: Sequence[float], target: Quat | None
    ) -> None:
        """Take a sample, the rotor speeds commanded, and the attitude the controller aims at.

        That attitude is the yardstick only where the scenario commands none, and only in flight.
        """
        time_s, on_ground, running = truth.time_s, truth.on_ground, any(speeds)
        self._recorder.add(truth, reference, speeds, target if running and not on_ground else None)
        if on_ground:
            speed, tilt = hypot(*self._last.velocity_m_s), degrees(tilt_of(truth.orientation_wxyz))
            if speed > CRASH_SPEED_M_S or tilt > CRASH_TILT_DEG:
                self.fail(
                    f"crashed at {time_s:.2f} s: it met the ground at {speed:.1f} m/s, "
                    f"tilted {tilt:.0f} deg"
                )
        self._last = truth
        if time_s >= self._end_s:
            self.over = True
        if time_s > self._may_stop_s:
            if running or (self._active_s < inf and not on_ground):
                self._active_s = time_s
            self.over |= time_s - self._active_s >= _AT_REST_S

    def raised(self, faults: Sequence[str]) -> None:
        """Take what the controller says is wrong, as of the latest sample."""
        for text in faults:
            self._raised.setdefault(text, round(self._last.time_s, 6))

    def answered(self, request: Request, reply: Reply) -> None:
        if request.action == "land" and self._last.time_s >= self._scenario.injected_s:
            return  # A failsafe may be bringing it down already. The end of the flight will tell.
        if not reply.success:
            self.fail(f"{request.action} was refused at {self._last.time_s:.2f} s: {reply.message}")

    def fail(self, reason: str) -> None:
        """End the flight. The first reason stands."""
        self._failure, self.over = self._failure or reason, True

    def summary(self) -> Summary:
        history, motors = self._recorder.history(self._scenario.injected_s), self._vehicle.motors
        checks = tuple(limit.check(history) for limit in self._scenario.limits)
        # After a fatal failure, limits that the flight never reached would only bury the cause.
        fatal = self._failure or self._left_undone(history) or self._never_raised()
        failures = (fatal,) if fatal else tuple(_describe(c) for c in checks if not c.passed)
        touchdowns, travel = (
            _applicable(history.measure(name)) for name in ("touchdown_speed_m_s", "travel_m")
        )
        tilt, yaw, position = (
            _applicable(history.measure(name))
            for name in ("tilt_error_deg", "yaw_error_deg", "position_error_m")
        )
        speeds = history.speeds_rad_s[history.speeds_rad_s.any(axis=1) & (history.on_ground == 0)]
        margin = _SATURATED_WITHIN * motors.max_speed_rad_s
        at_end = (speeds > motors.max_speed_rad_s - margin) | (
            speeds < motors.min_speed_rad_s + margin
        )
        return Summary(
            scenario=self._scenario.name,
            vehicle=self._vehicle.name,
            seed=self._seed,
            passed=not failures,
            duration_s=round(self._last.time_s, 6),
            steps=len(history.time_s),
            max_tilt_error_deg=float(tilt.max()) if len(tilt) else None,
            final_tilt_error_deg=float(tilt[-1]) if len(tilt) else None,
            final_yaw_error_deg=float(yaw[-1]) if len(yaw) else None,
            rms_position_error_m=float(np.sqrt(np.mean(position**2))) if len(position) else None,
            final_position_error_m=float(position[-1]) if len(position) else None,
            saturated_fraction=float(at_end.any(axis=1).mean()) if len(speeds) else None,
            checks=checks,
            failures=failures,
            history=history,
            faults=tuple(Raised(*entry) for entry in self._raised.items()),
            unexpected_faults=self._unexpected(),
            touchdown_speed_m_s=float(touchdowns.max()) if len(touchdowns) else None,
            travel_m=float(travel.max()) if len(travel) else None,
        )

    def _never_raised(self) -> str | None:
        for words in self._scenario.expect_faults:
            if not any(_says(text, words) for text in self._raised):
                return f"the controller raised no fault that says '{words}'"
        return None

    def _unexpected(self) -> tuple[str, ...]:
        """Return the faults that were raised before any was injected, and not expected."""
        scenario = self._scenario
        return tuple(
            text
            for text, time_s in self._raised.items()
            if time_s < scenario.injected_s - _INSTANT_S
            and not any(_says(text, words) for words in scenario.expect_faults)
        )

    def _left_undone(self, history: History) -> str | None:
        if not self.over:
            return f"stopped at {self._last.time_s:.2f} s of {self._scenario.duration_s:g} s"
        if not history.speeds_rad_s.any():
            return "the motors never ran; the scenario needs 'request: arm'"
        asked = [
            action
            for _, action in self._scenario.events
            if not isinstance(action, Disturb | Fade | KillRotor)
        ]
        if Request("takeoff") in asked and history.on_ground[1:].all():
            return "it never left the ground"
        landed = self._last.on_ground and not history.speeds_rad_s[-1].any()
        if (asked[-1:] == [Request("land")] or self._scenario.stop_when_landed) and not landed:
            return "it had not landed and stopped its motors by the end"
        return None


def _says(text: str, words: str) -> bool:
    return words.casefold() in text.casefold()


def _applicable(values: Array) -> Array:
    return np.asarray(values[~np.isnan(values)])


def _describe(check: Check) -> str:
    value = "no value" if check.value is None else f"{check.value:.3g}"
    return f"{check.name}: {value} (limit {check.limit:g})"
