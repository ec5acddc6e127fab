"""What was identified: as text, as a vehicle file and as a page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from html import escape
from pathlib import Path

import numpy as np
import yaml

from quat_control.analysis.page import document
from quat_control.analysis.page.document import COLOURS, paragraph, section
from quat_control.analysis.page.plots import line, plot, side_by_side
from quat_control.analysis.page.time_charts import Chart, Flight, Line, Panel, TimeCharts
from quat_control.tuning.identify.fit import FIT_BAND_HZ
from quat_control.tuning.identify.identify import AXES, Identified
from quat_control.tuning.identify.rate_loop import followed
from quat_control.tuning.identify.thrust import VEHICLE_FILE

_TIMING = ("Motor lag", "Delay", "Together")
_RESPONSE_S, _RESPONSE_STEP_S = 1.0, 0.002


def as_text(result: Identified) -> list[str]:
    return [*_basis(result), *_table(result), *_findings(result), *result.as_dict()["cures"]]


def vehicle_file(result: Identified) -> str:
    content = result.vehicle().as_dict()
    del content["name"]  # It takes the name of its file.
    notes = [
        "Written by `quat-control identify`. What is not identified is the base vehicle's.",
        *_table(result),
        *_findings(result),
    ]
    body = yaml.safe_dump(content, sort_keys=False, default_flow_style=None)
    return "".join(f"# {note}\n" for note in notes) + body


def write_page(
    result: Identified, names: Sequence[str], warnings: Sequence[str], path: str | Path
) -> None:
    given = [axis for axis, b0 in zip(AXES, result.b0, strict=True) if b0]
    grade, headline = (
        ("good", "Inertia, lag and delay were identified")
        if result.complete
        else ("look", f"Partly identified: {', '.join(given)}")
        if given
        else ("look", "Only the autopilot's rate loop was identified")
        if result.has_rate_loop
        else ("unknown", "Nothing was identified")
    )
    rows = [
        [axis, r2, *(["", ""] if refusal else values)]
        for (axis, r2, *values), refusal in zip(_rows(result), result.refusals, strict=True)
    ]
    causes: dict[str, list[str]] = {}
    for axis, refusal in zip(AXES, result.refusals, strict=True):
        if refusal:
            causes.setdefault(f"{refusal.cause}. {refusal.cure}", []).append(axis)
    heads = ["", "fit R²", "b0 (rad/s² per N m)", "inertia (kg m²)"]
    parts = [
        *map(paragraph, _basis(result)),
        document.table(heads, [[_typeset(escape(cell)) for cell in row] for row in rows]),
        *(
            f'<div class="finding"><h3>Refused: {", ".join(axes)}</h3>'
            f"{paragraph(text[0].upper() + text[1:], 'advice')}</div>"
            for text, axes in causes.items()
        ),
        *(paragraph(text, "advice") for text in _findings(result)),
    ]
    parts = [*map(_typeset, parts), *(paragraph(text, "warning") for text in warnings)]
    subject = ", ".join(names)
    card = document.card(grade, headline, *parts, name=escape(subject))
    body = [card, *_prediction(result), *_thrust(result), *_rate_loop(result)]
    document.write_page(path, "Identification", subject, body)


def _typeset(text: str) -> str:
    return text.replace("+-", "±")


def _basis(result: Identified) -> list[str]:
    text = (
        f"From {result.used_s:.1f} s of flight, with the geometry and thrust of the "
        f"{result.base.name}. +- is one standard deviation."
    )
    return [text] if result.instrument else []


def _rows(result: Identified) -> Iterator[list[str]]:
    summary = result.as_dict()
    for axis, name in enumerate(AXES):
        b0, inertia = (
            f"{summary[key][axis]:.4g} +- {float(format(summary['sigma'][key][axis], '.2g')):g}"
            if summary[key][axis]
            else ""
            for key in ("b0", "inertia_kg_m2")
        )
        r2 = result.fit_r2[axis]
        yield [name, "-" if r2 is None else f"{r2:.2f}" if r2 > -10.0 else "< -10", b0, inertia]


def _table(result: Identified) -> Iterator[str]:
    yield f"{'':7}{'fit R2':8}{'b0, rad/s^2 per N m':22}inertia, kg m^2"
    for (name, r2, b0, inertia), refusal in zip(_rows(result), result.refusals, strict=True):
        yield f"{name:7}{r2:8}" + (refusal.cause if refusal else f"{b0:22}{inertia}")


def _findings(result: Identified) -> Iterator[str]:
    yield (
        " ".join(
            f"{label} {1e3 * value:.1f} +- {1e3 * sigma:.1f} ms."
            for label, value, sigma in zip(
                _TIMING, result.timing_s, result.timing_sigma_s, strict=True
            )
            if value is not None and sigma is not None
        )
        or "Motor lag and delay: not identified."
    )
    if (curve := result.curve) and any(result.b0):
        how = (
            "the flight does not show it, so it is the vehicle file's"
            if curve.source == VEHICLE_FILE
            else f"by the {curve.source}, {curve.slope:.2f} times as steep as the vehicle file's"
        )
        yield f"Thrust curve: {how}. Its {curve.sigma:.0%} of doubt is in the deviations."
    loops: dict[str, list[str]] = {}
    for name, (gain, lag, _, refusal) in zip(AXES, result.rate_loop, strict=False):
        text = f"gain {gain:.3g}/s, lag {1e3 * lag:.0f} ms" if gain and lag else str(refusal)
        loops.setdefault(text, []).append(name)
    for text, names in loops.items():
        yield f"The autopilot's rate loop in {', '.join(names)}: {text}."


def _prediction(result: Identified) -> Iterator[str]:
    if not result.left_out:
        return
    used_s = result.left_out[0][0]
    breaks = np.flatnonzero(np.diff(used_s) > 1.5 * result.data.step_s) + 1
    time_s = np.insert(used_s, breaks, used_s[breaks - 1])
    panels = [
        Panel(
            f"{AXES[axis]} (rad/s²)",
            [
                Line(0, time_s, partial(np.insert, values, breaks, np.nan), dashed)
                for values, dashed in ((measured, False), (modelled, True))
            ],
            decimals=1,
        )
        for axis, (_, measured, modelled) in result.left_out.items()
    ]
    caption = (
        "From the gyro, and dashed as predicted from the motor commands, between "
        f"{FIT_BAND_HZ[0]:g} and {FIT_BAND_HZ[1]:g} Hz. Each third is predicted by a fit to the "
        "other two."
    )
    caption += " The recordings stand end to end." * (len(result.data.starts_s) > 1)
    flight = Flight("", COLOURS[0], float(time_s[0]), float(time_s[-1]))
    yield section(
        "Angular acceleration", caption, TimeCharts([flight], [Chart("", "", panels)]).markup()
    )


def _thrust(result: Identified) -> Iterator[str]:
    curve, motors = result.curve, result.base.motors
    if curve is None or curve.source == VEHICLE_FILE:
        return
    given = curve.hover_rad_s * (1.0 + np.linspace(*curve.flown, 50))
    signals = [100.0 * motors.signal_for(speed) for speed in given.tolist()]
    coefficient = motors.thrust_coefficient_n_s2 / result.data.hover_ratio
    drawn = [
        line(signals, coefficient * curve.true_speeds(given) ** 2, COLOURS[0]),
        line(signals, motors.thrust_coefficient_n_s2 * given**2, "#222222", dash="dash", width=1),
    ]
    caption = f"By the {curve.source}, over the commands flown. The vehicle file's is dashed."
    drawing = plot("one rotor", drawn, "command (%)", "thrust (N)")
    yield section("Thrust curve", caption, side_by_side([drawing]))


def _rate_loop(result: Identified) -> Iterator[str]:
    time_s, plots = np.arange(0.0, _RESPONSE_S, _RESPONSE_STEP_S), []
    for name, (gain, lag, r2, _) in zip(AXES, result.rate_loop, strict=False):
        if gain and lag:
            percent = followed(np.full(len(time_s), 100.0), gain, lag, _RESPONSE_STEP_S)
            drawn = [line(time_s, percent, COLOURS[0])]
            plots.append(plot(f"{name}, R² {r2:.2f}", drawn, "time (s)", "% of the step"))
    if plots:
        caption = "How the fitted loop answers a step of its rate setpoint."
        yield section("The autopilot's rate loop", caption, side_by_side(plots))
