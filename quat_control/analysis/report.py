"""One self-contained HTML page about one flight, or several overlaid."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from itertools import islice
from pathlib import Path
from typing import Any

from quat_control.analysis.finding import Finding
from quat_control.analysis.findings import verdict
from quat_control.analysis.page import flight_charts, flight_plots
from quat_control.analysis.page.alignment import alignments
from quat_control.analysis.page.document import (
    COLOURS,
    card,
    cell,
    folded,
    keyed,
    paragraph,
    section,
    table,
    write_page,
)
from quat_control.analysis.page.time_charts import TimeCharts, moment
from quat_control.analysis.trace import Trace, differing_settings
from quat_control.errors import InputError

MAX_TRACES = len(COLOURS)
_MOST_ROWS = 1000  # Of a table, for each flight.
_UNFOLDED_ROWS = 12


def write_report(traces: Sequence[Trace], path: str | Path, align: str = "start") -> None:
    """Write the page. A file that is already there is replaced, once the new one is whole.

    `align` is as `--align` takes it.
    """
    if not 1 <= len(traces) <= MAX_TRACES:
        raise InputError(f"{path}: a report shows 1 to {MAX_TRACES} flights, not {len(traces)}")
    for trace in traces:
        trace.finish()
    subject = ", ".join(trace.label for trace in traces)
    write_page(path, "Flight report", subject, list(_body(traces, align)))


def _body(traces: Sequence[Trace], align: str) -> Iterator[str]:
    names = [keyed(trace.label, colour) for trace, colour in zip(traces, COLOURS, strict=False)]
    for flight, (trace, name) in enumerate(zip(traces, names, strict=True)):
        yield _verdict(flight, trace, name)
    yield _compared(names, [_figures(trace) for trace in traces])
    if any(trace.aimed for trace in traces):
        yield paragraph("Errors include the moments after a setpoint jumps, as at take-off.")
    yield from _settings(traces, names)
    yield _listed("Modes, faults and messages", ["when", "", "what"], traces, names, _events)

    shifts, warning = alignments(traces, align)
    charts = TimeCharts(flight_charts.timelines(traces), list(flight_charts.charts(traces)), shifts)
    notes = paragraph(warning, "warning"), paragraph(_limit_of_detail(traces, charts), "warning")
    yield section("Against time", "All these charts zoom and pan together.", *notes)
    yield charts.markup()

    heads = ["when", "axis", "size", "rise (s)", "overshoot", "settling (s)"]
    yield flight_plots.measured_steps(traces, _listed("Each step", heads, traces, names, _steps))
    yield flight_plots.estimated_steps(traces)
    yield flight_plots.spectrum(traces)
    yield flight_plots.spectrum_by_throttle(traces)
    yield section("Details", "", _compared(names, [t.summary | {"warnings": None} for t in traces]))


def _verdict(flight: int, trace: Trace, name: str) -> str:
    found = verdict(trace)
    parts = [paragraph(found.scope), *(_finding(flight, finding) for finding in found.findings)]
    if found.unjudged:
        items = "".join(f"<li>{escape(text)}</li>" for text in found.unjudged)
        parts.append(f"<h3>Not judged</h3><ul>{items}</ul>")
    warnings = list(trace.summary.get("warnings") or [])
    warnings += ["there are no commands to show"] * (not len(trace))
    parts += [paragraph(str(warning), "warning") for warning in warnings]
    return card(found.grade, found.headline, *parts, name=name)


def _finding(flight: int, finding: Finding) -> str:
    style = "finding" + " minor" * finding.minor + " bad" * finding.bad
    link = "" if finding.from_s is None else _when(flight, finding.from_s, finding.to_s)
    checked = "\N{CHECK MARK} Flown in the simulator, where it worked." * finding.checked
    return (
        f'<div class="{style}"><h3>{escape(finding.title)} {link}</h3>{paragraph(finding.evidence)}'
        f"{paragraph(finding.advice, 'advice')}{paragraph(checked, 'checked')}</div>"
    )


def _when(flight: int, from_s: float, to_s: float | None = None) -> str:
    to_s = from_s if to_s is None else to_s
    text = " to ".join(dict.fromkeys(f"{time_s:.1f}" for time_s in (from_s, to_s)))
    return moment(flight, from_s, to_s, f"{text} s")


def _settings(traces: Sequence[Trace], names: Sequence[str]) -> Iterator[str]:
    if sum(bool(trace.settings) for trace in traces) > 1:
        differing = list(differing_settings(traces).items())[:_MOST_ROWS]
        rows = [[escape(name), *map(_setting, values)] for name, values in differing]
        markup = table(["", *names], rows) or paragraph("None of those that they share.")
        yield folded(f"Settings that differ ({len(rows)})", markup, len(rows) <= _UNFOLDED_ROWS)
    chosen = dict.fromkeys(name for trace in traces for name in trace.chosen_settings)
    flown = [trace.settings for trace in traces]
    rows = [[escape(name), *(_setting(values.get(name)) for values in flown)] for name in chosen]
    markup = table(["", *names] if len(names) > 1 else [], rows[:_MOST_ROWS])
    if any(trace.kind != "foreign" and trace.settings for trace in traces):
        markup += paragraph(f"{'Our others' if rows else 'All'} are the vehicle's defaults.")
    title = "Settings replayed" if any(t.kind == "changed" for t in traces) else "Settings flown"
    yield folded(
        f"{title} ({len(rows)})" if rows else title,
        markup,
        len(traces) == 1 and len(rows) <= _UNFOLDED_ROWS,
    )


def _setting(value: Any) -> str:
    """With all the digits that tell two settings apart."""
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_setting, value)) + "]"
    return f"{value:.7g}" if isinstance(value, float) else cell(value)


def _limit_of_detail(traces: Sequence[Trace], charts: TimeCharts) -> str:
    stride, trace = max(
        ((charts.stride * trace.detail.samples.stride, trace) for trace in traces),
        key=lambda pair: pair[0],
    )
    if stride == 1:
        return ""
    return (
        f"To keep the page small, the lines hold the lowest and highest of up to {2 * stride} "
        f"samples, or {2e3 * stride * trace.totals.usual_step_s:.0f} ms. For every sample, choose "
        "a shorter time with `report --from S --to S`. Figures and findings come from every sample."
    )


def _figures(trace: Trace) -> dict[str, Any]:
    totals, spectrum = trace.totals, trace.windows.spectrum
    figures = {"Length": f"{totals.duration_s:.1f} s"}
    if totals.duration_s:
        figures["Length"] += f" at {(totals.samples - 1) / totals.duration_s:.0f} Hz"
    for index, (name, unit) in enumerate((("Tilt", "°"), ("Yaw", "°"), ("Position", " m"))):
        if trace.aimed and totals.counts[index]:
            rms, peak = totals.rms[index], totals.peak[index]
            figures[f"{name} error"] = f"{rms:.2f}{unit} rms, {peak:.2f}{unit} at most"
    if trace.driven:
        figures["Saturated"] = f"{totals.saturated / totals.driven:.1%} of the time in flight"
    figures["Rotor health"] = _rotor_health(trace)
    if shaking := spectrum.shaking_rad_s().max():
        figures["Gyro vibration"] = f"{shaking:.2f} rad/s rms"
    longest = f", up to {1e3 * totals.longest_gap_s:.0f} ms"
    return figures | {"Timing gaps": f"{totals.gaps}{longest}" if totals.gaps else "none"}


def _rotor_health(trace: Trace) -> str:
    """Return nothing where the rotors were not watched."""
    vehicle, failures = trace.vehicle, trace.rotor_failures.by_rotor
    if trace.kind == "foreign":
        return ""
    if failures:
        rotors = range(len(vehicle.rotors)) if vehicle else sorted(failures)
        health = {rotor: failures[rotor].health if rotor in failures else 1.0 for rotor in rotors}
        return ", ".join(f"rotor {rotor}: {share:.0%}" for rotor, share in health.items())
    detects = trace.dispatcher is not None and trace.dispatcher.params.rotor_failure.detect
    watched = detects and trace.driven and vehicle is not None and vehicle.joints is None
    return "no failure found" if watched else ""


def _events(flight: int, trace: Trace) -> Iterator[list[str]]:
    events = [(span.start_s, span.end_s, "mode", span.name) for span in trace.modes]
    events += [(span.start_s, span.end_s, "fault", span.name) for span in trace.faults]
    events += [
        (note.time_s, note.time_s, "warning" if note.serious else "message", note.text)
        for note in trace.messages
    ]
    for from_s, to_s, kind, text in sorted(events, key=lambda event: event[0]):
        yield [_when(flight, from_s, to_s), kind, escape(text)]


def _steps(flight: int, trace: Trace) -> Iterator[list[str]]:
    for step in trace.steps.found if trace.aimed else []:
        yield [
            _when(flight, step.time_s),
            step.axis,
            f"{step.size:+.3g}{step.unit}",
            "not reached" if step.rise_s is None else f"{step.rise_s:.2f}",
            f"{step.overshoot:.0%}",
            "not settled" if step.settling_s is None else f"{step.settling_s:.2f}",
        ]


def _compared(names: Sequence[str], tables: Sequence[Mapping[str, Any]]) -> str:
    """Return a table with a column for each flight."""
    rows = []
    for key in dict.fromkeys(key for entries in tables for key in entries):
        values = [entries.get(key) for entries in tables]
        if any(value not in (None, "", [], {}) for value in values):
            rows.append([cell(value) for value in (key, *values)])
    return table(["", *names] if len(names) > 1 else [], rows)


def _listed(
    title: str,
    heads: list[str],
    traces: Sequence[Trace],
    names: Sequence[str],
    rows_of: Callable[[int, Trace], Iterator[list[str]]],
) -> str:
    """Return a table of each flight's rows, folded away if it is long."""
    several, rows = len(names) > 1, []
    for flight, (trace, name) in enumerate(zip(traces, names, strict=True)):
        entries = list(islice(rows_of(flight, trace), _MOST_ROWS + 1))
        entries[_MOST_ROWS:] = [["and more"]] * (len(entries) > _MOST_ROWS)
        rows += [[name] * several + entry for entry in entries]
    markup = table([""] * several + heads, rows)
    return folded(f"{title} ({len(rows)})", markup, len(rows) <= _UNFOLDED_ROWS)
