"""The stored bags still replay, and those begun in flight carry on from their saved state."""

from math import isfinite

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode
from support.bags import Outputs, read_bag, record, script, write_bag
from support.formats import STORED

from quat_control.analysis.replay import Replay
from quat_control.logs.readers import open_log
from quat_control.state import ImuSample, Mode

BAGS = STORED / "bags"
# The last position and target of each bag, as the release that wrote it replays them.
LAST_AS_RELEASED = {
    "trajectory_1": ((-0.512, 0.255, 2.986), (-0.481, 0.265, 3.0)),
    "tiltrotor_1": ((-0.001, 0.006, 3.002), (0.0, 0.0, 3.0)),
    "raw_imu_han_1": ((0.539, 0.264, 1.838), (1.0, 0.5, 2.0)),
}
KEPT = ("/controller/journal", "/thrusters")


def generate(path, scratch):
    """Write half a second of flight, keeping only the topics that replay reads."""
    record(scratch, script(0.5))
    rows = [row for row in read_bag(scratch) if row[0] in KEPT]
    return write_bag(path, rows, "mcap", 8, (CompressionMode.STORAGE, CompressionFormat.ZSTD))


@pytest.mark.parametrize("name", ["present", "journal_1"])
def test_a_stored_flight_still_replays(name, tmp_path):
    bag = generate(tmp_path / "bag", tmp_path / "all") if name == "present" else BAGS / name
    outputs = Outputs()
    with open_log(bag) as log:
        kinds = {type(entry).__name__ for entry in log.entries()}
        first = next(entry for entry in log.entries() if isinstance(entry, ImuSample))
        replay = Replay(log)
        summary = replay.run([outputs])
    assert kinds >= {"Fix", "Trajectory", "Request", "ParamChange", "ImuSilence", "PoseSetpoint"}
    assert first.orientation_wxyz == pytest.approx((0.9998, 0.0, 0.02, 0.0), abs=1e-4)
    assert (summary["vehicle"], summary["samples"], summary["compared"]) == ("x500", 51, 50)
    assert replay.dispatcher.params.yaw.angle_gain == 1.25
    assert Mode.POSITION in {output.mode for output in outputs}
    assert all(isfinite(thrust) for output in outputs for thrust in output.thrusts_n)


def replayed(name, as_flown=False):
    outputs = Outputs()
    with open_log(BAGS / name) as log:
        replay = Replay(log, as_flown=as_flown)
        return replay.run([outputs]), outputs, replay.dispatcher


def test_a_bag_begun_on_the_ground_arms_and_takes_off():
    summary, outputs, _ = replayed("ground_1")
    assert summary["compared"] == summary["samples"] == 63
    assert "because it flew version 1" in summary["warnings"][-1]
    assert (outputs[0].mode, outputs[-1].mode) == (Mode.DISARMED, Mode.POSITION)


@pytest.mark.parametrize(
    ("name", "vehicle", "law", "attitude_source"),
    [
        ("trajectory_1", "x500", "ladrc1", "recorded"),
        ("tiltrotor_1", "tiltrotor", "ladrc1", "recorded"),
        ("raw_imu_han_1", "x500", "han", "estimated"),
    ],
)
def test_a_bag_begun_in_flight_carries_on(name, vehicle, law, attitude_source):
    summary, outputs, dispatcher = replayed(name)
    assert (summary["vehicle"], dispatcher.params.law.kind) == (vehicle, law)
    assert summary["attitude_source"] == attitude_source
    assert summary["compared"] == summary["samples"] == 100
    assert not [text for text in summary["warnings"] if "restored" in text or "taken up" in text]
    assert {output.mode for output in outputs} == {Mode.POSITION}
    # The law has changed, so the commands part. A state that was lost would show from the first.
    flown = replayed(name, as_flown=True)[1]
    assert sum(outputs[0].thrusts_n) == pytest.approx(sum(flown[0].thrusts_n), rel=0.03)
    position_m, target_m = LAST_AS_RELEASED[name]
    assert outputs[-1].position_m == pytest.approx(position_m, abs=0.02)
    assert outputs[-1].target_position_m == pytest.approx(target_m, abs=0.005)
    assert not any(output.faults for output in outputs)
    assert "because it flew version 1 of the control law" in summary["warnings"][-1]
