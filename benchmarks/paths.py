"""Fly the course on several seeds, and print its tables as Markdown. Exit 1 if a target is missed.

The method is in docs/paths.md.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import course
import numpy as np

GAINS = Path(__file__).resolve().parents[1] / "config" / "params" / "course"
SEEDS = (400, 401, 402)  # The gains were chosen on 0 to 5, and 100 to 302.
TUNED, DEFAULT = "tuned", "default"  # Our two pilots. The others are course.PEERS.


class Flight(NamedTuple):
    pilot: str
    case: str
    seed: int


Results = dict[Flight, dict[str, float]]


class Row(NamedTuple):
    case: str
    metric: str
    most: float | None = None
    """The target. A row with none is only shown."""
    relative: bool = False
    """Whether the target is for our figure over the best peer's."""


class Table(NamedTuple):
    title: str
    pilot: str
    rows: list[Row]


LAPS, PUSHES = ("lap_5", "lap_12", "loop"), ("wind", "drop")
SLINGS = "sling", "sling_short", "sling_pose"
DEAD_METRICS = "fall_m", "peak_m", "last_m", "tilt_deg", "last_spin_rad_s"
DEAD_TARGETS = {
    "dead_quad": (0.3, 0.6, 0.1, 70, 30),
    "dead_quad_moving": (0.3, 0.6, 0.1, 70, 30),
    "dead_hexa": (0.05, 0.05, 0.03, 5, 0.5),
}
TABLES = (
    Table(
        "Course gains",
        TUNED,
        [
            *(Row(case, "rms_m", 0.8, relative=True) for case in LAPS),
            *(Row(case, "peak_m") for case in LAPS),
            *(Row(case, "rms_m", 1.0, relative=True) for case in PUSHES),
            *(Row(case, "peak_m", 1.0, relative=True) for case in PUSHES),
            *(Row(case, "noise_percent", 1.0) for case in ("racer_hover", "x500_hover")),
            *(Row(case, "noise_percent", 1.5) for case in ("racer_late", "x500_late")),
            *(Row(case, "last_swing_deg", 6) for case in SLINGS),
            *(Row(case, "peak_m", 0.15) for case in SLINGS),
        ],
    ),
    Table(
        "Default gains",
        DEFAULT,
        [
            Row("lap_5", "rms_m", 0.04),
            Row("lap_12", "rms_m"),
            Row("loop", "rms_m"),
            Row("wind", "peak_m", 0.12),
            Row("drop", "peak_m", 0.07),
            Row("x500_hover", "noise_percent", 0.7),
            Row("sling_pose", "last_swing_deg", 25),
            Row("sling_pose", "peak_m", 0.3),
        ],
    ),
    Table(
        "Course gains, worst dead rotor",
        TUNED,
        [
            Row(case, metric, most)
            for case, targets in DEAD_TARGETS.items()
            for metric, most in zip(DEAD_METRICS, targets, strict=True)
        ],
    ),
)
METRICS = {
    "rms_m": "rms error, m",
    "peak_m": "peak error, m",
    "noise_percent": "command noise, %",
    "last_swing_deg": "swing left, deg",
    "fall_m": "fall, m",
    "last_m": "error in the last second, m",
    "tilt_deg": "tilt, deg",
    "last_spin_rad_s": "spin, rad/s",
}


def peers_of(name: str) -> list[str]:
    """The peers cannot fly on a dead rotor, or on fixes with no velocity."""
    case = course.CASES[name]
    return [] if case.dead or case.pose_only else list(course.PEERS)


def seeds_of(name: str, seeds: Sequence[int]) -> Sequence[int]:
    """The seed picks the rotor that dies, so a run of as many seeds as rotors kills each once."""
    case = course.CASES[name]
    return range(seeds[0], seeds[0] + len(case.craft.rotors)) if case.dead else seeds


def tables_of(cases: Sequence[str]) -> list[Table]:
    """Return the tables cut down to these cases, in the course's order."""
    chosen = [case for case in course.CASES if case in cases]
    tables = (
        table._replace(rows=[row for case in chosen for row in table.rows if row.case == case])
        for table in TABLES
    )
    return [table for table in tables if table.rows]


