"""What the whole controller does with one set of parameters, and which limits that breaks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from quat_control.config import Params
from quat_control.tuning.tune.hold import Hold, HoldMargins
from quat_control.tuning.tune.margins import Margins
from quat_control.tuning.tune.measures import Response
from quat_control.tuning.tune.objective import Goal, cost


class AxisFigures(NamedTuple):
    response: Response
    margins: Margins


class PositionFigures(NamedTuple):
    response: Hold
    margins: HoldMargins


class Breach(NamedTuple):
    loop: str  # attitude, tilt, yaw or position.
    kind: str
    text: str
    value: float = 0.0


class Figures(NamedTuple):
    params: Params
    axes: dict[str, AxisFigures]
    noise_percent: float
    scenarios: dict[str, tuple[str, ...]]  # The failures of each.
    position: PositionFigures | None = None  # None with no fixes, or with an unstable tilt.

    @property
    def cost(self) -> float:
        """That of the attitude loop."""
        level = self.params.output.level
        tilt, yaw = (cost(name, axis.response, level) for name, axis in self.axes.items())
        return float(tilt**0.75 * yaw**0.25)

    @property
    def whole_cost(self) -> float:
        return self.cost * (self.position.response.cost**0.5 if self.position else 1.0)

    @property
    def failed(self) -> list[str]:
        return [name for name, failures in self.scenarios.items() if failures]

    def broken(self, goal: Goal) -> list[str]:
        """Say which limits are not kept."""
        return [breach.text for breach in self.breaches(goal)]

    def breaches(self, goal: Goal) -> Iterator[Breach]:
        if (noise := self.noise_percent) > goal.noise_percent:
            text = f"motor noise is {noise:.3g}% of hover speed"
            yield Breach(
                "attitude", "noise", f"{text}; the limit is {goal.noise_percent:g}%", noise
            )
        for name, (_, found) in self.axes.items():
            yield from _of_axis(name, found, goal)
        if self.position:
            yield from _of_position(self.position, goal)


def _of_axis(name: str, found: Margins, goal: Goal) -> Iterator[Breach]:
    if not found.gain_up:
        yield Breach(name, "unstable", f"the {name} loop is unstable")
        return
    yield from _of_delay(name, found.delay_s, goal.delay_margin_s)
    if (least := min(found.gain_up, found.gain_down)) < goal.gain_margin:
        kind = "gain_up" if found.gain_up < found.gain_down else "gain_down"
        text = f"the {name} gain margin is {least:.2f}; the limit is {goal.gain_margin:g}"
        yield Breach(name, kind, text, least)


def _of_delay(name: str, found_s: float, limit_s: float) -> Iterator[Breach]:
    if found_s < limit_s:
        text = f"the {name} delay margin is {1e3 * found_s:.1f} ms"
        yield Breach(name, "delay", f"{text}; the limit is {1e3 * limit_s:g} ms", found_s)


def _of_position(figures: PositionFigures, goal: Goal) -> Iterator[Breach]:
    response, found = figures
    if not found.mass:
        yield Breach("position", "unstable", "the position loop does not come to rest")
        return
    if (noise := response.noise_percent) > (limit := goal.hold_noise_percent):
        text = f"motor noise holding a place is {noise:.3g}% of hover speed"
        yield Breach("position", "noise", f"{text}; the limit is {limit:g}%", noise)
    yield from _of_delay("position", found.delay_s, goal.hold_delay_margin_s)
    if found.mass < goal.mass_margin:
        text = f"the position mass margin is {found.mass:.2f}; the limit is {goal.mass_margin:g}"
        yield Breach("position", "mass", text, found.mass)
    if not found.on_pose:
        yield Breach("position", "pose", "the position loop does not come to rest on pose alone")
    if not found.without_accelerometer:
        text = "the position loop does not come to rest without the accelerometer"
        yield Breach("position", "fallback", text)
