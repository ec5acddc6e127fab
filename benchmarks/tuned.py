"""Tune the x500 from its defaults, and fly the result beside the shipped gains on the referee.

Exits 1 if a figure of `step`, `payload` or `gusts` is over 15% worse than the shipped gains', or if
the referee finds less delay margin than was tuned for. The method is in docs/tune.md.
"""

from __future__ import annotations

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import comparison
import referee
import referee_adapter

from quat_control.config import default_params
from quat_control.files.paramfile import read_param_file
from quat_control.tuning.tune.objective import SHARPNESS, goal_for
from quat_control.tuning.tune.rig import unsoftened

JUDGED, SHOWN = ("step", "payload", "gusts"), ("hover", "margin")
LIMIT = 1.15


def tune(link: str, seed: int, output: Path) -> None:
    rate_hz, delay_s, jitter_s = referee.LINKS[link]
    command = (
        f"tune --vehicle x500 --sharpness sharp --rate {rate_hz} --delay {delay_s} --seed {seed} "
        f"--set plant.delay_jitter_s={jitter_s} --json --output"
    )
    started, before = time.monotonic(), _children_s()
    subprocess.run(
        [sys.executable, "-m", "quat_control", *command.split(), output],
        stdout=subprocess.DEVNULL,
        check=True,
    )
    wall_s, cpu_s = time.monotonic() - started, _children_s() - before
    print(f"Tuned for the {link} link in {wall_s:.0f} s, and {cpu_s:.0f} s of CPU time.\n")


def _children_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compare(link: str, file: Path, seeds: list[int]) -> list[str]:
    """Print the table, and name the rows that miss."""
    values = read_param_file(file)
    values = values.only(name for name in values if not name.startswith(("plant.", "vehicle")))
    params = default_params(referee_adapter.VEHICLE).updated(values)
    fly = partial(comparison.fly, referee_adapter.factory, link, seeds, 1, JUDGED + SHOWN)
    usual = referee_adapter.link_params
    with patch.object(referee_adapter, "link_params", lambda *args: unsoftened(usual(*args))):
        shipped = fly()
    with patch.object(referee_adapter, "link_params", return_value=unsoftened(params)):
        ours = fly()
    print(f"| {link.capitalize()} link | Tuned | Shipped | Ratio |\n| --- | ---: | ---: | ---: |")
    misses = []
    for key in ours:
        mine, theirs = median(ours[key]), median(shipped[key])
        print(f"| {comparison.ROWS[key][0]} | {mine:.3g} | {theirs:.3g} | {mine / theirs:.2f} |")
        if key.startswith(JUDGED) and not mine <= LIMIT * theirs:
            misses.append(f"{link}.{key}")
    goal = goal_for(SHARPNESS["sharp"], referee.LINKS[link][1])
    if median(ours[comparison.MARGIN]) < round(1e3 * goal.delay_margin_s):
        misses.append(f"{link}.{comparison.MARGIN}")
    print(flush=True)
    return misses


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--link", choices=referee.LINKS, help="default: both")
    parser.add_argument("--seed", type=int, default=0, help="of the tuning")
    parser.add_argument("--seeds", type=int, nargs="+", default=[*range(5)], help="of the referee")
    parser.add_argument("--params", type=Path, help="judge this file, and tune nothing")
    args = parser.parse_args()
    if args.params and not args.link:
        parser.error("--params needs --link")
    misses = []
    with tempfile.TemporaryDirectory() as folder:
        for link in [args.link] if args.link else referee.LINKS:
            file = args.params or Path(folder) / f"{link}.yaml"
            if not args.params:
                tune(link, args.seed, file)
            misses += compare(link, file, args.seeds)
    print(f"Missed: {', '.join(misses)}" if misses else "Every target is met.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
