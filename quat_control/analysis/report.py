"""One self-contained HTML page about one flight, or several overlaid."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from quat_control import __version__
from quat_control.analysis.trace import Trace
from quat_control.errors import InputError

MAX_TRACES = 8
_SHOWN_MODES = 12
_CSS = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2933; background: #fff;
       max-width: 1000px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; }
h2 { font-size: 1.15em; margin: 1.6em 0 0.1em; }
p, footer { color: #52606d; margin: 0 0 0.6em; }
svg { width: 100%; height: auto; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 0.2em 1.5em 0.2em 0;
         border-bottom: 1px solid #e4e7eb; }
tbody th { font-weight: normal; color: #52606d; white-space: nowrap; }
.key { display: inline-block; width: 1.4em; height: 0.3em; margin: 0 0.5em 0.2em 0; }
.warning { color: #1f2933; background: #fff6e0; border-left: 3px solid #e69f00;
           margin: 0.6em 0; padding: 0.3em 0.7em; }
"""


def write_report(traces: Sequence[Trace], path: str | Path) -> None:
    """Write the page. A file that is already there is replaced, once the new one is whole."""
    if not 1 <= len(traces) <= MAX_TRACES:
        raise InputError(f"{path}: a report shows 1 to {MAX_TRACES} flights, not {len(traces)}")
    page = _page(traces)
    target = Path(path).expanduser().resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    try:
        draft.write_text(page, encoding="utf-8", errors="replace")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _page(traces: Sequence[Trace]) -> str:
    from quat_control.analysis.charts import COLOURS, charts  # matplotlib is slow to import.

    title = escape("Flight report: " + ", ".join(trace.label for trace in traces))
    heads = "".join(
        f'<th><span class="key" style="background: {colour}"></span>{escape(trace.label)}</th>'
        for trace, colour in zip(traces, COLOURS, strict=False)
    )
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_CSS}</style>\n</head>\n<body>\n<h1>{title}</h1>",
        f'<div class="table"><table>\n<thead><tr><td></td>{heads}</tr></thead>\n<tbody>',
        *_rows(traces),
        "</tbody>\n</table></div>",
    ]
    for trace in traces:
        lines += [
            f'<p class="warning">{escape(trace.label)}: {escape(str(warning))}</p>'
            for warning in _warnings(trace)
        ]
    for chart in charts(traces):
        lines.append(f"<h2>{chart.title}</h2>\n<p>{chart.caption}</p>\n{chart.svg}")
    lines.append(f"<footer>quat_control {__version__}</footer>\n</body>\n</html>\n")
    return "\n".join(lines)


def _rows(traces: Sequence[Trace]) -> list[str]:
    tables = [{**trace.summary, "warnings": None, "modes": _modes(trace)} for trace in traces]
    rows = []
    for key in dict.fromkeys(key for table in tables for key in table):
        values = [table.get(key) for table in tables]
        if any(value not in (None, "", [], {}) for value in values):
            cells = "".join(f"<td>{escape(_format(value))}</td>" for value in values)
            rows.append(f"<tr><th>{escape(key)}</th>{cells}</tr>")
    return rows


def _modes(trace: Trace) -> list[str]:
    shown = [f"{mode.value} at {time_s:.1f} s" for time_s, mode in trace.modes[:_SHOWN_MODES]]
    return shown + ["..."] * (len(trace.modes) > _SHOWN_MODES)


def _warnings(trace: Trace) -> list[str]:
    warnings = list(trace.summary.get("warnings") or [])
    if not len(trace):
        warnings.append("there are no commands to show")
    if trace.stride > 1:
        warnings.append(f"the flight is long, so the charts show one sample in {trace.stride}")
    return warnings


def _format(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 1.0 else f"{value:.3g}"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_format(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_format, value))
    return "\N{EN DASH}" if value is None else str(value)
