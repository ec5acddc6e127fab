"""Draw the README's picture from a recorded demo: python docs/scripts/picture.py BAG."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rosbags.highlevel import AnyReader

from quat_control.messages.conversions import seconds, xyz


def read(bag: Path) -> dict[str, np.ndarray]:
    """Return a table for each topic: the time, and then its values."""
    values = {
        "/odom": lambda msg: xyz(msg.pose.pose.position),
        "/controller/setpoint": lambda msg: xyz(msg.pose.position),
        "/controller/disturbance": lambda msg: (*xyz(msg.wrench.force), *xyz(msg.wrench.torque)),
    }
    rows: dict[str, list[tuple[float, ...]]] = {topic: [] for topic in values}
    with AnyReader([bag]) as reader:
        for connection, _, raw in reader.messages():
            if connection.topic in values:
                msg = reader.deserialize(raw, connection.msgtype)
                rows[connection.topic].append(
                    (seconds(msg.header.stamp), *values[connection.topic](msg))
                )
    return {topic: np.array(table) for topic, table in rows.items()}


def main() -> None:
    flown, wanted, seen = read(Path(sys.argv[1])).values()
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    axes = figure.subplot_mosaic([["path", "force"], ["path", "torque"]], width_ratios=(1.1, 1))
    path, force, torque = axes["path"], axes["force"], axes["torque"]
    path.plot(flown[:, 1], flown[:, 2], lw=2, label="flown")
    path.plot(wanted[:, 1], wanted[:, 2], "k--", lw=0.8, label="asked for")
    path.set(title="Two laps at 2 m/s, from above", xlabel="x (m)", ylabel="y (m)")
    path.set_aspect("equal", "datalim")
    path.legend(frameon=False, loc="upper center", ncols=2)
    time = seen[:, 0] - seen[0, 0]
    for plot, columns, unit in (
        (force, (1, 2, 3), "force (N)"),
        (torque, (4, 5, 6), "torque (N m)"),
    ):
        plot.plot(time, seen[:, columns], lw=0.9, label=["x", "y", "z"])
        plot.axvspan(8, 11, color="0.92")
        plot.axvline(15, color="0.6", lw=0.8)
        plot.set(ylabel=unit, xlim=(2, 24))
    force.set(title="What the observers find, and cancel", ylim=(-4.5, 3), xticklabels=[])
    force.text(9.5, -4, "gust", ha="center")
    force.text(15.2, 1.8, "payload")
    torque.set(xlabel="time (s)", ylim=(-0.17, 0.25))
    torque.legend(frameon=False, ncols=3, loc="upper left")
    for plot in axes.values():
        plot.spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).parents[1] / "images" / "demo.png", dpi=90)


if __name__ == "__main__":
    main()
