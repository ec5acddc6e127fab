"""Seeded comparisons with scipy: at random, near 0, near 180 degrees and at gimbal lock."""

import numpy as np
import pytest
from scipy.linalg import expm, polar
from scipy.spatial.transform import Rotation, Slerp

from quat_control import rotations as rot
from quat_control.errors import InputError

RNG = np.random.default_rng(5)
GAPS = [0, 1e-15, 1e-12, 1e-9, 3e-8, 1e-6, 1e-3]
AXES = [*np.eye(3), *Rotation.from_quat(RNG.normal(size=(4, 4))).apply([1, 0, 0])]
TURNS = [Rotation.from_quat(q) for q in RNG.normal(size=(40, 4))] + [
    Rotation.from_rotvec(axis * angle) for axis in AXES for g in GAPS for angle in (g, np.pi - g)
]
PAIRS = list(zip(TURNS, TURNS[7:] + TURNS[:7], strict=True))
V = np.array([0.3, -1.2, 2.0])


def wxyz(turn):
    return np.roll(turn.as_quat(), 1)


def scipy_of(q):
    return Rotation.from_quat(np.roll(q, -1))


def close(a, b, atol=1e-12):
    np.testing.assert_allclose(a, b, rtol=0, atol=atol)


def same(q, turn, atol=1e-12):
    assert abs(np.linalg.norm(q) - 1) < 1e-12
    assert (scipy_of(q).inv() * turn).magnitude() <= atol


def scipy_order(order):
    return order[1:].upper() if order[0] == "r" else order[1:]


@pytest.mark.parametrize("scale", [1, -3.5])
def test_every_form_both_ways(scale):
    for turn in TURNS:
        q = scale * wxyz(turn)
        close(rot.to_matrix(q), turn.as_matrix())
        close(rot.to_dcm(q), turn.inv().as_matrix())
        close(rot.rotate(q, V), turn.apply(V))
        close(rot.unrotate(q, V), turn.inv().apply(V))
        close(rot.to_xyzw(q), np.sign(scale) * turn.as_quat())
        same(rot.from_xyzw(turn.as_quat()), turn)
        same(rot.from_matrix(turn.as_matrix()), turn)
        same(rot.from_dcm(turn.inv().as_matrix()), turn)
        same(rot.from_rotvec(turn.as_rotvec()), turn)
        same(wxyz(Rotation.from_rotvec(rot.to_rotvec(q))), turn)
        axis, angle = rot.to_axis_angle(q)
        close([np.linalg.norm(axis), angle], [1, turn.magnitude()])
        same(rot.from_axis_angle(np.multiply(axis, 7), angle), turn)
        close(rot.rodrigues(axis, angle), expm(angle * rot.skew(axis)))
        direction, twist = rot.to_direction_angle(q)
        close(direction, turn.apply([0, 0, 1]))
        same(rot.from_direction_angle(direction, twist), turn, 2e-8)


@pytest.mark.parametrize("order", rot.EULER_ORDERS)
def test_euler_angles(order):
    low, high = np.transpose(rot.euler_limits(order))
    rng = np.random.default_rng(1)
    for angles in rng.uniform(low + 0.01, high - 0.01, size=(15, 3)):
        turn = Rotation.from_euler(scipy_order(order), angles)
        same(rot.from_euler(angles, order), turn)
        close(rot.to_euler(wxyz(turn), order), turn.as_euler(scipy_order(order)), 1e-10)
    for gap in [*GAPS, 0.017, 0.018]:
        for middle in (low[1] + gap, high[1] - gap):
            first, last = rng.uniform(-3, 3, size=2)
            turn = Rotation.from_euler(scipy_order(order), [first, middle, last])
            angles = rot.to_euler(wxyz(turn), order)
            assert np.all((low <= angles) & (angles <= high))
            same(wxyz(Rotation.from_euler(scipy_order(order), angles)), turn, 2e-7)
            close(rot.gimbal_measure(wxyz(turn), order), np.sin(gap))
            assert rot.near_gimbal_lock(wxyz(turn), order) == (gap < np.radians(1))


