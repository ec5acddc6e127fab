"""Print the referee's table as Markdown, as medians over seeds. Exit 1 if a target is missed.

The method is in docs/comparison.md.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Iterable
from statistics import median

import referee
import referee_adapter

Flights = dict[str, list[float]]  # One figure a seed, by 'scenario.metric'.

NOISE, MARGIN = "hover.noise_rad_s", "margin.delay_ms"
# A label and the targets on the fast and the slow link: ratios, but for NOISE and MARGIN.
ROWS: dict[str, tuple[str, float | None, float | None]] = {
    "step.settle_s": ("30 deg roll: settling, s", 1.10, 1.10),
    "step.iae_deg_s": ("30 deg roll: IAE, deg s", None, None),
    "step_yaw.tilt_settle_s": ("With 170 deg yaw: tilt settling, s", 1.05, 0.90),
    "step_yaw.yaw_settle_s": ("With 170 deg yaw: yaw settling, s", None, None),
    "step_yaw.thrust_off_n": ("With 170 deg yaw: thrust error, N", None, None),
    "payload.peak_deg": ("Payload: peak, deg", 0.90, 0.90),
    "payload.iae_deg_s": ("Payload: IAE, deg s", 0.45, 0.45),
    "payload.yaw_iae_deg_s": ("Payload: yaw IAE, deg s", None, None),
    "gusts.rms_deg": ("Gusts: rms, deg", 1.00, 1.00),
    "light.settle_s": ("Half inertia: settling, s", 0.80, 0.80),
    "light.iae_deg_s": ("Half inertia: IAE, deg s", None, None),
    "heavy.settle_s": ("Double inertia: settling, s", 0.60, 0.60),
    "heavy.iae_deg_s": ("Double inertia: IAE, deg s", None, None),
    "weak_rotor.peak_deg": ("Weak rotor: peak, deg", 0.90, 0.90),
    "weak_rotor.iae_deg_s": ("Weak rotor: IAE, deg s", 0.45, 0.45),
    "weak_rotor.yaw_iae_deg_s": ("Weak rotor: yaw IAE, deg s", None, None),
    "recovery.mean_s": ("Upsets: mean recovery, s", 1.00, 0.85),
    "recovery.worst_s": ("Upsets: worst recovery, s", None, None),
    NOISE: ("Hover: command noise, rad/s", 5.5, 5.5),
    MARGIN: ("Delay margin, ms", 12, 20),
}


def fly(
    factory: referee.Factory,
    link: str,
    seeds: Iterable[int],
    upsets: int,
    scenarios: Iterable[str] = referee.SCENARIOS,
) -> Flights:
    flights: Flights = {}
    for seed in seeds:
        for scenario in scenarios:
            for metric, value in referee.Trial(factory, link, seed, upsets).measure(scenario):
                flights.setdefault(f"{scenario}.{metric}", []).append(float(value))
    return flights


def ratio(key: str, ours: Flights, peers: list[Flights]) -> float:
    """Return the median of our figure over the best peer's; NaN if that is ever about zero."""
    best = list(map(max if key == MARGIN else min, zip(*(p[key] for p in peers), strict=True)))
    if not all(0.01 < value < math.inf for value in best):
        return math.nan
    return median(mine / theirs for mine, theirs in zip(ours[key], best, strict=True))


def target(key: str, link: str) -> float | None:
    return ROWS[key][1 if link == "fast" else 2]


def missed(link: str, ours: Flights, peers: list[Flights]) -> list[str]:
    """Name the rows that were flown and miss their target."""
    misses = []
    for key in ours:
        if (limit := target(key, link)) is not None:
            figure = median(ours[key]) if key in (NOISE, MARGIN) else ratio(key, ours, peers)
            if not (figure >= limit if key == MARGIN else figure <= limit):
                misses.append(key)
    return misses


def table(link: str, ours: Flights, peers: list[Flights]) -> str:
    lines = [f"| {link.capitalize()} link | ADRC | PID | INDI | SE(3) | Ratio | Target |"]
    lines.append("| --- |" + " ---: |" * 6)
    for key, (label, *_) in ROWS.items():
        share, limit = round(ratio(key, ours, peers), 2), target(key, link)
        shown = "" if math.isnan(share) else f"{share:.2f}"
        lost = share < 1.0 if key == MARGIN else share > 1.0
        form = {NOISE: "≤ {:g} rad/s", MARGIN: "≥ {:g} ms"}.get(key, "≤ {:.2f}")
        figures = [f"{median(pilot[key]):.3g}" for pilot in (ours, *peers)]
        goal = "" if limit is None else form.format(limit)
        lines.append(
            f"| {' | '.join([label, *figures, f'**{shown}**' if lost else shown, goal])} |"
        )
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5), help="default: 0 to 4")
    parser.add_argument("--upsets", type=int, default=12, help="recovery flights a seed")
    parser.add_argument("--link", choices=referee.LINKS, help="default: both")
    args = parser.parse_args()
    if min(args.seeds) < 0 or args.upsets < 1:
        parser.error("--seeds must be 0 or more and --upsets 1 or more")
    misses = []
    for link in [args.link] if args.link else referee.LINKS:
        pilots = referee_adapter.factory, *referee.PEERS.values()
        ours, *peers = (fly(pilot, link, args.seeds, args.upsets) for pilot in pilots)
        print(table(link, ours, peers), end="\n\n", flush=True)
        misses += [f"{link}.{key}" for key in missed(link, ours, peers)]
    print(f"Missed: {', '.join(misses)}" if misses else "Every target is met.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
