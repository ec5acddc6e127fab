"""Draw one sensor fault for a flight, from its seed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quat_control.sim.plant.params import PlantParams
from quat_control.sim.scenario.actions import Move
from quat_control.sim.scenario.faults import OF_THE_FIX, Fault
from quat_control.sim.scenario.scenario import Scenario

_STREAM = 0xFA17  # Keeps these draws apart from the variations.
_WITHIN_S = 3.0  # Of the start of the last move.
_ANY, _ONE, _WHOLE = ("all", "x", "y", "z"), ("x", "y", "z"), ("all",)
_SIGNED = ("bias", "jump", "drift", "wrong_heading")
_TYPED_DECIMALS = 3


class Draw(NamedTuple):
    """Sizes and lengths are drawn evenly in the logarithm."""

    sensor: str
    kind: str
    axes: tuple[str, ...] = _WHOLE
    sizes: tuple[float, float] | None = None
    fresh_stamps: bool = False
    lengths_s: tuple[float, float] = (0.1, 5.0)
    lasting_share: float = 0.5  # Of these faults, those that never end.


DRAWS = (
    Draw("fix", "freeze"),
    Draw("fix", "dropout"),
    Draw("fix", "delay", sizes=(0.05, 1.0)),
    Draw("fix", "delay", sizes=(0.05, 0.5), fresh_stamps=True),
    Draw("fix", "reverse", _ONE),
    Draw("fix", "scale", _WHOLE, (0.5, 2.0)),
    Draw("position", "freeze", _ANY),
    Draw("position", "jump", _ANY, (0.2, 20.0)),
    Draw("position", "drift", _ONE, (0.02, 0.2)),
    Draw("velocity", "freeze", _ANY),
    Draw("velocity", "bias", _ANY, (0.1, 2.0)),
    Draw("velocity", "reverse", _ONE),
    Draw("heading", "jump", sizes=(10.0, 180.0)),
    Draw("heading", "wrong_heading", sizes=(10.0, 180.0)),
    Draw("heading", "drift", sizes=(0.5, 5.0)),
    Draw("gyro", "freeze", _ONE),
    Draw("gyro", "bias", _ANY, (0.02, 0.3)),
    Draw("gyro", "reverse", _ONE),
    Draw("accelerometer", "freeze", _ANY),
    Draw("accelerometer", "bias", _ANY, (0.1, 2.0)),
    Draw("accelerometer", "scale", _WHOLE, (0.8, 1.25)),
    Draw("accelerometer", "dropout"),
    Draw("orientation", "bias", ("x", "y"), (1.0, 10.0)),
    Draw("orientation", "wrong_heading", sizes=(10.0, 180.0)),
    # Nothing can fly without its IMU, so the whole of it fails only for a moment.
    Draw("imu", "freeze", lengths_s=(0.02, 0.2), lasting_share=0.0),
    Draw("imu", "dropout", lengths_s=(0.02, 0.2), lasting_share=0.0),
)


def random_fault(scenario: Scenario, plant: PlantParams, seed: int) -> Fault:
    rng = np.random.default_rng([seed, _STREAM])

    def between(low: float, high: float) -> float:
        return round(float(low * (high / low) ** rng.uniform()), _TYPED_DECIMALS)

    draws = [draw for draw in DRAWS if _has(plant, draw.sensor)]
    draw = draws[rng.integers(len(draws))]
    moves = [at_s for at_s, action in scenario.events if isinstance(action, Move)]
    from_s = max(moves or [at_s for at_s, _ in scenario.events], default=0.0)
    at_s = round(
        float(from_s + rng.uniform(0.0, min(_WITHIN_S, scenario.duration_s - from_s))),
        _TYPED_DECIMALS,
    )
    sign = -1.0 if draw.kind in _SIGNED and rng.uniform() < 0.5 else 1.0
    return Fault(
        at_s=min(at_s, scenario.duration_s),
        sensor=draw.sensor,
        kind=draw.kind,
        size=sign * between(*draw.sizes) if draw.sizes else None,
        axis=draw.axes[rng.integers(len(draw.axes))],
        for_s=None if rng.uniform() < draw.lasting_share else between(*draw.lengths_s),
        fresh_stamps=draw.fresh_stamps,
    )


def _has(plant: PlantParams, sensor: str) -> bool:
    if sensor == "velocity":
        return plant.odometry.source == "odom"
    if sensor == "orientation":
        return plant.imu.orientation
    return sensor not in OF_THE_FIX or plant.odometry.source != "none"
