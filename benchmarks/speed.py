"""Measure speed beside peers, and print the tables of docs/benchmarks.md. A miss exits with 1."""

import argparse
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np

from quat_control import native

PARTS = ("step", "airframes", "sim", "dds", "stalls")
_FLAT_MB = 1.0


def row(what, ours, beside, peer, result, target, met):
    cells = what, ours, f"{beside}: {peer}", result, target, "yes" if met else "**no**"
    return f"| {' | '.join(cells)} |", met


def step_rows(quick):
    import speed_core

    rounds = 1 if quick else 5
    if native.is_compiled():
        yield step_row("`Autopilot.step`, compiled", speed_core.step_times(rounds), 15)
    else:
        yield row("`Autopilot.step`, compiled", "none", "it runs as", native.form(), "", "", False)
    # A process holds one form only, so the other is timed in a process of its own, with its peer.
    command = [sys.executable, speed_core.__file__, str(rounds)]
    printed = subprocess.check_output(command, env=os.environ | {native.FORCE_PYTHON: "1"})
    yield step_row("`Autopilot.step`, as Python", np.array(json.loads(printed)), 4)


def step_row(what, times, least):
    (ours, peer), ratio = 1e6 * np.median(times, axis=0), np.median(times[:, 1] / times[:, 0])
    cells = f"{ours:.1f} µs", "RotorPy's `SE3Control.update`", f"{peer:.1f} µs"
    return row(what, *cells, f"{ratio:.1f} times as fast", f"at least {least}", ratio >= least)


def airframe_rows(quick):
    from speed_core import airframe_times

    times = 1e6 * airframe_times(("x500", "octo", "tiltrotor"), 1 if quick else 5)
    for column, what, most in ((1, "an octocopter", 1.5), (2, "a tilt-rotor", 2)):
        ours, quad = times[:, column], times[:, 0]
        cells = f"{np.median(ours):.1f} µs", "our quadrotor's", f"{np.median(quad):.1f} µs"
        ratio = np.median(ours / quad)
        result = f"{ratio:.2f} times as long"
        yield row(f"A step of {what}", *cells, result, f"at most {most}", ratio <= most)


def sim_rows(quick):
    from speed_core import sim_speeds

    speeds = sim_speeds(1, 0.2) if quick else sim_speeds(7, 1.0)
    (ours, peer), ratio = np.median(speeds, axis=0), np.median(speeds[:, 0] / speeds[:, 1])
    cells = "Simulated seconds a second", f"{ours:.1f}", "RotorPy's loop", f"{peer:.2f}"
    yield row(*cells, f"{ratio:.1f} times as fast", "at least 70", ratio >= 70)


def dds_rows(rig, seconds):
    from speed_dds import RATE_HZ, endurance

    latencies, gaps, memory = endurance(rig, seconds)
    for name, percent, limit in (("median", 50, 1.3), ("99th percentile", 99, 1.6)):
        ours, peer = (1e3 * np.percentile(times, percent) for times in latencies)
        cells = f"IMU to thrusters, {name}", f"{ours:.3f} ms", "relay", f"{peer:.3f} ms"
        yield row(
            *cells, f"{ours / peer:.2f} times as long", f"at most {limit}", ours <= limit * peer
        )
    ours, peer = map(len, latencies)
    cells = f"Samples answered, of {seconds:g} s at {RATE_HZ} Hz", str(ours), "relay", str(peer)
    yield row(*cells, f"{ours / peer:.2%}", "at least 99.9%", ours >= 0.999 * peer)
    ours, peer = (1e3 * max(longest) for longest in gaps)
    cells = "Longest gap between commands in it", f"{ours:.1f} ms", "relay", f"{peer:.1f} ms"
    yield row(*cells, f"{ours / peer:.2f} times as long", "none", True)
    ours, peer = (f"{sizes[0]:.1f} to {max(sizes):.1f} MB" for sizes in memory)
    growth = max(memory[0]) - memory[0][0]
    cells = "Memory over that run", ours, "relay", peer, f"grew {growth:.1f} MB"
    yield row(*cells, f"at most {_FLAT_MB:g} MB", growth <= _FLAT_MB)


def stall_lines(rig, messages, quick):
    from speed_dds import stalls

    yield "| What happens | Ours, median | Ours, worst | Relay, median | Relay, worst |"
    yield "|---|---|---|---|---|"
    for name, gaps in stalls(rig, messages, *((1, 0.1) if quick else (9, 0.42))):
        cells = [f"{1e3 * pick(side):.1f} ms" for side in gaps.T for pick in (np.median, np.max)]
        yield f"| {name} | {' | '.join(cells)} |"


def machine():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"Measured on {os.cpu_count()} cores of {names[0] if names else platform.machine()}, "
        f"with Python {platform.python_version()}; load average {os.getloadavg()[0]:.1f}. "
        f"Form: {native.form()}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument("--seconds", type=float, default=600, help="of the DDS run (default: 600)")
    parser.add_argument("--quick", action="store_true", help="one short trial of each other part")
    parser.add_argument("--priority", type=int, default=0, help="realtime_priority of both nodes")
    parser.add_argument("--core", type=int, default=-1, help="cpu_core of both nodes")
    args = parser.parse_args()
    if not 0.5 <= args.seconds <= 86400:
        parser.error("--seconds must be from 0.5 to 86400")
    verdicts = []

    def show(rows):
        for line, met in rows:
            if not verdicts:
                print("| What | Ours | Beside | Result | Target | Met |\n|---|---|---|---|---|---|")
            print(line, flush=True)
            verdicts.append(met)

    print(machine(), end="\n\n", flush=True)
    for part, rows in (("step", step_rows), ("airframes", airframe_rows), ("sim", sim_rows)):
        if part in args.only:
            show(rows(args.quick))
    if {"dds", "stalls"} & set(args.only):
        from speed_dds import flying, stall_messages

        messages = stall_messages() if "stalls" in args.only else None
        with flying(args.priority, args.core) as rig:
            if "dds" in args.only:
                show(dds_rows(rig, args.seconds))
                rig.check()
            if "stalls" in args.only:
                print("", *stall_lines(rig, messages, args.quick), sep="\n")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