def flights_for(tables: Iterable[Table], seeds: Sequence[int]) -> list[Flight]:
    """Return each flight once, and the longest first, so that the cores finish together."""
    flights = {
        Flight(pilot, row.case, seed)
        for table in tables
        for row in table.rows
        for pilot in (table.pilot, *peers_of(row.case))
        for seed in seeds_of(row.case, seeds)
    }
    return sorted(flights, key=lambda flight: (-course.CASES[flight.case].seconds, flight))


def fly(flight: Flight) -> dict[str, float]:
    pilot, name, seed = flight
    case = course.CASES[name]
    if pilot in course.PEERS:
        step = course.PEERS[pilot](case, course.GAINS[pilot, case.craft.name])
    else:
        step = course.product(case, GAINS if pilot == TUNED else None)
    figures = course.measure(name, course.fly(step, case, seed))
    return {metric: float(value) for metric, value in figures.items()}


class Score:
    """One row's figures, seed by seed. A NaN in any of ours misses the target."""

    def __init__(self, pilot: str, row: Row, results: Results, seeds: Sequence[int]) -> None:
        self.row, flown = row, seeds_of(row.case, seeds)
        self.ours, *self.peers = (
            np.array([results[Flight(who, row.case, seed)][row.metric] for seed in flown])
            for who in (pilot, *peers_of(row.case))
        )
        self.ratios = self.ours / np.fmin.reduce(self.peers) if self.peers else None

    def summary(self, figures: course.Array) -> float:
        return float(np.max(figures) if course.CASES[self.row.case].dead else np.median(figures))

    @property
    def missed(self) -> bool:
        judged = self.ratios if self.row.relative else self.ours
        return self.row.most is not None and not self.summary(judged) <= self.row.most

    def cells(self) -> dict[str, str]:
        """Return the text of each column that it has. A loss to a peer is in bold."""
        cells = {"Ours": self._with_range(self.ours, ".3g")}
        if self.ratios is not None:
            for who, figures in zip(course.PEERS, self.peers, strict=True):
                cells[who.upper()] = f"{self.summary(figures):.3g}"
            ratio = self._with_range(self.ratios, ".2f")
            cells["Ratio"] = f"**{ratio}**" if self.summary(self.ratios) > 1.0 else ratio
        if self.row.most is not None:
            cells["Target"] = f"{'ratio ' if self.row.relative else ''}≤ {self.row.most:g}"
            cells["Met"] = "**no**" if self.missed else "yes"
        return cells

    def _with_range(self, figures: course.Array, form: str) -> str:
        return f"{self.summary(figures):{form}} ({figures.min():{form}} to {figures.max():{form}})"


def markdown(title: str, scores: Sequence[Score]) -> str:
    cells = [score.cells() for score in scores]
    columns = "Ours", *(who.upper() for who in course.PEERS), "Ratio", "Target", "Met"
    used = [column for column in columns if any(column in row for row in cells)]
    lines = [[title, *used], ["---", *["---:"] * len(used)]]
    for score, row in zip(scores, cells, strict=True):
        label = f"`{score.row.case}`: {METRICS[score.row.metric]}"
        lines.append([label, *(row.get(column, "") for column in used)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def report(tables: Iterable[Table], results: Results, seeds: Sequence[int]) -> int:
    """Print the tables, and return the exit status."""
    print(f"Seeds {', '.join(map(str, seeds))}. The range over the flights is in brackets.\n")
    misses = []
    for title, pilot, rows in tables:
        scores = [Score(pilot, row, results, seeds) for row in rows]
        print(markdown(title, scores), end="\n\n")
        misses += [f"{s.row.case}.{s.row.metric} ({pilot})" for s in scores if s.missed]
    print(f"Missed: {', '.join(misses)}" if misses else "Every target that was flown is met.")
    return 1 if misses else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS, help="default: %(default)s")
    cases = list(course.CASES)
    parser.add_argument(
        "--only", nargs="+", choices=cases, default=cases, metavar="CASE", help="of %(choices)s"
    )
    args = parser.parse_args()
    if min(args.seeds) < 0:
        parser.error("--seeds must be 0 or more")
    course.check_plant()
    tables = tables_of(args.only)
    flights = flights_for(tables, args.seeds)
    with ProcessPoolExecutor() as pool:
        results = dict(zip(flights, pool.map(fly, flights), strict=True))
    return report(tables, results, args.seeds)


if __name__ == "__main__":
    sys.exit(main())
