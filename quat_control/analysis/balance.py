"""Findings from standing loads: a weak motor, a shifted centre of mass, a twist, a wrong mass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from quat_control.analysis.envelope import Array
from quat_control.analysis.finding import Finding, listed
from quat_control.analysis.mishaps import Crash, wrecked
from quat_control.analysis.trace import Trace
from quat_control.analysis.windows import WINDOW_S, Hover
from quat_control.vehicle import FEWEST_ROTORS

_UNEVEN = 0.1  # From the least loaded rotor to the most, over their mean.
_THEIR_UNEVEN = 0.25  # Their frame is unknown, and need not be symmetric.
_UNEXPLAINED = 0.3  # Of that spread, after a fit of one weak rotor. A shifted weight leaves 0.5.
_LEAST_COMMANDS = 50
_HEAVINESS = 0.08
_OFFSET_M, _TWIST_M = 1e-3, 2e-4  # Torque over thrust, below which the observer saw nothing.


def balance(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    if not trace.driven:
        yield from _their_motors(trace, crashes)
        return
    mass = _mass(trace)
    uneven = _uneven(trace, loaded=bool(mass and mass.minor))
    if mass and not (uneven and uneven.kind == "weak motor"):  # Lost thrust would pass for weight.
        yield mass
    if uneven:
        yield uneven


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


def _span(hovers: Sequence[Hover]) -> tuple[float, float]:
    return hovers[0].time_s, hovers[-1].time_s + WINDOW_S


def _came_later(hovers: Sequence[Hover], among: Sequence[Hover]) -> bool:
    """Whether the flight began without what these windows show, so that its file is right."""
    return among[0].time_s <= hovers[0].time_s - WINDOW_S


def _uneven(trace: Trace, loaded: bool) -> Finding | None:
    """`loaded` says that the weight changed in flight."""
    hovers = trace.windows.hovers
    if not hovers:
        return None
    vehicle, count = trace.vehicle, len(hovers[0].thrusts_n)
    nominal = vehicle.mixer[:, 0] / vehicle.mixer[:, 0].sum() if vehicle else 1.0 / count

    def excess(some: Sequence[Hover]) -> Array:
        thrusts = np.array([hover.thrusts_n for hover in some])
        return np.asarray(thrusts / thrusts.sum(axis=1, keepdims=True) / nominal - 1.0)

    loads = excess(hovers)
    if not (hovers := _standing(hovers, loads, np.ptp(loads, axis=1) > _UNEVEN)):
        return None
    thrusts = np.median([hover.thrusts_n for hover in hovers], axis=0)
    torque = np.median([hover.torque_nm for hover in hovers], axis=0)
    left, forward, twist = torque * (-1.0, 1.0, 1.0) / thrusts.sum()
    shifted, twisted = np.hypot(forward, left) > _OFFSET_M, abs(twist) > _TWIST_M
    digits = max(0, 1 - int(np.floor(np.log10(np.abs(torque).max() + 1e-9))))
    shown = np.round(torque, digits) + 0.0  # No "-0".
    evidence = (
        f"{_when(hovers)} the rotors were asked for {', '.join(f'{n:.3g}' for n in thrusts)} N, "
        f"against a standing torque of {', '.join(f'{n:.{digits}f}' for n in shown)} N m "
        "in roll, pitch and yaw."
    )
    if vehicle is None and count > FEWEST_ROTORS and (shifted or twisted):
        advice = "Record the flight, and `quat-control report` can tell why from the layout."
        return Finding("uneven motors", "The rotors are loaded unevenly", evidence, advice).at(
            *_span(hovers)
        )
    sharing = vehicle.mixer @ vehicle.effectiveness if vehicle else np.eye(count)
    if shifted and (weak := _weak_rotor(thrusts, nominal, sharing)):
        advice = "Check its propeller, motor and ESC. No parameter mends this."
        return Finding(
            "weak motor", f"Rotor {weak[0]} seems {weak[1]:.0%} weak", evidence, advice
        ).at(*_span(hovers))
    # A twist loads the rotors that spin one way, which leaves no roll or pitch.
    if twisted and np.hypot(forward, left) < 3.0 * abs(twist):
        advice = "Look for a motor or an arm that is twisted, or for unlike propellers."
        title = f"Something keeps turning it to the {'left' if twist > 0.0 else 'right'}"
        return Finding("twist", title, evidence, advice).at(*_span(hovers))
    if not shifted:
        return None
    parts = [
        f"{1e3 * abs(offset):.{int(abs(offset) < 0.003)}f} mm {names[int(offset < 0.0)]}"
        for offset, names in ((forward, ("forward", "back")), (left, ("left", "right")))
        if abs(offset) > 0.2 * np.hypot(forward, left)
    ]
    moved = _came_later(hovers, trace.windows.hovers)
    if moved and loaded:
        advice = "That came with the change of weight. A centred load leaves more thrust to spare."
    elif moved:
        advice = "It began in balance: look for a battery or a payload that has come loose."
    else:
        advice = (
            "Move the battery or the payload the other way, or move `centre_of_mass_m` in the "
            "vehicle file by as much."
        )
    title = f"Its weight seems to {'have moved' if moved else 'sit'} {' and '.join(parts)}"
    return Finding("centre of mass", title, evidence, advice, minor=moved and loaded).at(
        *_span(hovers)
    )


def _weak_rotor(thrusts: Array, nominal: Array | float, sharing: Array) -> tuple[int, float] | None:
    """Return the rotor whose weakness would explain these commands, and the share that it lost.

    When rotor i gives `lost` newtons too few, the loops ask for the missing wrench, which the mixer
    spreads as column i of `sharing`:  thrusts = total nominal + lost sharing[:, i].
    Of four rotors that loads rotor i alone. Of more, its neighbours help and the far side eases.
    """
    loads, fits = thrusts / nominal, []
    for rotor, column in enumerate(sharing.T):
        terms = np.column_stack([np.ones(len(loads)), column / nominal])
        total_n, lost_n = np.linalg.lstsq(terms, loads, rcond=None)[0]
        if lost_n > 0.0:
            fits.append((np.ptp(loads - terms @ (total_n, lost_n)), rotor, lost_n))
    unexplained, rotor, lost_n = min(fits, default=(np.inf, 0, 0.0))
    if not unexplained < _UNEXPLAINED * np.ptp(loads):
        return None
    return rotor, float(lost_n / thrusts[rotor])


def _mass(trace: Trace) -> Finding | None:
    weighed = [hover for hover in trace.windows.hovers if np.isfinite(hover.heaviness)]
    values = np.array([hover.heaviness for hover in weighed])
    if not (hovers := _standing(weighed, values[:, None], np.abs(values) > _HEAVINESS)):
        return None
    more = float(np.median([hover.heaviness for hover in hovers]))
    how = f"{abs(more):.0%} {'heavier' if more > 0.0 else 'lighter'}"
    evidence = f"{_when(hovers)} it needed {1.0 + more:.2f} times the expected thrust to stay up."
    if _came_later(hovers, weighed):
        advice = "The controller made up for it."
        if more > 0.0:
            advice += " If it took on no load, look for a sagging battery."
        return Finding(
            "mass", f"Later in the flight it flies {how}", evidence, advice, minor=True
        ).at(*_span(hovers))
    setting = f"`mass_kg` to {1.0 + more:.2f} times its value"
    if trace.vehicle:
        setting = f"`mass_kg: {(1.0 + more) * trace.vehicle.mass_kg:.3g}`"
    advice = (
        f"Weigh it. If the scales agree, set {setting} in the vehicle file. If not, correct "
        "`thrust_coefficient_n_s2`."
    )
    return Finding("mass", f"It flies {how} than its file says", evidence, advice).at(
        *_span(hovers)
    )


def _their_motors(trace: Trace, crashes: list[Crash]) -> Iterator[Finding]:
    logged = trace.logged
    time_s, commands, airborne = logged.every_command()
    judged = airborne & ~wrecked(crashes, time_s)
    if judged.sum() < _LEAST_COMMANDS:
        return
    means = commands[judged].mean(axis=0)
    shares = logged.effort(means) / (logged.effort(means).mean() or 1.0)
    if np.ptp(shares) > _THEIR_UNEVEN:
        above = min(0.2 * np.ptp(shares), 0.8 * (shares.max() - 1.0))
        numbers = [name.split()[-1] for name in logged.motor_names]
        busy = [numbers[column] for column in np.flatnonzero(shares > 1.0 + above)]
        yield Finding(
            "uneven motors",
            f"The autopilot works motor{'s' * (len(busy) > 1)} {listed(busy)} harder",
            f"In the air the mean commands of motors {numbers[0]} to {numbers[-1]} are "
            f"{listed([f'{mean:.4g}' for mean in means])} ({logged.unit}).",
            "One motor alone suggests a weak one. Those that spin one way suggest a twisted "
            "arm or motor; neighbours, a centre of mass that lies toward them.",
        ).at(*time_s[judged][[0, -1]])
