"""The limits on lean, against their geometry."""

import numpy as np
import pytest

from quat_control.config import default_params
from quat_control.control.loops.position import PositionLoop
from quat_control.control.stages import Estimate, Reference
from quat_control.rotations.floats import IDENTITY, ZERO
from quat_control.state import GRAVITY_M_S2, Mode
from quat_control.vehicle import load_vehicle

VEHICLE = load_vehicle("racer")
PARAMS = default_params(VEHICLE)
WANTED = np.random.default_rng(0).normal(0, 15, (100, 3))
JERK = 1.0, 2.0, 3.0


def lift_for(wanted, max_lean_deg, max_tilt_deg=180):
    """Return the lift for a vehicle that is on a path which needs `wanted`."""
    limits = {"position.max_lean_deg": max_lean_deg, "safety.max_tilt_deg": max_tilt_deg}
    accel = tuple(np.subtract(wanted, (0, 0, GRAVITY_M_S2)).tolist())
    aim = Reference(Mode.POSITION, IDENTITY, position=ZERO, accel=accel, jerk=JERK)
    return PositionLoop(VEHICLE).lift(PARAMS.updated(limits), Estimate(), aim, ZERO)


def lean_deg(vector):
    return np.degrees(np.arctan2(np.hypot(*vector[:2]), vector[2]))


@pytest.mark.parametrize(("lean", "tilt"), [(35, 60), (180, 60), (89, 180)])
def test_short_of_level_the_lesser_limit_holds_and_height_comes_first(lean, tilt):
    for wanted in WANTED:
        lift = lift_for(wanted, lean, tilt).value
        upheld = *wanted[:2], max(wanted[2], 0.2 * GRAVITY_M_S2)
        assert lift[2] == pytest.approx(upheld[2])
        assert lean_deg(lift) == pytest.approx(min(lean_deg(upheld), lean, tilt))
        assert np.arctan2(*lift[:2]) == pytest.approx(np.arctan2(*wanted[:2]))


@pytest.mark.parametrize("limit", [90, 120, 150])
def test_past_level_the_lift_is_the_nearest_on_the_cone(limit):
    around, angle = np.linspace(0, 2 * np.pi, 3600), np.radians(limit)
    rays = np.c_[np.sin(angle) * np.c_[np.cos(around), np.sin(around)], [np.cos(angle)] * 3600]
    outside = [wanted for wanted in WANTED if lean_deg(wanted) > limit]
    assert outside
    for wanted in outside:
        ray, lift = rays[np.argmax(rays @ wanted)], lift_for(wanted, limit)
        assert lift.value == pytest.approx(ray * (ray @ wanted), abs=0.05)
        assert lift.rate == ZERO  # The path's turning is not that of a lift that was cut back.


def test_with_no_limit_the_lift_may_point_anywhere():
    for wanted in [*WANTED, (0.0, 0.0, -5.0)]:
        lift = lift_for(wanted, 180)
        assert lift.value == pytest.approx(wanted)
        assert lift.rate == JERK