def test_there_are_24_orders_and_digits_name_the_rotating_ones():
    assert len(set(rot.EULER_ORDERS)) == 24
    assert rot.from_euler(V, "321") == rot.from_euler(V, "rzyx")


def test_algebra():
    for a, b in PAIRS:
        p, q = 2 * wxyz(a), -wxyz(b)
        same(rot.compose(p, q), a * b)
        same(rot.compose(p, q, p, axes="world"), a * b * a)
        same(rot.compose(p, q, axes="world"), b * a)
        same(rot.relative(p, q), a.inv() * b)
        same(rot.relative(p, q, "world"), b * a.inv())
        same(rot.in_body_axes(p, q), Rotation.from_rotvec(a.inv().apply(b.as_rotvec())))
        same(rot.normalize(rot.conjugate(p)), a.inv())
        close(rot.angle_between(p, q), (a.inv() * b).magnitude())
        close(rot.multiply(rot.divide(q, p), p), q)
        close([rot.left_matrix(p) @ q, rot.right_matrix(q) @ p], [rot.multiply(p, q)] * 2)
        close([rot.dot(p, q), rot.norm(p)], [p @ q, 2])
        assert rot.canonical(p) == rot.canonical(rot.negate(p)) > (0, 0, 0, 0)


def test_slerp():
    for a, b in PAIRS:
        same(rot.slerp(wxyz(a), -wxyz(a), 0.4), a)
        if (a.inv() * b).magnitude() < np.pi - 1e-10:  # At a half turn both ways are as short.
            path = Slerp([0, 1], Rotation.concatenate([a, b]))
            same(rot.slerp(wxyz(a), -wxyz(b), 0.3), path(0.3))


def test_between_is_the_shortest_turn():
    for turn in TURNS:
        for a in (np.cross(turn.as_rotvec() + 1e-30, V), V):
            a = a / np.linalg.norm(a)
            b = turn.apply(a)
            shortest = scipy_of(rot.between(3 * a, b))
            close(shortest.apply(a), b, 3e-8)
            close(shortest.magnitude(), np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b), 1e-8)


def test_matrices_are_checked_and_repaired_on_request():
    rng = np.random.default_rng(2)
    for turn in TURNS[:40]:
        same(rot.from_matrix(turn.as_matrix().round(4)), turn, 2e-4)
        rough = turn.as_matrix() + rng.normal(0, 0.02, (3, 3))
        with pytest.raises(InputError, match="tolerance"):
            rot.from_matrix(rough)
        close(rot.repair_matrix(rough), polar(rough)[0])
        same(rot.from_matrix(rough, repair=True), Rotation.from_matrix(polar(rough)[0]))
        same(rot.from_matrix(rough, tolerance=0.5), turn, 0.1)
        close(np.linalg.det(rot.repair_matrix(-rough)), 1)
        with pytest.raises(InputError, match="reflection"):
            rot.from_matrix(-turn.as_matrix(), repair=True)


@pytest.mark.parametrize("axes", ["body", "world"])
def test_rates_match_finite_differences(axes):
    h = 1e-6

    def measured(path):
        a, b = path(-h), path(h)
        return (a.inv() * b if axes == "body" else b * a.inv()).as_rotvec() / (2 * h)

    for turn in TURNS[:24]:
        q, axis, angle = wxyz(turn), turn.as_rotvec(), turn.magnitude()
        close(measured(lambda t, q=q: scipy_of(rot.integrate(q, V, t, axes))), V, 1e-8)
        close(rot.angular_velocity(q, rot.negate(rot.integrate(q, V, 0.5, axes)), 0.5, axes), V)
        a, b = (np.array(rot.integrate(q, V, t, axes)) for t in (-h, h))
        close(rot.quaternion_rate(q, V, axes), (b - a) / (2 * h), 1e-8)
        change = scipy_of(b).as_matrix() - scipy_of(a).as_matrix()
        close(rot.matrix_rate(q, V, axes), change / (2 * h), 1e-8)

        def swinging(t, axis=axis, angle=angle):
            return Rotation.from_rotvec((axis + t * V) * (angle + t) / np.linalg.norm(axis + t * V))

        rate = measured(swinging)
        close(rot.rate_from_axis_angle(axis, angle, V, 1, axes), rate, 1e-8)
        axis_rate, angle_rate = rot.axis_angle_rates(axis, angle, rate, axes)
        close([*axis_rate, angle_rate], [*(V - axis * (axis @ V) / angle**2) / angle, 1], 1e-7)

    angles = np.array([0.4, 0.9, -2.0])
    for order in rot.EULER_ORDERS:
        rate = measured(lambda t, o=order: Rotation.from_euler(scipy_order(o), angles + t * V))
        close(rot.rate_from_euler(angles, V, order, axes), rate, 1e-8)
        close(rot.euler_rates(angles, rate, order, axes), V, 1e-7)


