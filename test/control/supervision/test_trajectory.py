import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation, Slerp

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
        position, velocity, (w, x, y, z), rate = path.at(t)
        assert position == pytest.approx(spline(t))
        assert velocity == pytest.approx(spline(t, 1))
        assert path.accel_at(t) == pytest.approx(spline(t, 2))
        assert (Rotation.from_quat([x, y, z, w]) * slerp(t).inv()).magnitude() < 1e-9
        assert rate == pytest.approx((slerp(t + 1e-6) * slerp(t).inv()).as_rotvec() / 1e-6, 1e-4)


def test_bare_waypoints_are_not_overshot():
    path = Spline()
    path.set([Waypoint(t, (0.0, 0.0, z)) for t, z in enumerate([5, 0.5, 0.4, 0.4, 3])], IDENTITY)
    heights = [path.at(t)[0][2] for t in np.linspace(0, 4, 400)]
    assert (min(heights), max(heights)) == pytest.approx((0.4, 5))
