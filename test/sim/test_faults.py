"""Faults are injected as asked, and judged. How the controller answers them is not tested here."""

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from quat_control import sim
from quat_control.errors import InputError
from quat_control.rotations.floats import from_rpy
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.scenario.driver import Driver
from quat_control.sim.scenario.faults import Fault
from quat_control.sim.scenario.history import Reference
from quat_control.sim.scenario.injection import Injector
from quat_control.sim.scenario.judge import Judge
from quat_control.state import Fix, ImuSample, ImuSilence
from quat_control.vehicle import load_vehicle

X500 = load_vehicle("x500")
HOLD = """
duration_s: 1.5
start: {position_m: [0, 0, 50]}
events:
  - {at_s: 0.1, pose: {position_m: [0, 0, 50]}}
  - {at_s: 0.1, request: arm}
"""


def clean(step):
    t = step / 10
    q = from_rpy(0.1 * t, 0.2 * t, 0.3 * t)
    return ImuSample(t, q, (t, 2 * t, 3 * t), (t, t, 9 + t)), Fix(t, (t, -t, 5 + t), (t, 1, 2), q)


def spoilt(**fault):
    """What comes through in 3 s, of a fault from 1 s to 2 s."""
    injector = Injector([Fault(at_s=1, for_s=1, **fault)])
    given = [injector.spoil(*clean(step)) for step in range(30)]
    assert all(given[step] == clean(step) for step in (*range(10), *range(20, 30)))
    return given


def rotation(q):
    return Rotation.from_quat([*q[1:], q[0]])


@pytest.mark.parametrize(
    ("fault", "field", "expected"),
    [
        (dict(sensor="position", kind="freeze"), "position_m", (1, -1, 6)),
        (dict(sensor="position", kind="jump", size=2, axis="y"), "position_m", (1.5, 0.5, 6.5)),
        (dict(sensor="fix", kind="drift", size=2), "position_m", (2.5, -0.5, 7.5)),
        (dict(sensor="position", kind="reverse", axis="x"), "position_m", (0.5, -1.5, 6.5)),
        (dict(sensor="velocity", kind="scale", size=2), "velocity_m_s", (3, 2, 4)),
        (dict(sensor="velocity", kind="dropout"), "velocity_m_s", None),
        (dict(sensor="gyro", kind="freeze", axis="z"), "rate_rad_s", (1.5, 3, 3)),
        (dict(sensor="gyro", kind="delay", size=0.2), "rate_rad_s", (1.3, 2.6, 3.9)),
        (dict(sensor="accelerometer", kind="bias", size=-1), "accel_m_s2", (0.5, 0.5, 9.5)),
    ],
)
def test_a_fault_changes_its_own_field_and_no_other(fault, field, expected):
    for given, true in zip(spoilt(**fault)[15], clean(15), strict=True):
        for name, value in given._asdict().items():
            assert value == pytest.approx(expected if name == field else getattr(true, name))


def test_whole_messages_freeze_come_late_or_stop():
    assert spoilt(sensor="fix", kind="freeze")[15][1] == clean(10)[1]._replace(time_s=1.5)
    assert spoilt(sensor="imu", kind="freeze")[15][0] == clean(10)[0]._replace(time_s=1.5)
    assert spoilt(sensor="imu", kind="dropout")[15] == (None, clean(15)[1])
    late = [fix for _, fix in spoilt(sensor="fix", kind="delay", size=0.3)[10:20]]
    assert late == [None] * 3 + [clean(step)[1] for step in range(10, 17)]
    hidden = spoilt(sensor="fix", kind="delay", size=0.3, fresh_stamps=True)
    assert hidden[15][1] == clean(12)[1]._replace(time_s=1.5)


def test_angles_against_scipy():
    true, turn = rotation(clean(15)[0].orientation_wxyz), Rotation.from_euler("z", 90, degrees=True)
    rolled = true * Rotation.from_euler("x", 90, degrees=True)
    for index, fault, expected in (
        (1, dict(sensor="heading", kind="wrong_heading"), true * turn),
        (1, dict(sensor="heading", kind="bias"), turn * true),
        (1, dict(sensor="heading", kind="jump"), turn * true),
        (0, dict(sensor="orientation", kind="bias", axis="x"), rolled),
    ):
        given = rotation(spoilt(size=90, **fault)[15][index].orientation_wxyz)
        assert (given * expected.inv()).magnitude() < 1e-9
    fix = spoilt(sensor="heading", kind="jump", size=90)[15][1]
    assert [*fix.position_m, *fix.velocity_m_s] == pytest.approx([1.5, -0.5, 6.5, -1, 1.5, 2])


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("sensor: gyro, kind: bias", "size is missing"),
        ("sensor: gyro, kind: freeze, size: 1", "freeze has none"),
        ("sensor: gyro, kind: wrong_heading, size: 1", "fits fix, heading"),
        ("sensor: fix, kind: delay, size: -1", "a delay is over 0"),
        ("sensor: fix, kind: dropout, axis: x", "cannot act on one axis"),
        ("sensor: gps, kind: freeze", "expected one of fix"),
    ],
)
def test_a_bad_fault_is_refused_by_its_line(fault, cause):
    with pytest.raises(InputError, match=f"scenario:7: .*{cause}"):
        sim.parse_scenario(HOLD + f"  - {{at_s: 1, fault: {{{fault}}}}}")


