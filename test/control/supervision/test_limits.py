"""The tilt limit, the fence and crash detection."""

from math import hypot, radians

import pytest
from support.rig import Rig

from quat_control.control import Autopilot
from quat_control.rotations.floats import IDENTITY, ZERO, about_z, exp, from_rpy, multiply, unrotate
from quat_control.state import (
    AttitudeSetpoint,
    PoseSetpoint,
    State,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)
from quat_control.vehicle import load_vehicle

FENCE = {"safety.fence_distance_m": 4, "safety.fence_height_m": 3}


def test_a_commanded_tilt_is_cut_back_and_keeps_its_direction_and_yaw():
    rig = Rig(params={"safety.max_tilt_deg": 25}, height=200).armed()
    output = rig.fly(3, AttitudeSetpoint(multiply(exp(0, radians(170), 0), about_z(0.5))))[-1]
    assert output.target_wxyz == pytest.approx(multiply(exp(0, radians(25), 0), about_z(0.5)))
    rig.fly(3, once=PoseSetpoint((-100, 0, 200)))
    assert rig.largest_tilt_deg < 26


@pytest.mark.parametrize(
    ("stream", "once"),
    [
        (None, PoseSetpoint((30, 40, 50))),
        (VelocitySetpoint((1.8, 2.4, 1.5)), None),
        (None, Trajectory((Waypoint(0, (0, 0, 1.5)), Waypoint(9, (12, 16, 9))))),
    ],
    ids=["pose", "velocity", "trajectory"],
)
def test_position_commands_stop_at_the_fence(stream, once):
    rig = Rig(params=FENCE).hovering()
    rig.fly(12, stream, once)
    assert max(hypot(*truth.position_m[:2]) for truth in rig.truths) < 4.35
    assert max(truth.position_m[2] for truth in rig.truths) < 3.2
    assert rig.position == pytest.approx((2.4, 3.2, 3), abs=0.1)
    assert rig.autopilot.faults == ("the fence holds the target back",)
    rig.fly(5, once=PoseSetpoint((0, 0, 1)))
    assert rig.position == pytest.approx((0, 0, 1), abs=0.1) and rig.autopilot.faults == ()


@pytest.mark.parametrize(
    "command", [AttitudeSetpoint(from_rpy(0, 0.1, 0), 19.8), AttitudeSetpoint(IDENTITY, 21.0)]
)
def test_in_attitude_mode_the_fence_takes_over_and_hands_back(command):
    rig = Rig(params=FENCE).hovering()
    rig.fly(10, command, until=lambda: rig.mode == "failsafe")
    assert "outside the fence" in rig.autopilot.faults
    rig.fly(10, command, until=lambda: rig.mode == "attitude")
    assert rig.mode == "attitude" and rig.position[0] < 4.3 and rig.position[2] < 3.3
    rig.fly(15, command)
    assert max(truth.position_m[0] for truth in rig.truths) < 6.5
    assert max(truth.position_m[2] for truth in rig.truths) < 4.5


@pytest.mark.parametrize("roll_deg", [50, 90, 180])
@pytest.mark.parametrize("accelerometer", [True, False])
def test_lying_on_its_side_stops_the_motors(roll_deg, accelerometer):
    autopilot, q = Autopilot(load_vehicle()), from_rpy(radians(roll_deg), 0, 1)
    autopilot.step(0.0, State(IDENTITY, ZERO))
    autopilot.arm()
    state = State(q, ZERO, unrotate(q, (0, 0, 9.81)) if accelerometer else None)
    outputs = [autopilot.step(0.01 * step, state) for step in range(1, 200)]
    assert any(outputs[140].speeds_rad_s) and not any(outputs[-1].speeds_rad_s)
    assert autopilot.mode == "killed" and autopilot.faults == ("crashed",)
    assert "crashed" in autopilot.arm().message


@pytest.mark.parametrize("seed", range(6))
def test_a_slow_recovery_in_free_air_is_no_crash(seed):
    params = {"safety.arm_max_tilt_deg": 180, "tilt.braking_rad_s2": 1, "tilt.max_rate_rad_s": 0.6}
    q = from_rpy(radians(150 + 6 * seed), 0.1 * seed, seed)
    rig = Rig(params=params, height=1000, q=q, rate=(seed, -2, 1), seed=seed).armed()
    rig.fly(8)
    assert rig.mode == "attitude" and rig.tilt_deg < 2
