"""Long trajectories, which are read over several steps."""

import json
from math import cos, nan, sin

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from support.rig import Rig

from quat_control.control import Dispatcher
from quat_control.control.supervision.intake import BATCH_POINTS
from quat_control.control.supervision.trajectory import Spline
from quat_control.logs import journal
from quat_control.rotations.floats import IDENTITY, ZERO, about_z
from quat_control.state import (
    MAX_WAYPOINTS,
    Fix,
    ImuSample,
    PoseSetpoint,
    Request,
    Trajectory,
    Waypoint,
)
from quat_control.vehicle import load_vehicle

HERE = (0.0, 0.0, 5.0)


def line(count):
    """At 100 Hz, and 0.5 m/s along x."""
    return Trajectory(tuple(Waypoint(i / 100, (i / 200, 0.0, 5.0)) for i in range(count)))


LONG = line(10_001)


@pytest.fixture
def rig():
    rig = Rig(height=5.0).armed()
    rig.fly(0.02, once=PoseSetpoint(HERE))
    return rig


def test_the_old_command_is_flown_while_the_new_ones_clock_runs(rig):
    outputs = rig.fly(0.6, once=LONG)
    assert all(output.fresh for output in outputs) and not rig.autopilot.dropped
    assert {output.target_position_m for output in outputs[:20]} == {HERE}
    flown_s = outputs[-1].time_s - outputs[0].time_s
    assert outputs[-1].target_position_m[0] == pytest.approx(0.5 * flown_s, abs=1e-4)


def test_a_short_one_starts_at_once(rig):
    points = tuple(point._replace(position_m=(1, 0, 5)) for point in line(BATCH_POINTS).points)
    [output] = rig.fly(0.001, once=Trajectory(points))
    assert output.target_position_m == pytest.approx((1, 0, 5))


def test_the_joins_between_batches_do_not_show():
    times = np.arange(2.0 * BATCH_POINTS + 1)
    places = np.random.default_rng(0).normal(size=(len(times), 3))
    points = [Waypoint(t, p) for t, p in zip(times, places, strict=True)]
    points[7] = points[7]._replace(orientation_wxyz=about_z(1.0))
    path, peer = Spline(), PchipInterpolator(times, places)
    path.set(points, IDENTITY)
    at = np.arange(1.0, times[-2], 0.7)
    np.testing.assert_allclose([path.position_at(t) for t in at], peer(at), atol=1e-9)
    assert path.orientation_at(3.0)[0] == IDENTITY
    assert path.orientation_at(times[-1])[0] == pytest.approx(about_z(1.0))


@pytest.mark.parametrize(
    ("index", "change", "cause"),
    [
        (-1, {"position_m": (nan, 0, 0)}, "position is NaN or out of range"),
        (700, {"velocity_m_s": (1, 2)}, "velocity is NaN or out of range"),
        (700, {"accel_m_s2": "abc"}, "acceleration is NaN or out of range"),
        (700, {"orientation_wxyz": (0, 0, 0, 0)}, "orientation is NaN or a zero quaternion"),
        (BATCH_POINTS, {"time_s": (BATCH_POINTS - 1) / 100}, "times do not increase"),
    ],
)
def test_a_bad_point_anywhere_drops_the_whole(rig, index, change, cause):
    points = list(LONG.points[:1200])
    points[index] = points[index]._replace(**change)
    assert {out.target_position_m for out in rig.fly(0.05, once=Trajectory(points))} == {HERE}
    assert rig.autopilot.dropped == {f"trajectory {cause}": 1}


def test_one_past_the_limit_is_refused_unread(rig):
    rig.fly(0.001, once=Trajectory((None,) * (MAX_WAYPOINTS + 1)))
    assert rig.autopilot.dropped == {f"trajectory has more than {MAX_WAYPOINTS} points": 1}


@pytest.mark.parametrize(
    "later",
    [
        lambda pilot: pilot.accept_setpoint(PoseSetpoint(HERE)),
        lambda pilot: pilot.accept_setpoint(Trajectory(())),
        lambda pilot: pilot.land(),
        lambda pilot: (pilot.disarm(), pilot.arm()),
    ],
    ids=["pose", "brake", "land", "disarm"],
)
def test_what_comes_later_cancels_it(rig, later):
    rig.fly(0.02, once=LONG)
    later(rig.autopilot)
    rig.fly(0.2)
    assert rig.autopilot.supervisor.guidance.kind != "path"


def test_a_bad_command_does_not_cancel_it(rig):
    rig.fly(0.02, once=LONG)
    assert rig.fly(0.2, once=PoseSetpoint((nan, 0, 0)))[-1].target_position_m[0] > 0.05


def test_one_that_is_given_at_every_step_is_flown_but_does_not_end_a_landing(rig):
    stream = line(1200)._replace(start_s=rig.truth.time_s)
    assert rig.fly(0.1, stream)[-1].target_position_m[0] > 0.03
    rig.autopilot.land()
    assert {output.mode.value for output in rig.fly(0.1, stream)} == {"landing"}


def test_snapshots_and_the_journal_stay_exact():
    full = [point._replace(orientation_wxyz=about_z(0.3)) for point in line(4000).points]
    events = []
    for step in range(640):
        t = 0.004 * step
        events += [Fix(t, (1e-3 * sin(t), 0.0, 5.0), ZERO)] if step % 5 == 0 else []
        events += {20: [Request("arm")], 30: [Trajectory(tuple(full))]}.get(step, [])
        events.append(ImuSample(t, IDENTITY, (1e-3 * cos(9 * t), 0.0, 0.0)))
    vehicle = load_vehicle()
    live, restored = Dispatcher(vehicle), Dispatcher(vehicle)
    writer, texts = journal.JournalWriter(live), []
    for index, event in enumerate(events):
        if index in (41, 48, 60):  # While it is read, judged and flown.
            restored.restore(json.loads(json.dumps(live.snapshot())))
        assert live.handle(event) == restored.handle(event)
        writer(event)
        if index % 20 == 0 or index == len(events) - 1:
            texts += filter(None, journal.messages(writer.flush_in_pieces()))
    assert live.autopilot.supervisor.guidance.kind == "path"
    assert list(journal.follow(texts, pytest.fail))[1:] == events

    # With a part of the trajectory lost, replay goes on from the keyframe that holds it.
    texts.remove(next(text for text in texts if '"part":' in text[:40]))
    late, warnings = list(journal.follow(texts[3:], lambda _: None)), []
    restored.restore(late[0].snapshot)
    assert [restored.handle(event) for event in late[1:]][-1] == live.autopilot.output
    list(journal.follow(texts, warnings.append))
    assert "breaks off 1 time" in warnings[0]
