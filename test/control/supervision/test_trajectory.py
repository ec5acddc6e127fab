import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation, Slerp

from quat_control.control.supervision.smoothing import PathSmoother
from quat_control.control.supervision.trajectory import Spline
from quat_control.rotations.floats import IDENTITY
from quat_control.state import Waypoint


def test_agrees_with_scipy():
    rng = np.random.default_rng(0)
    times, (places, speeds) = np.cumsum(rng.uniform(0.1, 2, 6)), rng.normal(size=(2, 6, 3))
    turns = Rotation.random(6, random_state=1)
    rows = zip(times, places, turns.as_quat()[:, [3, 0, 1, 2]], speeds, strict=True)
    path = Spline()
    path.set([Waypoint(t, tuple(p), tuple(q), tuple(v)) for t, p, q, v in rows], IDENTITY)
    spline, slerp = CubicHermiteSpline(times, places, speeds), Slerp(times, turns)
    for t in rng.uniform(times[0], times[-1], 50):
        (w, x, y, z), rate = path.orientation_at(t)
        assert path.position_at(t) == pytest.approx(spline(t))
        assert (Rotation.from_quat([x, y, z, w]) * slerp(t).inv()).magnitude() < 1e-9
        assert rate == pytest.approx((slerp(t + 1e-6) * slerp(t).inv()).as_rotvec() / 1e-6, 1e-4)


def test_bare_waypoints_are_not_overshot():
    path = Spline()
    path.set([Waypoint(t, (0.0, 0.0, z)) for t, z in enumerate([5, 0.5, 0.4, 0.4, 3])], IDENTITY)
    heights = [path.position_at(t)[2] for t in np.linspace(0, 4, 400)]
    assert (min(heights), max(heights)) == pytest.approx((0.4, 5))


def circle(time_s, order=0):
    """A derivative of 4 m at 2 rad/s."""
    angle = 2 * time_s + order * np.pi / 2
    return 4 * 2**order * np.array([np.cos(angle), np.sin(angle), 0.0])


@pytest.mark.parametrize(
    ("point", "rate_hz", "share"),
    [
        (lambda t: Waypoint(t, tuple(circle(t)), None, tuple(circle(t, 1))), 50, 0.01),
        (lambda t: Waypoint(t, tuple(circle(t))), 100, 0.01),
        # 0.4 of this snap is an angular acceleration of 1.4 rad/s^2.
        (lambda t: Waypoint(t, tuple(circle(t).round(3))), 100, 0.4),
        (lambda t: Waypoint(t, tuple(circle(t)), None, (0, 0, 0), (0, 0, 0)), 30, 0.2),
        (lambda t: Waypoint(t, tuple(circle(t)), None, tuple(circle(t, 1)), (9, 9, 9)), 50, 0.01),
    ],
    ids=["whole", "bare", "to the millimetre", "empty fields", "wrong accelerations"],
)
def test_every_derivative_is_found_whatever_the_points_carry(point, rate_hz, share):
    path, smoother = Spline(), PathSmoother()
    path.set([point(t) for t in np.arange(0, 4, 1 / rate_hz)], IDENTITY)
    for t in np.arange(0.5, 3.5, 0.013):
        found = smoother.at(path.position_at, t, 0.01, 0.02)
        for order, ahead_s in enumerate((0, 0, 0.01, 0.01, 0.03)):
            error = np.linalg.norm(found[order] - circle(t + ahead_s, order)) / (4 * 2**order)
            assert error < (share if order > 2 else min(share, 0.01)), (t, order)


def test_a_corner_gives_a_bounded_snap():
    path, smoother = Spline(), PathSmoother()
    path.set([Waypoint(2.0 * n, (float(n % 2), 0.0, 0.0)) for n in range(4)], IDENTITY)
    rows = np.array([smoother.at(path.position_at, t, 0, 0) for t in np.arange(0, 6, 0.004)])
    assert np.abs(np.diff(rows[:, 2, 0])).max() < 0.15  # The spline's own steps by 1.5 m/s^2.
    assert np.abs(rows[:, 4]).max() < 200
    assert rows[500, 0] == pytest.approx((1, 0, 0), abs=0.002)
