"""The simulator: a plant, scenarios to fly on it, and a runner that needs no ROS."""

from quat_control.sim.runner import run
from quat_control.sim.scenario.judge import Summary
from quat_control.sim.scenario.scenario import Scenario, load_scenario, parse_scenario

__all__ = ["Scenario", "Summary", "load_scenario", "parse_scenario", "run"]
