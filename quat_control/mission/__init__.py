"""Missions from Python. Importing this needs no ROS; making a `Drone` does."""

from quat_control.mission.drone import Drone, MissionError
from quat_control.mission.snap import minimum_snap

__all__ = ["Drone", "MissionError", "minimum_snap"]
