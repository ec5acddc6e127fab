"""The tilt-rotor's geometry, against scipy."""

from math import nan

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_control import tiltrotor
from quat_control.errors import InputError
from quat_control.vehicle import load_vehicle

TURNS = Rotation.random(50, random_state=0)


def wxyz(turn):
    return turn.as_quat()[[3, 0, 1, 2]]


@pytest.mark.parametrize("axis", [(0, 1, 0), (1, 0, 0), (3, -3, 0)])
def test_hover_angles_point_the_thrust_up_and_leave_the_3d_yaw(axis):
    outer_axis = np.divide(axis, np.linalg.norm(axis))
    for turn in TURNS:
        outer, inner = tiltrotor.hover_angles(wxyz(turn), axis)
        joints = Rotation.from_rotvec(outer * outer_axis) * Rotation.from_rotvec(
            inner * np.cross(outer_axis, (0, 0, 1))
        )
        assert (turn * joints).as_rotvec() == pytest.approx(
            (0, 0, tiltrotor.yaw_3d(wxyz(turn), axis))
        )
        direction = tiltrotor.thrust_direction(outer, inner, tuple(outer_axis))
        assert direction == pytest.approx(joints.apply((0, 0, 1)))


def test_about_the_bodys_y_they_are_euler_angles():
    for turn in TURNS:
        outer, inner = tiltrotor.hover_angles(3 * wxyz(turn))
        assert (tiltrotor.yaw_3d(wxyz(turn)), -inner, -outer) == pytest.approx(turn.as_euler("ZXY"))


def test_thruster_positions():
    vehicle = load_vehicle("tiltrotor")
    places = tiltrotor.thruster_positions(vehicle, (1, 2, 3), wxyz(TURNS[0]))
    offsets = TURNS[0].apply([rotor.position_m for rotor in vehicle.rotors])
    assert np.allclose(places, np.add(offsets, (1, 2, 3)))


@pytest.mark.parametrize(
    "call",
    [
        lambda: tiltrotor.hover_angles((0, 0, 0, 0)),
        lambda: tiltrotor.yaw_3d((1, 0, 0)),
        lambda: tiltrotor.hover_angles((1, 0, 0, 0), (0, 0, 1)),
        lambda: tiltrotor.thruster_positions(load_vehicle(), (nan, 0, 0), (1, 0, 0, 0)),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError, match="expected"):
        call()
