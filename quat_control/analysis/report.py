"""One self-contained HTML page about one flight, or several overlaid."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

from quat_control import __version__
from quat_control.analysis.findings import verdict
from quat_control.analysis.trace import Trace
from quat_control.errors import InputError
from quat_control.files.atomic_write import write_whole

MAX_TRACES = 8
_SHOWN = 12  # Rows of a table of steps or faults, for each flight.
_CSS = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2933; background: #fff;
       max-width: 1000px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.6em; margin-bottom: 0.5em; }
h2 { font-size: 1.15em; margin: 1.7em 0 0.1em; }
h3 { font-size: 1em; margin: 0; }
p, footer { color: #52606d; margin: 0 0 0.5em; }
footer { margin-top: 2em; }
svg { width: 100%; height: auto; }
svg text { font-family: system-ui, sans-serif !important; }
code { font-size: 0.9em; background: #eef1f4; border-radius: 3px; padding: 0.1em 0.3em; }
section { border: 1px solid #d9dee3; border-radius: 8px; padding: 0.9em 1.2em 0.6em;
          margin-bottom: 1em; overflow-wrap: anywhere; }
section h2 { font-size: 1.3em; margin: 0.1em 0 0.2em; }
.good h2 { color: #0b7a4b; }
.finding { border-left: 4px solid #e69f00; padding-left: 0.8em; margin: 0.9em 0; }
.finding.minor { border-color: #cbd2d9; }
.finding p { margin: 0.1em 0; }
.finding .advice, .name { color: #1f2933; }
.table { overflow-x: auto; margin: 0.4em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 0.2em 1.8em 0.2em 0;
         border-bottom: 1px solid #e4e7eb; }
tbody td:first-child { color: #52606d; white-space: nowrap; }
.key { display: inline-block; width: 1.4em; height: 0.3em; margin: 0 0.5em 0.2em 0; }
.warning { color: #1f2933; background: #fff6e0; margin: 0.5em 0; padding: 0.3em 0.7em; }
"""


def write_report(traces: Sequence[Trace], path: str | Path) -> None:
    """Write the page. A file that is already there is replaced, once the new one is whole."""
    if not 1 <= len(traces) <= MAX_TRACES:
        raise InputError(f"{path}: a report shows 1 to {MAX_TRACES} flights, not {len(traces)}")
    write_whole(Path(path).expanduser(), _page(traces), errors="replace")


def _page(traces: Sequence[Trace]) -> str:
    from quat_control.analysis.charts import charts  # matplotlib is slow to import.
    from quat_control.analysis.drawing import COLOURS

    for trace in traces:
        trace.finish()
    names = [
        f'<span class="key" style="background: {colour}"></span>{escape(trace.label)}'
        for trace, colour in zip(traces, COLOURS, strict=False)
    ]
    title = escape("Flight report: " + ", ".join(trace.label for trace in traces))
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_CSS}</style>\n</head>\n<body>\n<h1>Flight report</h1>",
    ]
    for trace, name in zip(traces, names, strict=True):
        lines += _verdict(trace, name)
    lines.append(_compared(names, [_figures(trace) for trace in traces]))
    if any(trace.aimed for trace in traces):
        lines.append("<p>Errors include the moments after a setpoint jumps, as at take-off.</p>")
    tables = {
        "Modes and faults": _listed(names, ["fault", "from (s)", "to (s)"], map(_faults, traces)),
        "Step responses": _listed(
            names,
            ["at (s)", "axis", "size", "rise (s)", "overshoot", "settling (s)"],
            map(_steps, traces),
        ),
    }
    for heading, caption, svg in charts(traces):
        lines.append(f"<h2>{heading}</h2>\n<p>{caption}</p>\n{svg}{tables.get(heading, '')}")
    details = [{**t.summary, "warnings": None, "modes": _modes(t)} for t in traces]
    lines.append(f"<h2>Details</h2>\n{_compared(names, details)}")
    if any(trace.thinned for trace in traces):
        lines.append(
            "<p>The charts show the lowest and highest value of each short stretch. All figures "
            "come from every sample.</p>"
        )
    lines.append(f"<footer>quat_control {__version__}</footer>\n</body>\n</html>\n")
    return "\n".join(lines)


def _verdict(trace: Trace, name: str) -> Iterator[str]:
    headline, scope, findings, good = verdict(trace)
    yield '<section class="good">' if good else "<section>"
    yield f'<p class="name">{name}</p>\n<h2>{escape(headline)}</h2>\n<p>{escape(scope)}</p>'
    for finding in findings:
        advice = re.sub("`([^`]*)`", r"<code>\1</code>", escape(finding.advice))
        yield (
            f'<div class="finding{" minor" * finding.minor}"><h3>{escape(finding.title)}</h3>'
            f'<p>{escape(finding.evidence)}</p><p class="advice">{advice}</p></div>'
        )
    warnings = list(trace.summary.get("warnings") or [])
    for warning in warnings + ["there are no commands to show"] * (not len(trace)):
        yield f'<p class="warning">{escape(str(warning))}</p>'
    yield "</section>"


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


def _faults(trace: Trace) -> list[list[str]]:
    spans = [] if trace.kind == "foreign" else trace.faults
    return [[span.name, f"{span.start_s:.2f}", f"{span.end_s:.2f}"] for span in spans]


def _steps(trace: Trace) -> list[list[str]]:
    return [
        [
            f"{step.time_s:.2f}",
            step.axis,
            f"{step.size:+.3g}{step.unit}",
            "not reached" if step.rise_s is None else f"{step.rise_s:.2f}",
            f"{step.overshoot:.0%}",
            "not settled" if step.settling_s is None else f"{step.settling_s:.2f}",
        ]
        for step in (trace.steps.found if trace.aimed else [])
    ]


def _modes(trace: Trace) -> list[str]:
    spans = [] if trace.kind == "foreign" else trace.modes
    shown = [f"{span.name} at {span.start_s:.1f} s" for span in spans[:_SHOWN]]
    return shown + ["..."] * (len(spans) > _SHOWN)


def _compared(names: Sequence[str], tables: Sequence[dict[str, Any]]) -> str:
    """Return a table with a column for each flight."""
    rows = []
    for key in dict.fromkeys(key for table in tables for key in table):
        values = [table.get(key) for table in tables]
        if any(value not in (None, "", [], {}) for value in values):
            rows.append([escape(_format(cell)) for cell in (key, *values)])
    return _table(["", *names] if len(names) > 1 else [], rows)


def _listed(names: Sequence[str], heads: list[str], flights: Iterable[list[list[str]]]) -> str:
    """Return a table with the first rows of each flight."""
    several, rows = len(names) > 1, []
    for name, entries in zip(names, flights, strict=True):
        shown = entries[:_SHOWN] + [["..."]] * (len(entries) > _SHOWN)
        rows += [[name] * several + [escape(cell) for cell in entry] for entry in shown]
    return _table([""] * several + heads, rows) if rows else ""


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    head = "".join(f"<th>{cell}</th>" for cell in heads)
    body = "\n".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead>\n{body}</table></div>'


def _format(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 1.0 else f"{value:.3g}"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_format(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        parts = [_format(item) for item in value]
        return ("; " if any("," in part for part in parts) else ", ").join(parts)
    return "\N{EN DASH}" if value is None else str(value)
