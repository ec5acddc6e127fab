"""A flight's step responses and spectra, which have axes of their own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from quat_control.analysis.page.document import COLOURS, keyed, paragraph, section
from quat_control.analysis.page.plots import Drawn, band, line, plot, rounded, side_by_side
from quat_control.analysis.page.response import LEAST_R2, WIDEST_BAND, Response
from quat_control.analysis.spectrum import SHAKING_HZ
from quat_control.analysis.steps import AXES, DIRECTIONS
from quat_control.analysis.trace import Trace
from quat_control.analysis.vibration import notches_hz

_CURVES = 12  # Of one flight's steps on one axis.
_SLOWEST_RATE_TARGET_HZ = 40.0
_SHOWN_DB = 40.0  # Below the loudest.
_FLOOR = 1e-12  # (rad/s)^2 / Hz
_SINCE = "time since the step (s)"
_SETTLED = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": 95, "y1": 105}
_SETTLED |= {"fillcolor": "#e4e7eb", "line": {"width": 0}, "layer": "below"}


def measured_steps(traces: Sequence[Trace], table: str) -> str:
    plots = []
    for axis in AXES + DIRECTIONS:
        drawn = [
            line(step.curve[:, 0], 100.0 * step.curve[:, 1], colour)
            for trace, colour in zip(traces, COLOURS, strict=False)
            for step in [s for s in trace.steps.found if s.axis == axis and trace.aimed][:_CURVES]
        ]
        if drawn:
            plots.append(plot(axis, drawn, _SINCE, "% of the step", shapes=[_SETTLED]))
    if not plots:
        return section("Steps flown", "No setpoint jumped by 5° or 0.3 m and was then held.")
    caption = "Rise is from 10 to 90% of the step. It has settled once it stays within 5%."
    return section("Steps flown", caption, side_by_side(plots), table)


def estimated_steps(traces: Sequence[Trace]) -> str:
    drawn: dict[str, list[Drawn]] = {}
    left_out = []
    for trace, colour in zip(traces, COLOURS, strict=False):
        causes: dict[str, list[str]] = {}
        for name, response, cause in _responses(trace):
            if cause:
                causes.setdefault(cause, []).append(name)
            else:
                time_s, percent, width = response.time_s, 100 * response.share, 100 * response.band
                curves = drawn.setdefault(name, [])
                curves.append(band(time_s, percent - width, percent + width, colour))
                curves.append(line(time_s, percent, colour))
        whose = f" for {trace.label}" * (len(traces) > 1)
        left_out += [
            f"Not shown{whose}: {', '.join(names)}. {why}" for why, names in causes.items()
        ]
    names = [name for name in (*AXES, *(f"{axis} rate" for axis in AXES)) if name in drawn]
    plots = [plot(name, drawn[name], _SINCE, "% of the step", shapes=[_SETTLED]) for name in names]
    caption = (
        "How each loop would answer a step, estimated from how the gyro followed the setpoint "
        "throughout the flight. The band is two standard deviations."
        if plots or left_out
        else "It takes a gyro, and a setpoint that moves in flight."
    )
    notes = map(paragraph, left_out)
    return section("Step response from ordinary flight", caption, side_by_side(plots), *notes)


def _responses(trace: Trace) -> Iterator[tuple[str, Response, str]]:
    """Yield each loop and axis whose setpoint moved, with any reason not to show it."""
    detail = trace.detail
    loops = {"": detail.attitude_loop} if trace.aimed else {}
    for suffix, loop in (loops | {" rate": detail.rate_loop}).items():
        for index, axis in enumerate(AXES):
            if (response := loop.response(index)) is None:
                continue
            cause, target_hz = "", 1.0 / detail.rate_target_hold_s
            if loop is detail.rate_loop and 0.0 < target_hz < _SLOWEST_RATE_TARGET_HZ:
                cause = (
                    f"The rate setpoint is logged at {target_hz:.0f} Hz, and it takes "
                    f"{_SLOWEST_RATE_TARGET_HZ:.0f} Hz."
                )
            elif response.r2 < LEAST_R2:
                cause = f"The setpoint explains under {LEAST_R2:.0%} of the motion."
            elif response.band.max() > WIDEST_BAND:
                cause = "The setpoint moved too little, or too smoothly."
            yield axis + suffix, response, cause


def spectrum(traces: Sequence[Trace]) -> str:
    drawn: list[list[Drawn]] = [[], [], []]
    marks, sizes = [], []
    for trace, colour in zip(traces, COLOURS, strict=False):
        if not (trace.has_gyro and trace.windows.spectrum.count):
            continue
        hz, density = trace.windows.spectrum.density()
        sizes.append(np.sqrt(np.maximum(density, _FLOOR)))
        for curves, values in zip(drawn, sizes[-1].T, strict=True):
            curves.append(line(hz, values, colour))
        pen = {"color": colour, "dash": "dot", "width": 1}
        marks += [
            {"type": "line", "x0": peak, "x1": peak, "yref": "paper", "y0": 0, "y1": 1, "line": pen}
            for peak in notches_hz(trace)
        ]
    if not sum(map(len, sizes)):
        return section("Gyro spectrum", "There are too few evenly spaced samples of a gyro.")
    decades = np.log10(np.concatenate(sizes))
    scale = {"type": "log", "dtick": 1, "range": [decades.min() - 0.1, decades.max() + 0.1]}
    plots = [
        plot(axis, curves, "frequency (Hz)", "rad/s / √Hz", yaxis=scale, shapes=marks)
        for axis, curves in zip(AXES, drawn, strict=True)
    ]
    caption = (
        "From every sample, before our filters, and in flight where that is known. A dotted line "
        "marks a peak worth a notch. Shaking above half the sample rate shows folded down."
    )
    return section("Gyro spectrum", caption, side_by_side(plots))


def spectrum_by_throttle(traces: Sequence[Trace]) -> str:
    title, maps = "Spectrum against throttle", {}
    for trace, colour in zip(traces, COLOURS, strict=False):
        if trace.has_gyro and trace.detail.by_throttle:
            throttle, hz, density = trace.detail.by_throttle.density()
            maps[keyed(trace.label, colour)] = hz, 10.0 * np.log10(np.maximum(density, _FLOOR))
    if not maps:
        return section(title, "It takes motor commands in flight, and a gyro at 40 Hz or more.")
    loudest = max(  # Of the shaking, since manoeuvres would drown that.
        float(np.nanpercentile(decibels[:, hz >= min(SHAKING_HZ, hz[-1])], 99.5))
        for hz, decibels in maps.values()
    )
    look = {
        "type": "heatmap",
        "x": rounded(100.0 * throttle),
        "zmin": loudest - _SHOWN_DB,
        "zmax": loudest,
        "colorscale": "Viridis",
        "colorbar": {"thickness": 8, "xpad": 2, "outlinewidth": 0, "title": {"text": "dB"}},
        "hoverongaps": False,
        "hovertemplate": "%{x}% throttle, %{y} Hz: %{z} dB<extra></extra>",
    }
    flown = np.any([np.isfinite(decibels[0, 0]) for _, decibels in maps.values()], axis=0)
    low, high = 100.0 * throttle[flown][[0, -1]]
    across = {"range": [max(low - 5.0, 0.0), min(high + 5.0, 100.0)]}
    parts = []
    for name, (hz, decibels) in maps.items():
        plots = [
            plot(
                axis,
                [look | {"y": hz, "z": z.round(1)}],
                "throttle (%)",
                "frequency (Hz)",
                xaxis=across,
            )
            for axis, z in zip(AXES, decibels, strict=True)
        ]
        parts += [f'<p class="name">{name}</p>' * (len(traces) > 1), side_by_side(plots)]
    caption = (
        "A rotor's noise climbs with the throttle. A resonance of the frame, or an oscillation, "
        "stays level. White was not flown, and 0 dB is 1 (rad/s)²/Hz."
    )
    return section(title, caption, *parts)
