"""Flights through the real nodes, in Gazebo or in our simulator, and what their bags hold."""

import dataclasses
import json
import subprocess
import sys

import numpy as np
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation

from quat_control.messages.conversions import seconds, wxyz
from quat_control.vehicle import load_vehicle

YAW_DEG = 115
STEP = f"""
format: 1
duration_s: 2.2
start: {{position_m: [2, -1, 10], rpy_deg: [0, 0, {YAW_DEG}]}}
events:
  - {{at_s: 0.1, attitude: {{rpy_deg: [0, 0, {YAW_DEG}]}}}}
  - {{at_s: 0.1, request: arm}}
  - {{at_s: 1, attitude: {{rpy_deg: [30, 0, {YAW_DEG}]}}}}
"""


def tiltrotor(**joints):
    """The preset, with these settings of its joints changed."""
    vehicle = load_vehicle("tiltrotor")
    return dataclasses.replace(vehicle, joints=dataclasses.replace(vehicle.joints, **joints))


def fly(folder, scenario, plant="gazebo", *options):
    """Return the summary of a flight that passed. Its bag is folder/plant, if recorded."""
    (file := folder / "scenario.yaml").write_text(scenario)
    return fly_named(file, plant, *options)


def fly_named(scenario, plant="gazebo", *options):
    """The same for a preset or a file."""
    command = [sys.executable, "-m", "quat_control", "fly", scenario, "--plant", plant, *options]
    done = subprocess.run([*command, "--fast", "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def read(bag, topic, values):
    """Return the times of a topic's messages, and an array of their values."""
    with AnyReader([bag]) as reader:
        msgs = [
            reader.deserialize(raw, connection.msgtype)
            for connection, _, raw in reader.messages(reader.topics[topic].connections)
        ]
    return np.array([seconds(m.header.stamp) for m in msgs]), np.array([values(m) for m in msgs])


def roll_step(folder, plant):
    """Fly STEP. Return the times since the command, and the roll in degrees on `imu/data`."""
    fly(folder, STEP, plant, "--record", bag := folder / plant)
    time_s, q = read(bag, "/imu/data", lambda msg: wxyz(msg.orientation))
    roll_deg = Rotation.from_quat(np.roll(q, -1, axis=1)).as_euler("xyz", degrees=True)[:, 0]
    return time_s - (time_s[-1] - 1.2), roll_deg


def rise_time_s(time_s, roll_deg):
    """From 10% to 90% of the step, between samples."""

    def crossing(level):
        index = np.flatnonzero(roll_deg >= level)[0]
        return np.interp(level, roll_deg[index - 1 : index + 1], time_s[index - 1 : index + 1])

    return crossing(27.0) - crossing(3.0)
