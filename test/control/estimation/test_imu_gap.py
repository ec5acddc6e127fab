from math import degrees

import pytest

from quat_control import sim
from quat_control.rotations.floats import tilt_of

GAP = """
format: 1
duration_s: 8
start: {position_m: [0, 0, 50]}
events:
  - {at_s: 0.1, request: arm}
  - {at_s: 0.2, pose: {position_m: [0, 0, 50]}}
  - {at_s: 1, fault: {sensor: imu, kind: dropout, for_s: 0.8}}
"""


@pytest.mark.parametrize("source", ["odom", "pose"])
def test_a_fall_that_the_imu_missed_is_not_blamed_on_the_fixes(source):
    outputs = []
    listener = [lambda _, result: outputs.append(result)]
    summary = sim.run(
        sim.parse_scenario(GAP), plant={"odometry.source": source}, listeners=listener
    )
    assert {fault for output in outputs for fault in getattr(output, "faults", ())} == {"no IMU"}
    assert summary.history.position_m[-1] == pytest.approx((0, 0, 50), abs=0.3)


MOVE = """
format: 1
duration_s: 4
start: {position_m: [0, 0, 50]}
events:
  - {at_s: 0.1, request: arm}
  - {at_s: 0.1, pose: {position_m: [0, 0, 50]}}
  - {at_s: 1, pose: {position_m: [2, 1, 50]}}
  - {at_s: 1.02, fault: {sensor: imu, kind: dropout, for_s: 0.14}}
"""


@pytest.mark.parametrize("plant", [{}, {"imu.orientation": False}, {"odometry.source": "pose"}])
def test_a_tilt_that_grew_in_a_short_dropout_is_blamed_on_no_sensor(plant):
    summary = sim.run(sim.parse_scenario(MOVE), plant=plant)
    tilts = [tilt_of(tuple(q)) for q in summary.history.orientation_wxyz]
    assert degrees(max(tilts)) > 45  # The motors held the torque that began the move.
    assert not summary.faults
    assert summary.history.position_m[-1] == pytest.approx((2, 1, 50), abs=0.3)
