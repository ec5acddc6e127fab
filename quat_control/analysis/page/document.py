"""The frame of every page, and its tables. Text from a file stays text."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from quat_control import __version__
from quat_control.errors import how_to_add
from quat_control.files.atomic_write import write_whole

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")
_SCRIPTS = ("plots.js", "series.js", "time_charts.js")
# The browser itself then refuses to reach the network.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"


def write_page(path: str | Path, heading: str, subject: str, body: Iterable[str]) -> None:
    """`body` is markup. A file that is already there is replaced, once the new one is whole."""
    own, scripts, lack = files(__package__), [], ""
    try:
        from plotly.offline import get_plotlyjs  # Slow to import.
    except ImportError:  # rosdep cannot install it, and the verdict is worth having without it.
        lack = f"The charts need plotly: {how_to_add('plotly')}"
        print(f"warning: {path}: {lack}", file=sys.stderr)
    else:
        scripts = [get_plotlyjs(), *((own / name).read_text("utf-8") for name in _SCRIPTS)]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(heading)}: {escape(subject)}</title>",
        f"<style>\n{(own / 'page.css').read_text('utf-8')}</style>\n</head>\n<body>",
        f"<h1>{escape(heading)}</h1>",
        paragraph(lack, "warning"),
        "<style>figure, .toolbar, .flights { display: none; }</style>" if lack else "",
        *body,
        "<noscript><p class='warning'>The charts need JavaScript.</p></noscript>",
        f"<footer>quat_control {__version__}</footer>",
        *(f"<script>\n{script}\n</script>" for script in scripts),  # Last, so the text shows first.
        "</body>\n</html>\n",
    ]
    write_whole(Path(path).expanduser(), "\n".join(lines), errors="replace")


def data(value: Any) -> str:
    """Return an element that holds `value` as JSON, for the page's scripts."""
    text = json.dumps(_plain(value), separators=(",", ":"), allow_nan=False)
    return '<script type="application/json">' + text.replace("<", "\\u003c") + "</script>"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, float):
        return float(f"{value:.10g}") if np.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def section(title: str, caption: str = "", *markup: str) -> str:
    return "\n".join([f"<h2>{escape(title)}</h2>", paragraph(caption), *markup])


def paragraph(text: str, style: str = "") -> str:
    """What stands in backticks is set as code."""
    marked = re.sub("`([^`]*)`", r"<code>\1</code>", escape(text))
    return (f'<p class="{style}">' if style else "<p>") + f"{marked}</p>" if text else ""


def card(grade: str, headline: str, *markup: str, name: str) -> str:
    """A page's verdict. `grade` is good, look, bad or unknown; `name` is markup."""
    heading = f'<p class="name">{name}</p>\n<h2>{escape(headline)}</h2>'
    return "\n".join([f'<section class="verdict {grade}">', heading, *markup, "</section>"])


def keyed(text: str, colour: str) -> str:
    return f'<span class="key" style="background: {colour}"></span>{escape(text)}'


def folded(title: str, markup: str, unfolded: bool = False) -> str:
    summary = f"<summary>{escape(title)}</summary>"
    return f"<details{' open' * unfolded}>{summary}\n{markup}</details>" if markup else ""


def table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The heads and the cells are markup: see `cell`."""
    if not rows:
        return ""
    head = "".join(f"<th>{text}</th>" for text in heads)
    body = "\n".join(f"<tr>{''.join(f'<td>{text}</td>' for text in row)}</tr>" for row in rows)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead>\n{body}</table></div>'


def cell(value: Any) -> str:
    return escape(_in_words(value))


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 1.0 else f"{value:.3g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_in_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        parts = [_in_words(item) for item in value]
        return ("; " if any("," in part for part in parts) else ", ").join(parts)
    return "\N{EN DASH}" if value is None else str(value)
