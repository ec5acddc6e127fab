"""Charts with axes of their own, in plotly's terms. `plots.js` draws them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quat_control.analysis.page.document import data

Drawn = dict[str, Any]
"""One of plotly's traces. plotly reads markup in text, so no text from a file may go in one."""


def plot(title: str, drawn: Sequence[Drawn], x: str, y: str, **layout: Any) -> str:
    for name, label in (("xaxis", x), ("yaxis", y)):
        layout[name] = {"title": {"text": label, "standoff": 6}, **layout.get(name, {})}
    spec = data({"data": drawn, "layout": layout})
    return (
        f'<figure class="plot"><figcaption>{escape(title)}</figcaption>{spec}<div></div></figure>'
    )


def side_by_side(plots: Iterable[str]) -> str:
    return '<div class="plots">' + "\n".join(plots) + "</div>"


def line(x: ArrayLike, y: ArrayLike, colour: str, **style: Any) -> Drawn:
    pen = {"color": colour, "width": 1.4, **style}
    return {"x": rounded(x), "y": rounded(y), "mode": "lines", "line": pen}


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> Drawn:
    outline = line(np.append(x, np.flip(x)), np.append(low, np.flip(high)), colour, width=0)
    return outline | {"fill": "toself", "fillcolor": colour, "opacity": 0.18, "hoverinfo": "skip"}


def rounded(values: ArrayLike) -> list[float]:
    return [float(f"{value:.5g}") for value in np.asarray(values, dtype=float).tolist()]