def test_an_imu_dropout_is_told_as_the_watchdog_would():
    events = []
    text = HOLD + "  - {at_s: 0.5, fault: {sensor: imu, kind: dropout, for_s: 0.42}}"
    summary = sim.run(sim.parse_scenario(text), listeners=[lambda event, _: events.append(event)])
    assert not [e for e in events if isinstance(e, ImuSample) and 0.5 <= e.time_s < 0.919]
    silences = [event.seconds for event in events if isinstance(event, ImuSilence)]
    assert silences == pytest.approx([0.25, 0.3, 0.35, 0.4], abs=0.01)
    assert summary.faults[0] == ("no IMU", pytest.approx(0.75, abs=0.01))
    assert not summary.history.speeds_rad_s[round(0.8 * 250)].any()


def test_thrust_fades_on_top_of_a_weak_rotor():
    text = """
duration_s: 5
events:
  - {at_s: 1, fade: {thrust_share: 0.5, over_s: 2}}
  - {at_s: 1.5, disturb: {weak_rotor: 1, rotor_health: 0.8}}
"""
    driver, health = Driver(sim.parse_scenario(text), X500), {}
    for step in range(50):
        for cue in driver.poll(Truth(step / 10)):
            assert isinstance(cue, Disturbance)
            health[step] = cue.health_of(4)
    assert health[20] == pytest.approx((0.75, 0.6, 0.75, 0.75))
    assert max(health) == 30 and health[30] == (0.5, 0.4, 0.5, 0.5)


def judged(text, raised_s=1.5):
    """It drifts at 1 m/s, sinks from 2 m at 0.5 m/s, and then stands with its motors stopped."""
    judge, step = Judge(sim.parse_scenario("duration_s: 9\n" + text), X500, 0), 0
    while not judge.over:
        t = (step := step + 1) / 100
        flown = min(t, 4)
        truth = Truth(t, (flown, 0, 2 - flown / 2), (t < 4, 0, -0.5 * (t < 4)), on_ground=t >= 4)
        judge.add(truth, Reference(), (700.0 * (t < 4),) * 4, None)
        judge.raised(["The fix is frozen"] * (t >= raised_s))
    return judge.summary()


def test_the_judge_on_faults_travel_and_touchdown():
    frozen = "events: [{at_s: 0, request: arm}, {at_s: 1, fault: {sensor: fix, kind: freeze}}]\n"
    summary = judged(frozen + "expect_faults: [the fix]\nstop_when_landed: true")
    assert summary.passed and summary.duration_s == pytest.approx(4.5, abs=0.02)
    assert summary.as_dict()["faults"] == [{"text": "The fix is frozen", "time_s": 1.5}]
    assert (summary.travel_m, summary.touchdown_speed_m_s) == pytest.approx((3, 1.25**0.5))
    limits = "limits: [{measure: travel_m, max: 2}, {measure: touchdown_speed_m_s, max: 1}]"
    assert len(judged(frozen + limits).failures) == 2
    assert "no fault that says 'gyro'" in judged(frozen + "expect_faults: gyro").failures[0]
    assert not summary.unexpected_faults and judged(frozen, raised_s=0.5).unexpected_faults
    alarm = judged("")
    assert alarm.passed and "UNEXPECTED fault at 1.50 s: The fix is frozen" in alarm.as_text()


def test_a_flight_that_is_to_stop_when_landed_must_land():
    summary = sim.run(sim.parse_scenario(HOLD + "stop_when_landed: true"))
    assert summary.failures == ("it had not landed and stopped its motors by the end",)


def with_path(tmp_path, table, encoding="utf-8"):
    (tmp_path / "path.csv").write_text(table, encoding)
    (tmp_path / "fly.yaml").write_text(HOLD + "  - {at_s: 0.2, trajectory: {file: path.csv}}")
    return sim.load_scenario(tmp_path / "fly.yaml")


def test_a_trajectory_is_read_as_people_save_it_and_flown(tmp_path):
    scenario = with_path(tmp_path, "t,x,y,z\n0,0,0,50\n0.5,0.125,0,50\n1.25,0.25,0.125,50\n")
    sheet = "My path\r\nZ [cm];Time (ms);pos_x;Y\r\n5000;7000;0;0\r\n5000;7500;0,125;0\r\n"
    assert with_path(tmp_path, sheet + "5000;8250;0,25;0,125", "utf-16").events == scenario.events
    points = scenario.events[-1].action.points
    times, places, _, velocities, _ = zip(*points, strict=True)
    history = sim.run(scenario).history
    inside = (history.time_s >= 0.2) & (history.time_s <= 1.45)
    expected = CubicHermiteSpline(times, places, velocities)(history.time_s[inside] - 0.2)
    assert np.allclose(history.target_position_m[inside], expected)
    assert history.position_m[-1] == pytest.approx(places[-1], abs=0.1)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("t,x,y,z\n0,0,0,1\n0,0,0,1\n", "path.csv:3: the time must rise"),
        ("t,x,y,w\n0,0,0,1\n1,0,0,1\n", "has no column z"),
        ("0 0 0 1\n1 0 nan 1\n", "path.csv:2: has a number that is not finite"),
        ("0 0 0 1\n", "has one row"),
        pytest.param("".join(f"{t} 0 0 1\n" for t in range(30001)), "limit of 30000", id="long"),
    ],
    ids=range(5),
)
def test_a_bad_trajectory_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        with_path(tmp_path, table)
