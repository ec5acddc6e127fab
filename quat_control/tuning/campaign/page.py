"""A campaign's verdict as a page, with the failure rate along each variation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from quat_control.analysis.envelope import Array
from quat_control.analysis.page.document import (
    COLOURS,
    card,
    cell,
    folded,
    paragraph,
    section,
    table,
    write_page,
)
from quat_control.analysis.page.plots import Drawn, plot, rounded, side_by_side
from quat_control.tuning.campaign.campaign import Campaign, Result

_PARTS = 5  # Of a variation's range, as in `statistics.causes`.
_MOST_COMMANDS = 100
_HEAD_BYTES = 20_000  # Of a page, within which it names its campaign.


def write_campaign_page(
    path: Path, campaign: Campaign, results: Sequence[Result], summary: Mapping[str, Any]
) -> None:
    """`summary` is what `--json` prints."""
    subject = f"{summary['scenario']} on {summary['vehicle']}"
    body = [
        _signature(campaign),
        card(*_grade(summary), *_reasons(summary), name=escape(subject)),
        _variations(campaign, results, summary),
        *_injected(results, summary["injected"]),
        _raised(summary["faults"]),
        _repeats(results, summary["repeat"]),
        _settings(campaign),
    ]
    write_page(path, "Campaign", subject, body)


def is_page_of(path: Path, campaign: Campaign) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _signature(campaign).encode() in file.read(_HEAD_BYTES)


def _signature(campaign: Campaign) -> str:
    return f"<!-- campaign {campaign.identity} -->"


def _grade(summary: Mapping[str, Any]) -> tuple[str, str]:
    headline = "{passed} of {flights} flights passed".format(**summary)
    if not summary["failed_seeds"]:
        return "good", headline
    return "look" if summary["nominal"]["passed"] else "bad", headline


def _reasons(summary: Mapping[str, Any]) -> Iterator[str]:
    low, high = summary["pass_rate_95"]
    yield paragraph(
        f"That is {summary['pass_rate']:.1%}, with a 95% interval of {low:.1%} to {high:.1%}."
    )
    for part in summary["by_law"]:
        if part["law"] != summary["law"]:
            text = "{flights} were flown by control law {law}, and {passed} of those passed."
            yield paragraph(f"{text.format(**part)} Today's law is {summary['law']}.", "warning")
    if (nominal := summary["nominal"]) and not nominal["passed"]:
        yield paragraph(
            f"The nominal flight, with no variation at all, fails too: "
            f"{'; '.join(nominal['failures'])}. Put that right first.",
            "warning",
        )
        yield f"<p><code>{escape(nominal['repeat'])}</code></p>"
    for cause in summary["causes"]:
        text = (
            "With `{variation}` from {low:.3g} to {high:.3g}, {failure_rate:.1%} fail, against "
            "{failure_rate_elsewhere:.1%} elsewhere."
        )
        yield f'<div class="finding">{paragraph(text.format(**cause), "advice")}</div>'
    if nominal and nominal["passed"] and not summary["causes"]:
        yield paragraph("No variation stands out from chance. More flights may show one.")
    yield table(
        ["flights", "what failed"],
        [[str(n), escape(text)] for text, n in summary["reasons"].items()],
    )


def _variations(campaign: Campaign, results: Sequence[Result], summary: Mapping[str, Any]) -> str:
    if not summary["failed_seeds"]:
        return ""
    drawn = [campaign.variation(result.seed).factors for result in results]
    failed = np.array([bool(result.failures) for result in results])
    causes = [cause["variation"] for cause in summary["causes"]]
    curves = {}
    for name in dict.fromkeys([*causes, *drawn[0]]):
        values = np.array([factors[name] for factors in drawn])
        if len(values) >= _PARTS and np.ptp(values):
            curves[name] = failure_rates(values, failed)
    title = "Failures along each variation"
    if not curves:
        return section(title, f"It takes {_PARTS} flights, and a spread.")
    top = 1.05 * max(float(curve[3].max()) for curve in curves.values())
    plots = []
    for name, (middle, rate, low, high) in curves.items():
        colour = COLOURS[name in causes]
        interval = {"array": rounded(high - rate), "arrayminus": rounded(rate - low)}
        points: Drawn = {"x": rounded(middle), "y": rounded(rate), "mode": "lines+markers"}
        points |= {"line": {"color": colour}, "error_y": interval | {"thickness": 1}}
        scale = {"range": [-0.03 * top, top]}
        plots.append(plot(name, [points], name, "flights that failed (%)", yaxis=scale))
    caption = (
        "Each point is a fifth of the flights, with its 95% interval. A cause, beyond chance, is "
        "orange."
    )
    return section(title, caption, side_by_side(plots))


def failure_rates(values: Array, failed: NDArray[np.bool_]) -> Array:
    """Return rows of each fifth's median, its failures in percent, and their Wilson interval."""
    columns = []
    for part in np.array_split(np.argsort(values), _PARTS):
        count = int(failed[part].sum())
        low, high = stats.binomtest(count, len(part)).proportion_ci(0.95, "wilson")
        columns.append([np.median(values[part]), 100 * count / len(part), 100 * low, 100 * high])
    return np.transpose(columns)


def _injected(results: Sequence[Result], injected: Mapping[str, Any] | None) -> Iterator[str]:
    if not injected:
        return
    heads = ["", "flights", "passed", "raised a fault", "furthest (m)", "beyond 10 m", "touchdowns"]
    heads += ["median (m/s)", "95% (m/s)", "hardest (m/s)"]
    keys = ("flights", "passed", "raised_a_fault", "max_travel_m", "beyond_10_m", "touchdowns")
    rows = [
        list(map(cell, [kind, *(row[key] for key in keys), *row["touchdown_speed_m_s"].values()]))
        for kind, row in (("all", injected), *injected["by_kind"].items())
    ]
    plots = []
    for label, measured in (
        ("travel after the fault (m)", [result.travel_m for result in results]),
        ("touchdown speed (m/s)", [result.touchdown_speed_m_s for result in results]),
    ):
        if values := [value for value in measured if value is not None]:
            counts, edges = np.histogram(values, bins=30)
            bars = {"type": "bar", "x": rounded((edges[:-1] + edges[1:]) / 2), "y": counts}
            plots.append(plot(label, [bars | {"marker": {"color": COLOURS[0]}}], label, "flights"))
    yield section("Injected faults", "", side_by_side(plots), table(heads, rows))


def _raised(counts: Mapping[str, int]) -> str:
    rows = [[str(count), escape(text)] for text, count in counts.items()]
    title = "Faults that the controller raised"
    return section(title, "", table(["flights", "fault"], rows)) if rows else ""


def _repeats(results: Sequence[Result], commands: Sequence[str]) -> str:
    failed = [result for result in results if result.failures]
    entries = [
        folded(
            f"Seed {result.seed}: {'; '.join(result.failures)}", f"<code>{escape(command)}</code>"
        )
        for result, command in zip(failed, commands[:_MOST_COMMANDS], strict=False)
    ]
    caption = "Each opens to the command that flies it again. Add `--report` to see the flight."
    if len(failed) > len(entries):
        caption += f" These are the first {len(entries)}; `--json` lists all."
    return section("Failed flights", caption, *entries) if entries else ""


def _settings(campaign: Campaign) -> str:
    values = {"spread": campaign.spread, "control law": campaign.law, **campaign.stated_params}
    rows = [[escape(name), escape(str(value))] for name, value in values.items()]
    return section("Settings flown", "The controller's others are its defaults.", table([], rows))
