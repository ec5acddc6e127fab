"""Run the commands of tuning.md, and draw its picture: python docs/scripts/tuning_pictures.py."""

from __future__ import annotations

import os
import re
import shlex
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation

from quat_control.cli import main as quat_control
from quat_control.messages.conversions import seconds

DOCS = Path(__file__).resolve().parents[1]


def run_commands() -> None:
    page = (DOCS / "tuning.md").read_text()
    Path("real.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.S)[0])
    for command in re.findall(r"^quat-control (.*)", page, re.M):
        print(f"\n$ quat-control {command}", flush=True)
        quat_control(shlex.split(command, comments=True))


def roll_deg(bag: str) -> tuple[np.ndarray, np.ndarray]:
    with AnyReader([Path(bag)]) as reader:
        imu = [c for c in reader.connections if c.topic == "/imu/data"]
        samples = [reader.deserialize(raw, c.msgtype) for c, _, raw in reader.messages(imu)]
    time = np.array([seconds(sample.header.stamp) for sample in samples])
    turns = Rotation.from_quat([[getattr(s.orientation, k) for k in "xyzw"] for s in samples])
    return time - time[0], turns.as_euler("xyz", degrees=True)[:, 0]


def draw() -> None:
    figure = Figure(figsize=(8, 3), layout="constrained")
    plot = figure.subplots()
    plot.plot([0, 1, 1, 2.5, 2.5, 4], [0, 0, 30, 30, 0, 0], "k--", lw=0.8, label="asked for")
    for bag in ("before", "after"):
        plot.plot(*roll_deg(bag), lw=2, label=bag)
    plot.set(xlabel="time (s)", ylabel="roll (deg)", xlim=(0.5, 4))
    plot.legend(frameon=False)
    plot.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "tuning_step.png", dpi=100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run_commands()
        draw()
        os.chdir(DOCS)