def test_tilt_and_yaw():
    for turn in TURNS:
        q, up = -wxyz(turn), turn.apply([0, 0, 1])
        tilt, yaw = rot.split_tilt_yaw(q)
        same(rot.multiply(tilt, yaw), turn, 3e-9)
        assert tilt[3] == yaw[1] == yaw[2] == 0
        same(yaw, Rotation.from_rotvec([0, 0, rot.yaw_angle(q)]))
        same(rot.multiply(*rot.split_tilt_yaw(q, "yaw_tilt")[::-1]), turn, 3e-9)
        close(rot.tilt_angle(q), np.arctan2(np.hypot(*up[:2]), up[2]))
        limited = rot.limit_yaw(q, 0.5)
        close(scipy_of(limited).apply([0, 0, 1]), up, 3e-9)
        assert abs(rot.yaw_angle(limited)) <= 0.5 + 1e-6
    for a, b in PAIRS:
        same(wxyz(a * Rotation.from_rotvec(rot.attitude_error(wxyz(a), wxyz(b)))), b)


def test_poses():
    for a, b in PAIRS[:20]:
        parent, child = ([1, 2, 3], wxyz(a)), rot.Pose(V, wxyz(b))
        placed = rot.child_pose(parent, child)
        close(placed.position, a.apply(V) + parent[0])
        same(placed.orientation_wxyz, a * b)
        close(np.hstack(rot.relative_pose(parent, placed)), np.hstack(child))
        name, read = rot.parse_pose_entry(rot.format_pose_entry("arm", placed))
        assert name == "arm"
        close(np.hstack(read), np.hstack(placed))
    places = [pose.position for pose in rot.ring(4, first=rot.Pose((1, 0, 2)))]
    close(places, [[1, 0, 2], [0, 1, 2], [-1, 0, 2], [0, -1, 2]])


@pytest.mark.parametrize(("handed", "x"), [("right", [0, 1, 0]), ("left", [0, -1, 0])])
def test_y_up(handed, x):
    basis = np.transpose([x, [0, 0, 1], [1, 0, 0]])  # Its x, y (up) and z (forward) in ROS's axes.
    close(rot.vector_from_y_up(V, handed), basis @ V)
    close(rot.vector_to_y_up(V, handed), basis.T @ V)
    close(rot.skew(rot.vector_from_y_up(V, handed, axial=True)), basis @ rot.skew(V) @ basis.T)
    for turn in TURNS[:10]:
        q = rot.from_y_up(wxyz(turn), handed)
        close(scipy_of(q).as_matrix(), basis @ turn.as_matrix() @ basis.T)
        same(rot.to_y_up(q, handed), turn)


def test_ned_and_frd():
    world, body = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
    close([rot.enu_from_ned(V), rot.ned_from_enu(V)], [world @ V] * 2)
    close([rot.flu_from_frd(V), rot.frd_from_flu(V)], [body @ V] * 2)
    for change in (rot.enu_flu_from_ned_frd, rot.ned_frd_from_enu_flu):
        same(change(wxyz(TURNS[0])), Rotation.from_matrix(world @ TURNS[0].as_matrix() @ body))
