"""Motion capture on its way to the autopilot's estimator."""

from math import nan, radians

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.drone import KINDS

from quat_control.links.params import Px4Params
from quat_control.links.pose_relay import PoseRelay
from quat_control.links.px4 import Px4Link
from quat_control.state import Fix
from quat_control.vehicle import load_vehicle

LEVEL, ROS_S = (1.0, 0.0, 0.0, 0.0), 1.7e9


@pytest.mark.parametrize("kind", KINDS)
def test_a_pose_arrives_in_ned_and_frd(make, kind):
    drone = make(kind)
    ours = [Rotation.identity(), Rotation.from_euler("y", 90, degrees=True)]
    ours += list(Rotation.from_quat(np.random.default_rng(0).normal(size=(8, 4))))
    for turn in ours:
        q = tuple(np.roll(turn.as_quat(), 1).tolist())
        time_s = ROS_S + drone.now
        drone.bridge.poses.receive(Fix(time_s - 0.02, (1.0, 2.0, 3.0), None, q), time_s, drone.now)
        drone.fly(0.025)
    assert len(drone.fmu.poses) == len(ours)
    for turn, (position, theirs) in zip(ours, drone.fmu.poses, strict=True):
        assert position == [2.0, 1.0, -3.0]
        # The nose and the right wing point the same way in both, whatever the axes are called.
        for flu, frd in (((1, 0, 0), (1, 0, 0)), ((0, -1, 0), (0, 1, 0))):
            east, north, up = turn.apply(flu)
            assert theirs.apply(frd) == pytest.approx([north, east, -up], abs=1e-5)
    assert drone.fmu.poses[0][1].as_euler("ZYX", degrees=True) == pytest.approx(
        [90, 0, 0], abs=1e-3
    )


class Tracker:
    def __init__(self):
        self.sent, self.now, self._rng = [], 0.0, np.random.default_rng(0)
        self.link = Px4Link(load_vehicle(), Px4Params(), lambda _, msg: self.sent.append(msg))
        self.relay = PoseRelay(self.link, 0.2)

    def stream(self, age_s=0.01, **fields):
        """Give a second of poses at 100 Hz. Return how many were passed on."""
        before = len(self.sent)
        for _ in range(100):
            self.now += 0.01
            position = tuple(self._rng.normal(1.0, 0.001, 3).tolist())
            pose = Fix(ROS_S + self.now - age_s, position, None, LEVEL)._replace(**fields)
            self.relay.receive(pose, ROS_S + self.now, self.now)
        return len(self.sent) - before

    @property
    def warning(self):
        return self.relay.warning(self.now)


@pytest.mark.parametrize(
    ("fault", "most", "cause"),
    [
        ({"age_s": 0.3}, 0, "0.30 s old"),
        ({"age_s": -5.0}, 0, "5.00 s ahead"),
        ({"time_s": ROS_S + 0.99}, 0, "old"),
        ({"time_s": nan}, 0, "stamp"),
        ({"position_m": (1.0, 1.0, 1.0)}, 1, "frozen"),
        ({"position_m": (nan, 1.0, 1.0)}, 0, "not valid"),
        ({"orientation_wxyz": (0.0,) * 4}, 0, "not valid"),
    ],
)
def test_a_stale_frozen_or_unsound_pose_is_not_passed_on(fault, most, cause):
    tracker = Tracker()
    assert tracker.warning == "" and tracker.stream() == 50 and tracker.warning == ""
    assert tracker.stream(**fault) <= most and cause in tracker.warning
    assert tracker.stream() == 50 and tracker.warning == ""
    tracker.now += 1.0
    assert "stopped" in tracker.warning


def test_a_source_with_no_noise_or_stamp_may_repeat_itself_only_on_the_ground():
    tracker, still = Tracker(), {"time_s": 0.0, "position_m": (0.0, 0.0, 0.1)}
    assert tracker.stream(**still) == 50
    tracker.link.armed, tracker.link.landed = True, False
    assert tracker.stream(**still) == 0


def test_a_heading_that_is_not_the_autopilots_is_named():
    tracker = Tracker()
    tracker.link.orientation_wxyz = (np.cos(radians(45)), 0.0, 0.0, np.sin(radians(45)))
    tracker.stream()
    assert tracker.warning == "the heading of pose is -90 deg from the autopilot's"
