import pytest

from quat_control import sim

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
