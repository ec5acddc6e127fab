"""What is fed forward, against scipy's finite differences of the target attitude."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_control.config import default_params
from quat_control.control.loops.position import Lift
from quat_control.control.loops.steering import Leaning
from quat_control.control.stages import Estimate, Reference
from quat_control.rotations.floats import IDENTITY, ZERO, about_z
from quat_control.state import Mode
from quat_control.vehicle import load_vehicle

VEHICLE = load_vehicle("racer")
PARAMS = default_params(VEHICLE)
STEP_S = 1e-5


def rotation(q):
    return Rotation.from_quat([*q[1:], q[0]])


def aim_at(time_s, lift, yaw=0.0, yaw_rate=0.0, own=IDENTITY):
    """Aim along a lift, given as its value and two derivatives at time zero."""
    value, rate, accel = lift
    now = value + time_s * rate + time_s**2 / 2 * accel, rate + time_s * accel, accel
    heading = about_z(yaw + yaw_rate * time_s)
    reference = Reference(Mode.POSITION, heading, rate=(0.0, 0.0, yaw_rate), position=ZERO)
    return Leaning(VEHICLE).aim(
        PARAMS, Estimate(orientation=own), reference, Lift(*(tuple(v.tolist()) for v in now))
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_rate_is_that_of_the_target(seed):
    rng = np.random.default_rng(seed)
    lift = rng.uniform((-10, -10, 8), (10, 10, 20)), *rng.normal(0, 20, (2, 3))
    yaw, yaw_rate = rng.uniform(-3, 3, 2)
    before, now, after = (aim_at(t, lift, yaw, yaw_rate) for t in (-STEP_S, 0.0, STEP_S))
    turn = rotation(after.target) * rotation(before.target).inv()
    assert now.rate == pytest.approx(turn.as_rotvec() / (2 * STEP_S), abs=1e-6)


@pytest.mark.parametrize("lean_deg", [0, 30, 60, 75, 90, 120, 179, 180])
def test_the_thrust_axis_turns_as_fed_forward_at_any_lean(lean_deg):
    rng = np.random.default_rng(lean_deg)
    direction = Rotation.from_euler("yz", [lean_deg, 40], degrees=True).apply([0, 0, 1])
    lift, own = (12 * direction, *rng.normal(0, 20, (2, 3))), (0.5, 0.5, -0.5, 0.5)
    aims = [aim_at(t, lift, 1.0, own=own) for t in (-10 * STEP_S, 0.0, 10 * STEP_S)]
    before, z, after = (rotation(aim.target).apply([0, 0, 1]) for aim in aims)
    assert z == pytest.approx(direction, abs=1e-9)
    # The turn that moves the axis is z x z', and its rate is z x z''.
    velocity, accel = (
        (after - before) / (20 * STEP_S),
        (after - 2 * z + before) / (10 * STEP_S) ** 2,
    )
    assert np.cross(aims[1].rate, z) == pytest.approx(velocity, abs=1e-4)
    assert aims[1].accel == pytest.approx(np.cross(z, accel), abs=1e-3)
