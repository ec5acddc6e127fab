"""Whole flights in Gazebo, through the nodes' topics, with default gains."""

import pytest
from support.gazebo import YAW_DEG, fly, fly_named

from quat_control.control import faults
from quat_control.files import presets

TOUR = f"""
format: 1
duration_s: 24
start: {{position_m: [3, -2, 0], rpy_deg: [0, 0, {YAW_DEG}]}}
events:
  - {{at_s: 0.3, request: arm}}
  - {{at_s: 0.8, request: takeoff}}
  - {{at_s: 4, pose: {{position_m: [3, -2, 1.5], yaw_deg: {YAW_DEG}}}}}
  - {{at_s: 7, figure8: {{position_m: [3, -2, 1.5], speed_m_s: 2, yaw_deg: {YAW_DEG}}}}}
  - {{at_s: 17, request: land}}
limits:
  - {{measure: position_error_m, from_s: 5, to_s: 7, max: 0.05}}
  - {{measure: position_error_m, from_s: 7, to_s: 16.9, rms: 0.15}}
  - {{measure: yaw_error_deg, from_s: 5, to_s: 7, max: 1}}
"""


def test_it_takes_off_hovers_flies_a_figure_of_eight_and_lands(tmp_path):
    # A flight also fails unless it leaves the ground, and ends on it with the motors stopped.
    summary = fly(tmp_path, TOUR, "gazebo", "--report", report := tmp_path / "tour.html")
    hover_m, figure_m, _ = (check["value"] for check in summary["checks"])
    print(f"hover {hover_m:.3f} m, figure of eight {figure_m:.3f} m rms")
    assert (summary["steps"], summary["failures"], summary["faults"]) == (6000, [], [])
    assert hover_m < 0.05
    assert figure_m < 0.15
    assert "scenario on x500" in report.read_text()


def test_the_hexacopter_flies_the_demo():
    summary = fly_named("demo", "gazebo", "--vehicle", "hexa")
    print(f"{summary['rms_position_error_m']:.3f} m rms")
    assert (summary["vehicle"], summary["failures"], summary["faults"]) == ("hexa", [], [])


@pytest.mark.parametrize(
    ("scenario", "steps", "limit_deg", "limit_m"),
    [("tilt-hover", 5250, 2, 0.05), ("pitch-turn", 3750, 10, 0.15)],
)
def test_the_tiltrotor_flies_its_scenario(scenario, steps, limit_deg, limit_m):
    summary = fly_named(scenario)
    error_deg, error_m = (
        max(check["value"] for check in summary["checks"] if measure in check["name"])
        for measure in ("attitude_error_deg", "position_error_m")
    )
    print(f"{error_deg:.2f} deg, {error_m:.3f} m")
    assert (summary["steps"], summary["failures"], summary["faults"]) == (steps, [], [])
    assert error_deg < limit_deg
    assert error_m < limit_m


@pytest.mark.parametrize("vehicle", ["racer", "hexa"])
def test_it_loses_a_rotor_and_lands(tmp_path, vehicle):
    low = presets.find("scenario", "dead-rotor").read_text().replace("0, 0, 10", "0, 0, 3")
    summary = fly(tmp_path, low, "gazebo", "--vehicle", vehicle)
    print(summary["faults"], f"touchdown at {summary['touchdown_speed_m_s']:.2f} m/s")
    named = {fault["text"] for fault in summary["faults"]}
    assert named == {faults.ROTOR_DEAD.format(0), faults.ROTOR_LOST}
    assert summary["touchdown_speed_m_s"] < 1.5
