"""The changes that may cure a flight, each with the cause that it would put right."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf, log
from typing import Any, NamedTuple

import numpy as np

from quat_control.analysis.finding import listed, shown
from quat_control.analysis.steps import AXES
from quat_control.analysis.trace import Trace
from quat_control.analysis.vibration import notches_hz
from quat_control.config import Params, default_params
from quat_control.tuning.advice.model import Model

_WRONG_RESPONSE, _WRONG_LAG, _WRONG_DELAY_S = 1.25, 1.3, 0.005
# Lag that the vehicle file lacks is bridged in part as a delay, or more so with a lead and a calm
# observer. These are empirical.
_LAG_AS_DELAY, _LED_LAG_AS_DELAY, _MORE_LEAD, _CALM_DAMPING = 0.5, 0.7, 1.5, 2.5
_SUSPECT, _MOST_SUSPECTS = 1.5, 4  # A gain that is this many times its default, or as much less.
_GAINS = "tilt.", "yaw.", "law.", "filter.", "model.learn_b0", "model.heading_smoothing_s"
_POSITION_GAINS = tuple(f"position.{name}bandwidth_rad_s" for name in ("", "observer_", "force_"))
_OF_TIME = {  # The power of 1 / seconds in each.
    "angle_gain": 1,
    "rate_gain": 1,
    "observer_bandwidth_rad_s": 1,
    "slow_bandwidth_rad_s": 1,
    "braking_rad_s2": 2,
}
_LOWPASSES_HZ = 30.0, 18.0
_SAME_NOTCH_HZ = 3.0
_BROAD_RAD_S = 0.1  # Of shaking that notches would leave.


class Repair(NamedTuple):
    cause: str  # Whole sentences.
    settings: dict[str, Any]


CALMER = Repair("", {"tilt.observer_damping": _CALM_DAMPING})
"""More margin for a late answer, at the price of meeting a gust more slowly."""


def repaired(params: Params, repairs: Sequence[Repair]) -> Params:
    """Return the parameters with these repairs, each value rounded and within its limits."""
    specs = {name: spec for name, spec, _ in params.entries()}
    changes = {name: value for repair in repairs for name, value in repair.settings.items()}
    for name, value in changes.items():
        if specs[name].kind in ("number", "vector"):
            parts = [float(f"{x:.3g}") for x in np.clip(np.atleast_1d(value), *specs[name].limits)]
            changes[name] = parts if specs[name].kind == "vector" else parts[0]
    return params.updated(changes)


def of_the_model(model: Model, params: Params) -> list[list[Repair]]:
    """Return one or more ways to tell the controller what the vehicle is really like."""
    if model.explained is None:
        return [[]]
    response = list(_response(model, params))
    return [response + timing for timing in _timings(model, params)]


def _response(model: Model, params: Params) -> Iterator[Repair]:
    pairs = list(zip(model.response, params.model.b0_scale, strict=True))
    wrong = [axis for axis, (b, b0) in enumerate(pairs) if abs(log(b / b0)) > log(_WRONG_RESPONSE)]
    if not wrong:
        return
    axis = max(wrong, key=lambda axis: abs(log(pairs[axis][0] / pairs[axis][1])))
    b, b0 = pairs[axis]
    cause = f"`model.b0_scale` is {b0:g} in {AXES[axis]}, but the flight shows {b:g}."
    if b0 == 1.0:
        cause = f"It turns as if its inertia were {1.0 / b:.2g} times the vehicle file's."
    values = [pair[axis not in wrong] for axis, pair in enumerate(pairs)]
    settings: dict[str, Any] = {"model.b0_scale": values}
    # The tilt's braking follows b0_scale by itself.
    if (braking := default_params(model.body).yaw.braking_rad_s2) < 0.5 * params.yaw.braking_rad_s2:
        settings["yaw.braking_rad_s2"] = braking
    yield Repair(cause, settings)


def _timings(model: Model, params: Params) -> list[list[Repair]]:
    delay_s, believed_s = model.plant.delay_s, params.model.delay_s
    filed_s = model.vehicle.motors.lag_s
    more_s = (model.plant.lag_scale - 1.0) * filed_s
    causes = []
    if abs(delay_s - believed_s) > _WRONG_DELAY_S:
        causes.append(
            f"The delay from IMU to motors is about {1e3 * delay_s:.0f} ms, but `model.delay_s` "
            f"allows for {1e3 * believed_s:.0f} ms."
        )
    if abs(log(model.plant.lag_scale)) < log(_WRONG_LAG) or abs(more_s) < _WRONG_DELAY_S:
        return [[Repair(cause, {"model.delay_s": delay_s}) for cause in causes]]
    causes.append(
        f"The motors' lag is about {1e3 * (filed_s + more_s):.0f} ms, where the vehicle file has "
        f"{1e3 * filed_s:.0f} ms."
    )
    choices = [{"model.delay_s": delay_s + _LAG_AS_DELAY * more_s}]
    if more_s > 0.0:
        led = {"model.delay_s": delay_s + _LED_LAG_AS_DELAY * more_s}
        lead = {"tilt.lead": default_params(model.vehicle).tilt.lead + _MORE_LEAD}
        choices.append(led | lead | CALMER.settings)
    return [[Repair(" ".join(causes), settings)] for settings in choices]


def of_the_gains(model: Model, params: Params) -> list[list[Repair]]:
    """Return the gains as they are; then with one suspect at its default; then with all."""
    defaults, flown = default_params(model.vehicle).values(), params.values()
    gains = [name for name in flown if name.startswith(_GAINS) or name in _POSITION_GAINS]
    distance = {name: _distance(flown[name], defaults[name]) for name in gains}
    changed = sorted((name for name in gains if distance[name]), key=lambda n: -distance[n])
    suspects = [name for name in changed if distance[name] > log(_SUSPECT)]

    def put_back(names: list[str]) -> list[Repair]:
        words = [
            f"`{name}` is {shown(flown[name])} (its default is {_rounded(defaults[name])})"
            for name in names[:_MOST_SUSPECTS]
        ]
        cause = f"The settings do not suit this vehicle: {listed(words)}."
        return [Repair(cause, {name: defaults[name] for name in names})] if names else []

    # A filter is there for a reason, so it goes late. The last is where slower gains start from.
    loops = [name for name in changed if not name.startswith("filter.")]
    choices = [[], *([name] for name in suspects[:_MOST_SUSPECTS]), loops, changed, loops]
    return [put_back(names) for names in choices]


def _rounded(value: Any) -> str:
    if isinstance(value, float | tuple):
        parts = [float(f"{part:.3g}") for part in np.atleast_1d(value)]
        return shown(parts if isinstance(value, tuple) else parts[0])
    return shown(value)


def _distance(value: Any, default: Any) -> float:
    """Return the logarithm of the ratio. What has none, such as a switch, is just a suspect."""
    if isinstance(value, tuple):
        return max(map(_distance, value, default))
    if value == default:
        return 0.0
    if isinstance(value, float) and min(value, default) > 0.0:
        ratio = abs(log(value / default))
        return ratio if ratio > 0.01 else 0.0
    return 1.01 * log(_SUSPECT)


def slower(params: Params, share: float, tilt: bool, yaw: bool) -> Repair:
    """Slow whole loops down, which keeps their gains in balance. Position follows tilt."""
    values, loops = params.values(), ["tilt"] * tilt + ["yaw"] * yaw
    powers = {f"{loop}.{gain}": power for loop in loops for gain, power in _OF_TIME.items()}
    powers |= dict.fromkeys(_POSITION_GAINS[:1] * tilt, 1)
    cause = f"The {listed(loops)} gains are too quick for a vehicle that answers so late."
    return Repair(cause, {name: np.multiply(values[name], share**n) for name, n in powers.items()})


def of_the_filters(trace: Trace, params: Params) -> list[list[Repair]]:
    """Return ever stronger filters against the shaking."""
    peaks, spectrum, present = notches_hz(trace), trace.windows.spectrum, params.filter
    kept = [hz for hz in present.notch_hz if hz]
    new = [peak for peak in peaks if all(abs(peak - hz) > _SAME_NOTCH_HZ for hz in kept)]
    notches: dict[str, Any] = {"filter.notch_hz": [*new, *kept, 0.0, 0.0][:3]} if new else {}
    choices = [notches] * bool(new and spectrum.shaking_rad_s(peaks).max() <= _BROAD_RAD_S)
    choices += [
        notches | {"filter.lowpass_hz": hz}
        for hz in _LOWPASSES_HZ
        if hz < min(0.48 * spectrum.rate_hz, present.lowpass_hz or inf)
    ]
    cause = "Vibration reaches the motors: balance the propellers, and mount the IMU softly."
    return [[Repair(cause, settings)] for settings in choices or [notches]]
