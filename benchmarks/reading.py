"""Replay long recordings of each kind, for the tables in docs. A miss exits with 1."""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "test"))

KINDS = ("csv", "mcap", "ulog", "ros1")
RATE_HZ, LIMIT_MB, MAX_GROWTH, LEAST_RATIO = 250, 300, 1.5, 4.0
_WHOLE = 0.98  # A real flight is repeated a whole number of times.


def write(kind, path, count):
    """`kind` may also be a real ULog, which is repeated."""
    from repeated_ulog import write_repeated
    from rosbags.rosbag2 import StoragePlugin, Writer
    from support import recordings

    from quat_control.messages.cdr import typestore

    if isinstance(kind, Path):
        return write_repeated(kind, path, count / RATE_HZ)
    truth = recordings.motion(count, RATE_HZ)
    if kind == "csv":
        columns = truth.time, truth.wxyz, truth.gyro, truth.accel
        recordings.write_table(path, "time,qw,qx,qy,qz,gx,gy,gz,ax,ay,az", *columns)
    elif kind == "ulog":
        recordings.write_ulog(path, recordings.px4_topics(truth))
    elif kind == "ros1":
        recordings.write_ros1(path, truth, "LZ4", chunk_bytes=768 * 1024)
    else:
        with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
            imu = writer.add_connection("/imu/data", "sensor_msgs/msg/Imu", typestore=typestore())
            for _, time_ns, msg in recordings.imu_rows(truth):
                writer.write(imu, time_ns, typestore().serialize_cdr(msg, msg.__msgtype__))


def is_whole(summary, count, repeated):
    """A repeated log has its own rate, so only its length is known."""
    if repeated:
        return summary["duration_s"] >= _WHOLE * count / RATE_HZ
    return summary["commands"] == count


def measure(command, path, count, repeated, source=None):
    """Return the processor seconds and the peak megabytes of one run, of `source` if given."""
    words = [sys.executable, "-m", "quat_control", command, path, "--json"]
    if command == "report":
        words += ["--report", path.with_name(f"page-{source is None}.html"), "--force"]
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=source or ROOT,  # `python -m` takes the package from there.
    ) as run:
        printed = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
    if status or (command == "replay" and not is_whole(json.loads(printed), count, repeated)):
        sys.exit(f"{command} did not read the whole recording")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


@contextmanager
def recording(kind, minutes):
    count = round(minutes * 60 * RATE_HZ)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "flight"
        # A child's peak memory counts its parent's, so this process must stay small.
        writer = get_context("spawn").Process(target=write, args=(kind, path, count))
        writer.start()
        writer.join()
        yield path, count, isinstance(kind, Path)


def growth(kinds, minutes):
    print(f"| Kind | {minutes / 10:g} min | {minutes:g} min |\n|---|---|---|")
    missed = False
    for kind in kinds:
        runs = []
        for length in (minutes / 10, minutes):
            with recording(kind, length) as written:
                runs.append(measure("replay", *written))
        (short_s, _), (long_s, long_mb) = runs
        cells = (f"{seconds:.1f} s, {size:.0f} MB" for seconds, size in runs)
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)
        missed |= long_mb > LIMIT_MB or long_s > 10 * MAX_GROWTH * short_s
    return missed


@contextmanager
def checkout(commit):
    with TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
        if archive.returncode:
            sys.exit(f"{commit} is not a commit of this clone")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield folder


def side_by_side(command, written, other):
    """Run ours again and again while the other runs once, so that both meet the same load."""
    with ThreadPoolExecutor() as pool:
        theirs, ours = pool.submit(measure, command, *written, other), []
        while not (ours and theirs.done()):
            ours.append(measure(command, *written))
    seconds, sizes = zip(*ours, strict=True)
    return (fmean(seconds), max(sizes)), theirs.result()


def against(commit, ulog, minutes):
    print(f"| {minutes:g} min of ULog | This | {commit} | Times as fast |\n|---|---|---|---|")
    missed = False
    with checkout(commit) as other, recording(ulog or "ulog", minutes) as written:
        for command in ("replay", "report"):
            runs = side_by_side(command, written, other)
            (seconds, size), (other_s, _) = runs
            cells = (f"{seconds:.1f} s, {size:.0f} MB" for seconds, size in runs)
            print(f"| {command} | {' | '.join(cells)} | {other_s / seconds:.1f} |", flush=True)
            missed |= size > LIMIT_MB or other_s < LEAST_RATIO * seconds
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--minutes", type=float, default=60.0, help="of the longer recording")
    parser.add_argument(
        "--against", metavar="COMMIT", help="compare replay and report of a ULog with this commit's"
    )
    parser.add_argument("--ulog", type=Path, help="a real one to repeat for that")
    args = parser.parse_args()
    if args.ulog and not (args.against and args.ulog.is_file()):
        parser.error("--ulog needs a file, and --against")
    if args.against:
        return int(against(args.against, args.ulog, args.minutes))
    return int(growth(args.only, args.minutes))


if __name__ == "__main__":
    sys.exit(main())
