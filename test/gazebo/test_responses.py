"""A steady wrench and a step in Gazebo, through the topics, with default gains, spawned yawed."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.gazebo import YAW_DEG, fly, read, rise_time_s, roll_step

from quat_control.messages.conversions import wxyz, xyz

WRENCH = f"""
format: 1
duration_s: 7
start: {{position_m: [0, 0, 10], rpy_deg: [0, 0, {YAW_DEG}]}}
events:
  - {{at_s: 0.1, pose: {{position_m: [0, 0, 10], yaw_deg: {YAW_DEG}}}}}
  - {{at_s: 0.1, request: arm}}
  - {{at_s: 0.5, disturb: {{force_weights: [0.1, -0.05, -0.1], torque_rad_s2: [14, -9, 0.75]}}}}
  # In position mode the attitude aimed at moves with the noise of the fixes. Here it stands still.
  - {{at_s: 5, attitude: {{rpy_deg: [0, 0, {YAW_DEG}], thrust_weights: 1.1}}}}
limits:
  - {{measure: tilt_error_deg, from_s: 6, max: 0.5}}
  - {{measure: yaw_error_deg, from_s: 6, max: 0.5}}
  - {{measure: position_error_m, from_s: 4, to_s: 5, max: 0.05}}
"""


def holding(time_s):
    """The last second in position mode, where both the force and the torque are estimated."""
    return (time_s > time_s[-1] - 3.1) & (time_s < time_s[-1] - 2.1)


def test_a_persistent_wrench_is_cancelled_and_reported(tmp_path):
    summary = fly(tmp_path, WRENCH, "gazebo", "--record", bag := tmp_path / "bag")
    tilt_deg, yaw_deg, _ = (check["value"] for check in summary["checks"])
    time_s, wrench = read(
        bag, "/controller/disturbance", lambda m: (*xyz(m.wrench.force), *xyz(m.wrench.torque))
    )
    force, torque = np.split(wrench[holding(time_s)].mean(axis=0), 2)
    time_s, q = read(bag, "/imu/data", lambda msg: wxyz(msg.orientation))
    force = Rotation.from_quat(np.roll(q[holding(time_s)], -1, axis=1)).mean().apply(force)
    true_force = np.array([0.1, -0.05, -0.1]) * 2.0 * 9.81
    true_torque = np.array([14, -9, 0.75]) * [0.0217, 0.0217, 0.04]
    print(f"{tilt_deg=:.2f} {yaw_deg=:.2f}", force / true_force, torque / true_torque)
    assert max(tilt_deg, yaw_deg) < 0.5
    assert force == pytest.approx(true_force, rel=0.1)
    assert torque == pytest.approx(true_torque, rel=0.1)


def test_a_step_rises_as_it_does_in_our_simulator(tmp_path):
    ours, gazebos = (rise_time_s(*roll_step(tmp_path, plant)) for plant in ("builtin", "gazebo"))
    print(f"rise time {ours:.4f} s, and {gazebos:.4f} s in Gazebo")
    assert 0.05 < ours < 0.6
    assert gazebos == pytest.approx(ours, rel=0.1)
