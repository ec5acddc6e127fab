from dataclasses import replace
from itertools import pairwise
from math import dist, nan, radians

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_control.nodes.rviz.markers import GREEN, RED, MarkerPose, Scene, Trail
from quat_control.rotations.floats import body_z
from quat_control.tiltrotor import hover_angles
from quat_control.vehicle import load_vehicle

VEHICLE = load_vehicle()
SCENE, ARM, HERE = Scene(VEHICLE), VEHICLE.arm_m, np.array([1.0, 2.0, 3.0])


def wxyz(rotation):
    return tuple(np.roll(rotation.as_quat(), 1).tolist())


def in_world(shape):
    turn = Rotation.from_quat(np.roll(shape.pose.orientation_wxyz, -1))
    return turn.apply(np.array(shape.points)) + shape.pose.position_m


@pytest.mark.parametrize("seed", range(10))
def test_error_arcs_lead_from_the_vehicle_to_its_target(seed):
    actual, target = Rotation.random(2, seed)
    tilt, yaw, *_ = SCENE.errors(MarkerPose(tuple(HERE), wxyz(actual)), wxyz(target))
    tilt, yaw = ((in_world(arc)[1:-1] - HERE) / (2 * ARM) for arc in (tilt, yaw))
    assert tilt[0] == pytest.approx(actual.apply([0, 0, 1]))
    assert tilt[-1] == pytest.approx(target.apply([0, 0, 1]))
    assert yaw[-1] == pytest.approx(target.apply([1, 0, 0]))
    assert yaw @ tilt[-1] == pytest.approx(0, abs=1e-9)


def test_labels_give_the_two_errors_apart():
    target = Rotation.from_euler("XZ", [radians(20), radians(-100)])
    shapes = SCENE.errors(MarkerPose(tuple(HERE), (1, 0, 0, 0)), wxyz(target))
    assert [shape.text for shape in shapes if shape.text] == ["tilt:20.0deg", "yaw:-100.0deg"]


def test_thrust_arrows_stand_on_their_rotors_and_grow_with_thrust():
    turn, hover = Rotation.from_euler("xz", [1.0, 2.0]), VEHICLE.hover_speed_rad_s
    arrows = list(SCENE.thrusters(MarkerPose(tuple(HERE), wxyz(turn)), (hover, 0.0, nan, 1000.0)))
    assert [(arrow.number, arrow.colour) for arrow in arrows] == [(0, GREEN), (3, RED)]
    for arrow, thrust_n in zip(arrows, (2.0 * 9.81 / 4, 8.54858), strict=True):
        start, end = in_world(arrow)
        assert start == pytest.approx(HERE + turn.apply(VEHICLE.rotors[arrow.number].position_m))
        assert end - start == pytest.approx(turn.apply([0, 0, ARM * thrust_n / (2.0 * 9.81 / 4)]))


def test_disturbance_is_turned_from_body_axes_into_the_world():
    north = MarkerPose(tuple(HERE), wxyz(Rotation.from_euler("z", radians(90))))
    weight = VEHICLE.weight_n
    force, torque = SCENE.disturbance(north, (0.1 * weight, 0, 0), (0, 0.01 * weight * ARM, 0))
    assert in_world(force)[1] - HERE == pytest.approx([0, ARM, 0])
    assert in_world(torque)[1] - HERE == pytest.approx([-ARM, 0, 0])


def test_a_long_trail_keeps_its_newest_part_unbroken_and_reaches_a_late_viewer():
    trail = Trail(ARM)
    for x in range(10_000):
        trail.add((float(x), 0.0, 0.0))
        trail.add((x + 0.001, 0.0, 0.0))
    frames = [list(trail.shapes()) for _ in range(Trail.PIECES)]
    assert max(map(len, frames)) == 2
    pieces = sorted({shape.points for frame in frames for shape in frame})
    assert len(pieces) == Trail.PIECES
    assert pieces[-1][-1] == (9999.0, 0.0, 0.0)
    assert all(a[-1] == b[0] for a, b in pairwise(pieces))


def test_a_tilt_rotors_discs_and_arrows_follow_its_joints():
    vehicle, pose = load_vehicle("tiltrotor"), MarkerPose((0.0, 0.0, 0.0), (0.5, 0.5, 0.5, -0.5))
    joints = tuple(a for axis in vehicle.outer_axes for a in hover_angles(pose[1], axis))
    scene = Scene(vehicle)
    for arrow in scene.thrusters(pose, (vehicle.hover_speed_rad_s,) * 4, joints):
        start, end = map(arrow.pose.to_world, arrow.points)
        assert np.subtract(end, start) == pytest.approx((0, 0, vehicle.arm_m))
    discs = [shape for shape in scene.airframe(pose, joints) if shape.kind == "CYLINDER"]
    assert [body_z(disc.pose.orientation_wxyz)[2] for disc in discs] == pytest.approx([1] * 4)


def test_canted_and_weaker_rotors_are_drawn_about_the_centre_of_mass():
    x8, centre = load_vehicle("x8"), (0.02, -0.01, 0.03)
    rotors = tuple(replace(r, axis=(*r.position_m[:2], 1.5)) for r in x8.rotors)
    vehicle = replace(x8, rotors=rotors, centre_of_mass_m=centre)
    scene, pose = Scene(vehicle), MarkerPose((0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0))
    arrows = scene.thrusters(pose, (700.0,) * 8)
    discs = [shape for shape in scene.airframe(pose) if shape.kind == "CYLINDER"]
    for rotor, arrow, disc in zip(rotors, arrows, discs, strict=True):
        (start, end), axis = in_world(arrow), np.divide(rotor.axis, np.linalg.norm(rotor.axis))
        shares = rotor.thrust_factor * 8.54858e-6 * 700**2 / (3.1 * 9.81 / 8)
        assert start == pytest.approx(np.subtract(rotor.position_m, centre))
        assert end - start == pytest.approx(shares * vehicle.arm_m * axis)
        assert body_z(disc.pose.orientation_wxyz) == pytest.approx(axis)
        assert disc.size[0] == pytest.approx(0.9 * vehicle.arm_m)  # Not shrunk by its twin.


def test_the_discs_of_a_flat_octocopter_do_not_overlap():
    _, first, second, *_ = Scene(load_vehicle("octo")).airframe(MarkerPose((0, 0, 0), (1, 0, 0, 0)))
    assert first.size[0] < dist(first.pose.position_m, second.pose.position_m)
