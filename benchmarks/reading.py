"""Replay long recordings of each kind, and print the table of docs/logs.md. A miss exits with 1."""

import argparse
import json
import os
import subprocess
import sys
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))

KINDS = ("csv", "mcap", "ulog", "ros1")
RATE_HZ, LIMIT_MB, MAX_GROWTH = 250, 300, 1.5


def write(kind, path, count):
    from rosbags.rosbag2 import StoragePlugin, Writer
    from support import recordings

    from quat_control.messages.cdr import typestore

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


def measure(kind, minutes):
    """Return the processor seconds and the peak megabytes of one replay."""
    count = round(minutes * 60 * RATE_HZ)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "flight"
        # A child's peak memory counts its parent's, so this process must stay small.
        writer = get_context("spawn").Process(target=write, args=(kind, path, count))
        writer.start()
        writer.join()
        command = [Path(sys.executable).with_name("quat-control"), "replay", path, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as replay:
            printed = replay.stdout.read()
            _, status, usage = os.wait4(replay.pid, 0)
    if status or json.loads(printed)["commands"] != count:
        sys.exit(f"the {kind} was not replayed in full")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--minutes", type=float, default=60.0, help="of the longer recording")
    args = parser.parse_args()
    print(f"| Kind | {args.minutes / 10:g} min | {args.minutes:g} min |\n|---|---|---|")
    missed = False
    for kind in args.only:
        short, long = measure(kind, args.minutes / 10), measure(kind, args.minutes)
        cells = (f"{seconds:.1f} s, {size:.0f} MB" for seconds, size in (short, long))
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)
        missed |= long[1] > LIMIT_MB or long[0] > 10 * MAX_GROWTH * short[0]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
