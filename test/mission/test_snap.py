"""The minimum-snap generator, against a quadratic programme and against its own limits."""

import re
import subprocess
import sys
from math import nan, perm
from pathlib import Path

import numpy as np
import pytest

from quat_control.errors import InputError
from quat_control.mission import minimum_snap

LAP = [(1.0, 0.0, 2.0), (3.0, 0.0, 3.0), (3.0, 3.0, 2.0), (-4.0, 2.0, 2.5)]


def columns(path):
    times, positions, _, velocities, accels = zip(*path.points, strict=True)
    return map(np.array, (times, positions, velocities, accels))


def arrivals(path, places):
    times, positions, _, _ = columns(path)
    misses = np.linalg.norm(positions[:, None] - np.array(places), axis=-1)
    assert misses.min(axis=0).max() < 1e-6
    return times[misses.argmin(axis=0)]


def least_snap(knots, places):
    """Mellinger and Kumar's programme, over legs of degree 9. Return the path and its cost."""
    size, spans = 10, np.diff(knots)

    def row(leg, t, order):
        values = np.zeros((len(spans), size))
        values[leg, order:] = [perm(k, order) * t ** (k - order) for k in range(order, size)]
        return values.ravel()

    nodes, weights = np.polynomial.legendre.leggauss(size)
    cost = sum(
        0.5 * span * weight * np.outer(*[row(leg, 0.5 * span * (node + 1), 4)] * 2)
        for leg, span in enumerate(spans)
        for node, weight in zip(nodes, weights, strict=True)
    )
    rules, rest, last = [], np.zeros(3), len(spans) - 1
    for leg, span in enumerate(spans):
        rules += [(row(leg, 0.0, 0), places[leg]), (row(leg, span, 0), places[leg + 1])]
        for order in (1, 2, 3):
            after = row(leg + 1, 0.0, order) if leg < last else 0.0
            rules.append((row(leg, span, order) - after, rest))
    rules += [(row(0, 0.0, order), rest) for order in (1, 2, 3)]
    left, right = map(np.array, zip(*rules, strict=True))
    system = np.block([[cost, left.T], [left, np.zeros((len(left),) * 2)]])
    best = np.linalg.solve(system, np.vstack((np.zeros((len(cost), 3)), right)))[: len(cost)]

    def at(t):
        leg = min(np.searchsorted(knots, t, "right") - 1, last)
        return row(leg, t - knots[leg], 0) @ best

    return at, np.trace(best.T @ cost @ best)


def test_it_is_the_path_of_least_snap_and_no_other_timing_has_less():
    path = minimum_snap(LAP, 5.0, 8.0, corridor_m=100.0)
    knots, (times, positions, _, _) = arrivals(path, LAP), columns(path)
    at, cost = least_snap(knots, LAP)
    assert np.abs([at(t) for t in times] - positions).max() < 1e-5
    for shift in ([0, 1, 0, 0], [0, 0, 1, 0]):
        for size_s in (-0.02, 0.02):
            assert least_snap(knots + size_s * np.array(shift), LAP)[1] > cost


@pytest.mark.parametrize("seed", range(8))
def test_uneven_legs_keep_to_the_limits_and_to_the_corridor(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 8)
    places = np.cumsum(
        random.normal(size=(count, 3)) * 10 ** random.uniform(-1.5, 1, (count, 1)), 0
    )
    places += 5e6 * (seed % 2)  # As in UTM.
    speed, accel = random.uniform(1.0, 5.0, 2)
    path = minimum_snap(places, speed, accel, corridor_m=0.3)
    assert np.all(np.diff(arrivals(path, places)) > 0)
    times, positions, velocities, accels = columns(path)
    steps_s = np.diff(times)[:, None]
    assert np.diff(positions, axis=0) / steps_s == pytest.approx(
        0.5 * (velocities[1:] + velocities[:-1]), abs=0.02
    )
    assert np.linalg.norm(np.diff(velocities, axis=0) / steps_s, axis=1).max() <= accel
    used = [
        np.linalg.norm(v, axis=1).max() / top for v, top in ((velocities, speed), (accels, accel))
    ]
    assert 0.97 < max(used) <= 1.0
    assert np.abs([velocities[[0, -1]], accels[[0, -1]]]).max() < 1e-6
    legs, offsets = np.diff(places, axis=0), positions[:, None] - places[:-1]
    shares = np.clip((offsets * legs).sum(-1) / (legs * legs).sum(-1), 0, 1)
    assert np.linalg.norm(offsets - shares[..., None] * legs, axis=-1).min(axis=1).max() <= 0.3


def test_repeats_are_left_out_and_a_way_back_is_not():
    path = minimum_snap([(0, 0, 1), (0, 0, 1), [2, 0, 1], np.array([0, 0, 1])], yaw_deg=180)
    assert max(point.position_m[0] for point in path.points) == pytest.approx(2.0, abs=0.01)
    assert path.points[5].orientation_wxyz == pytest.approx((0, 0, 0, 1))


@pytest.mark.parametrize(
    ("waypoints", "options", "cause"),
    [
        ([(0, 0, 1), (0, 0, 1)], {}, "two waypoints that differ"),
        ([(0, 0, 1), (1, 2)], {}, "waypoint 1"),
        ([(0, 0, nan), (1, 2, 3)], {}, "waypoint 0"),
        ((1, 2, 3), {}, "waypoint 0"),
        (None, {}, "list of positions"),
        ([(0, 0, 0)] * 501, {}, "over 500"),
        (LAP, {"speed_m_s": 0}, "speed_m_s"),
        (LAP, {"accel_m_s2": nan}, "accel_m_s2"),
        ([(0, 0, 0), (1e5, 0, 0)], {"corridor_m": 1e3}, "the limit is about 1500 s"),
    ],
)
def test_bad_input_is_refused_by_name(waypoints, options, cause):
    with pytest.raises(InputError, match=cause):
        minimum_snap(waypoints, **options)


def test_the_example_in_the_docs_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "missions.md").read_text()
    exec(re.findall(r"```python\n(.*?)```", page, re.S)[1], {})
    assert capsys.readouterr().out.endswith(" s\n")


def test_it_needs_no_ros_and_a_drone_says_that_it_does():
    code = (
        "import sys; sys.modules['rclpy'] = None\n"  # As on a machine that has none.
        "from quat_control.mission import Drone, minimum_snap\n"
        "print(len(minimum_snap([(0, 0, 0), (1, 0, 0)]).points)); Drone()"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert int(result.stdout) > 10
    assert "MissionError: a Drone needs ROS 2" in result.stderr
