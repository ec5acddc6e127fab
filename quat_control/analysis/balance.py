"""Findings from standing loads: a weak motor, a shifted centre of mass, a twist, a wrong mass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from quat_control.analysis.envelope import Array
from quat_control.analysis.finding import Finding
from quat_control.analysis.trace import Trace
from quat_control.analysis.windows import WINDOW_S, Hover

_UNEVEN = 0.1  # From the least loaded rotor to the most, over their mean.
_THEIR_UNEVEN = 0.25  # Their frame is unknown, and need not be symmetric.
_HEAVINESS = 0.08
_OFFSET_M, _TWIST_M = 1e-3, 2e-4  # Torque over thrust, below which the observer saw nothing.


def balance(trace: Trace) -> Iterator[Finding]:
    if not trace.driven:
        yield from _their_motors(trace)
        return
    uneven = _uneven(trace)
    if uneven:
        yield uneven
    if not (uneven and uneven.kind == "weak motor"):  # Its lost thrust would pass for weight.
        yield from _mass(trace)


def _standing(hovers: Sequence[Hover], values: Array, over: Array) -> list[Hover]:
    """Return the windows that are over a threshold, if there are enough and they agree."""
    if over.sum() < max(3, 0.2 * len(hovers)):
        return []
    chosen = values[over > 0]
    if np.linalg.norm(chosen.mean(axis=0)) < 0.8 * np.linalg.norm(chosen, axis=1).mean():
        return []
    return [hover for hover, taken in zip(hovers, over, strict=True) if taken]


def _when(hovers: Sequence[Hover]) -> str:
    return f"Between {hovers[0].time_s:.0f} and {hovers[-1].time_s + WINDOW_S:.0f} s"


def _uneven(trace: Trace) -> Finding | None:
    hovers = trace.windows.hovers
    nominal = trace.dispatcher.vehicle.mixer[:, 0] if trace.dispatcher else np.full(4, 0.25)

    def excess(some: Sequence[Hover]) -> Array:
        thrusts = np.array([hover.thrusts_n for hover in some]).reshape(-1, 4)
        return np.asarray(thrusts / thrusts.sum(axis=1, keepdims=True) / nominal - 1.0)

    loads = excess(hovers)
    if not (hovers := _standing(hovers, loads, np.ptp(loads, axis=1) > _UNEVEN)):
        return None
    load = np.median(excess(hovers), axis=0)
    thrusts = np.median([hover.thrusts_n for hover in hovers], axis=0)
    torque = np.median([hover.torque_nm for hover in hovers], axis=0)
    left, forward, twist = torque * (-1.0, 1.0, 1.0) / thrusts.sum()
    shifted, twisted = np.hypot(forward, left) > _OFFSET_M, abs(twist) > _TWIST_M
    evidence = (
        f"{_when(hovers)} the rotors were asked for {', '.join(f'{n:.3g}' for n in thrusts)} N, "
        f"against a standing torque of {', '.join(f'{round(n, 4) + 0.0:.2g}' for n in torque)} N m "
        "in roll, pitch and yaw."
    )
    order = np.argsort(load)
    least, low, high, most = load[order]
    if shifted and high - least < 0.3 * (most - least):  # One works harder, and three alike.
        lost = 1.0 - (1.0 + low) / (1.0 + most)
        advice = "Check its propeller, motor and ESC. No parameter mends this."
        title = f"Rotor {order[-1]} seems {lost:.0%} weak"
        return Finding("weak motor", title, evidence, advice)
    # A twist loads a diagonal pair, which leaves no roll or pitch.
    if twisted and np.hypot(forward, left) < 3.0 * abs(twist):
        advice = "Look for a motor or an arm that is twisted, or for unlike propellers."
        title = f"Something keeps turning it to the {'left' if twist > 0.0 else 'right'}"
        return Finding("twist", title, evidence, advice)
    if not shifted:
        return None
    parts = [
        f"{1e3 * abs(offset):.{int(abs(offset) < 0.003)}f} mm {names[int(offset < 0.0)]}"
        for offset, names in ((forward, ("forward", "back")), (left, ("left", "right")))
        if abs(offset) > 0.2 * np.hypot(forward, left)
    ]
    advice = (
        "Move the battery or the payload the other way, or measure the rotors' `position_m` in "
        "the vehicle file from the true centre."
    )
    return Finding(
        "centre of mass", f"Its weight seems to sit {' and '.join(parts)}", evidence, advice
    )


def _mass(trace: Trace) -> Iterator[Finding]:
    hovers = [hover for hover in trace.windows.hovers if np.isfinite(hover.heaviness)]
    values = np.array([hover.heaviness for hover in hovers])
    if hovers := _standing(hovers, values[:, None], np.abs(values) > _HEAVINESS):
        more = float(np.median([hover.heaviness for hover in hovers]))
        setting = f"`mass_kg` to {1.0 + more:.2f} times its value"
        if trace.dispatcher:
            setting = f"`mass_kg: {(1.0 + more) * trace.dispatcher.vehicle.mass_kg:.3g}`"
        yield Finding(
            "mass",
            f"It flies {abs(more):.0%} {'heavier' if more > 0.0 else 'lighter'} than its file says",
            f"{_when(hovers)} it needed {1.0 + more:.2f} times the expected thrust to stay up.",
            f"Weigh it. If the scales agree, set {setting} in the vehicle file. If not, correct "
            "`thrust_coefficient_n_s2`.",
        )


def _their_motors(trace: Trace) -> Iterator[Finding]:
    means, shares = trace.other.means()
    if trace.other.running >= 50 and np.ptp(shares) > _THEIR_UNEVEN:
        busy = [str(index) for index in np.flatnonzero(shares > 1.0 + 0.2 * np.ptp(shares))]
        yield Finding(
            "uneven motors",
            f"The autopilot works motor{'s' * (len(busy) > 1)} {' and '.join(busy)} harder",
            f"Its mean commands are {', '.join(f'{mean:.4g}' for mean in means)} "
            f"({trace.other.unit}), counting motors from 0.",
            "One motor alone suggests a weak one. Two that spin the same way suggest a twisted "
            "arm or motor; two neighbours, a centre of mass that lies toward them.",
        )
