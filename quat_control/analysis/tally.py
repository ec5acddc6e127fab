"""The figures of a replay's summary. It sees every sample, and so is compiled."""

from __future__ import annotations

from math import radians
from typing import Final

from quat_control.control.estimation.attitude import DEFERRED
from quat_control.control.pipeline import Pipeline
from quat_control.rotations.floats import tilt_of
from quat_control.state import Mode, Output

_SIDEWAYS_RAD: Final = radians(60.0)


class Tally:
    def __init__(self) -> None:
        self.samples = self.commands = self.saturated = self.sideways = 0
        self.duration_s = self.max_tilt_rad = self.max_thrust_n = 0.0
        self.unknown = ""
        """Why the attitude is not known, while it is not."""
        self.deferred = False
        """Whether a change of the estimator had to wait for the end of a flight."""
        self.oriented = False
        """Whether the last sample was answered, with a known attitude."""
        self.disarmed = True
        self._estimated = self._recorded = 0
        self._last_s = 0.0

    @property
    def attitude_source(self) -> str | None:
        """Where the attitude mostly came from, if it was ever known."""
        if self._estimated > self._recorded:
            return "estimated"
        return "recorded" if self._recorded else None

    def add(self, autopilot: Pipeline, output: Output) -> None:
        """Take the answer to a sample."""
        self.samples += 1
        self.oriented = False
        if not output.fresh:
            return
        if self.commands and output.time_s > self._last_s:
            self.duration_s += output.time_s - self._last_s
        self._last_s = output.time_s
        self.commands += 1
        if output.saturated:
            self.saturated += 1
        for thrust_n in output.thrusts_n:
            self.max_thrust_n = max(self.max_thrust_n, thrust_n)
        self.disarmed = autopilot.mode is Mode.DISARMED
        if output.faults and autopilot.estimator.armed and DEFERRED in output.faults:
            self.deferred = True

        attitude = autopilot.estimator.attitude
        self.oriented, self.unknown = attitude.known, "" if attitude.known else attitude.trouble
        if attitude.known:
            self._add_attitude(tilt_of(output.orientation_wxyz), attitude.estimating)

    def _add_attitude(self, tilt_rad: float, estimated: bool) -> None:
        if estimated:
            self._estimated += 1
        else:
            self._recorded += 1
        self.max_tilt_rad = max(self.max_tilt_rad, tilt_rad)
        if tilt_rad > _SIDEWAYS_RAD:
            self.sideways += 1
