"""The setpoints and motor commands of the autopilot that flew, read in step with the samples."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from quat_control.analysis.envelope import Array, Envelope
from quat_control.logs.log import MotorCommands, Target
from quat_control.rotations.floats import Quat

_STALE_S = 0.5
_IDLE = 0.05  # Up to this share of full thrust, it is not trying to fly.
_PWM_ZERO, _PWM_RANGE = 1000.0, 1000.0


class LoggedAutopilot:
    def __init__(
        self, targets: Iterable[Target] = (), motors: Iterable[MotorCommands] = ()
    ) -> None:
        self.name = ""
        self.parameters: dict[str, float] = {}
        self.unit = ""
        """Of its motor commands. Empty if there were none."""
        self.running = 0
        """How many of those had all motors above idle."""
        self._targets, self._motors = iter(targets), iter(motors)
        self._next_target, self._next_motors = next(self._targets, None), next(self._motors, None)
        self._target: Target | None = None
        self.motor_count = len(self._next_motors.values) if self._next_motors else 0
        self._envelope = Envelope(1 + self.motor_count)
        self._rows: list[tuple[float, ...]] = []
        self._sum = np.zeros(self.motor_count)

    @property
    def motor_names(self) -> list[str]:
        """What that autopilot calls the motor of each column."""
        return [f"motor {index}" for index in range(self.motor_count)]

    def advance(self, stamp_s: float, time_s: float) -> Quat | None:
        """Read up to a sample's stamp, at this time of the flight. Return the setpoint, if any."""
        while (motors := self._next_motors) and motors.time_s <= stamp_s:
            alike = len(motors.values) == self.motor_count and self.unit in ("", motors.unit)
            if alike and stamp_s - motors.time_s < _STALE_S:
                self.unit = motors.unit
                self._rows.append((time_s + motors.time_s - stamp_s, *motors.values))
                if len(self._rows) >= 4096:
                    self._flush()
            self._next_motors = next(self._motors, None)
        while self._next_target and self._next_target.time_s <= stamp_s:
            self._target, self._next_target = self._next_target, next(self._targets, None)
        target = self._target
        if target is None or not 0.0 <= stamp_s - target.time_s <= _STALE_S:
            return None
        idle = target.thrust_fraction is not None and target.thrust_fraction <= _IDLE
        return None if idle else target.orientation_wxyz

    def commands(self) -> Array:
        """Return rows of the time and each motor's command."""
        self._flush()
        return self._envelope.rows

    def means(self) -> tuple[Array, Array]:
        """Return each motor's mean command while running: as logged, and over that of them all."""
        self._flush()
        mean = self._sum / max(self.running, 1)
        effort = mean - (_PWM_ZERO if self.unit == "pwm" else 0.0)
        return mean, effort * self.motor_count / (effort.sum() or 1.0)

    def _flush(self) -> None:
        rows, self._rows = np.array(self._rows).reshape(-1, 1 + self.motor_count), []
        self._envelope.add(rows)
        idle = {"pwm": _PWM_ZERO + 3.0 * _IDLE * _PWM_RANGE, "fraction": 3.0 * _IDLE}
        running = rows[(rows[:, 1:] > idle.get(self.unit, 0.0)).all(axis=1), 1:]
        self.running += len(running)
        self._sum += running.sum(axis=0)
