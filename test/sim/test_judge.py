"""The judge and the driver, on made-up true states: no plant and no controller."""

from math import exp, log, radians

import pytest

from quat_control import sim
from quat_control.rotations.floats import IDENTITY, from_rpy
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.sim.scenario.driver import Driver
from quat_control.sim.scenario.judge import Judge
from quat_control.state import AttitudeSetpoint, PoseSetpoint, Trajectory
from quat_control.vehicle import load_vehicle

X500 = load_vehicle()
LEVEL = "events: [{at_s: 0, attitude: {}}]\n"


def judge(text, state, speeds=(700.0,) * 4, target=IDENTITY):
    scenario = sim.parse_scenario("duration_s: 2\n" + text)
    driver, judge, step = Driver(scenario, X500), Judge(scenario, X500, 0), 0
    while not judge.over:
        step += 1
        truth = Truth(step / 100, **{"on_ground": False, **state(step / 100)})
        driver.poll(truth)
        judge.add(truth, driver.reference, speeds, target)
    return judge.summary()


def rolled(degrees):
    return {"orientation_wxyz": from_rpy(radians(degrees), 0.0, 0.0)}


@pytest.mark.parametrize(("within_s", "passed"), [(0.6, True), (0.59, False)])
def test_settling_time(within_s, passed):
    limit = f"limits: [{{measure: tilt_error_deg, settle_to: 1.5, within_s: {within_s}}}]"
    summary = judge(LEVEL + limit, lambda t: rolled(30 * exp(-5 * t)))
    assert summary.checks[0].value == pytest.approx(log(20) / 5, abs=0.01)
    assert summary.passed is passed


def test_leaving_the_band_again_is_not_settled():
    limit = "limits: [{measure: tilt_error_deg, settle_to: 1.5, within_s: 2}]"
    summary = judge(LEVEL + limit, lambda t: rolled(5 * (t > 1.5)))
    assert (summary.passed, summary.checks[0].value) == (False, None)


def test_a_commanded_attitude_outranks_what_the_controller_aims_at():
    summary = judge(LEVEL, lambda t: rolled(10), target=rolled(10)["orientation_wxyz"])
    assert summary.final_tilt_error_deg == pytest.approx(10)
    assert summary.rms_position_error_m is None


def test_position_and_heading_errors_within_a_window():
    summary = judge(
        "events: [{at_s: 0, pose: {position_m: [0, 0, 1], yaw_deg: 170}}]\n"
        "limits: [{measure: position_error_m, from_s: 1, rms: 0.4},"
        " {measure: position_error_m, to_s: 1, max: 0.1}]",
        lambda t: {
            "position_m": (0.3, 0.0, 1.4) if t >= 1 else (0.0, 0.0, 1.0),
            "orientation_wxyz": from_rpy(0.0, 0.0, radians(-170)),
        },
    )
    assert [check.value for check in summary.checks] == pytest.approx([0.5, 0.0])
    assert summary.failures == ("rms position_error_m, 1 to 2 s: 0.5 (limit 0.4)",)
    assert summary.final_yaw_error_deg == pytest.approx(20)


def test_a_limit_with_nothing_to_measure_fails():
    assert not judge(LEVEL + "limits: [{measure: position_error_m, max: 9}]", lambda t: {}).passed


@pytest.mark.parametrize(
    ("text", "state", "cause"),
    [
        ("", lambda t: {"velocity_m_s": (0, 0, -3), "on_ground": t >= 1}, "crashed at 1.00 s"),
        ("", lambda t: {**rolled(90), "on_ground": True}, "tilted 90 deg"),
        ("events: [{at_s: 0, request: land}]", lambda t: {}, "had not landed"),
        ("events: [{at_s: 0, request: land}]", lambda t: {"on_ground": True}, "had not landed"),
        ("events: [{at_s: 0, request: takeoff}]", lambda t: {"on_ground": True}, "never left"),
    ],
)
def test_faults(text, state, cause):
    summary = judge(text, state)
    assert not summary.passed
    assert cause in summary.failures[0]
    assert cause in summary.as_text()


def test_saturation():
    assert judge(LEVEL, lambda t: {}).saturated_fraction == 0
    assert judge(LEVEL, lambda t: {}, speeds=(700, 1000, 700, 700)).saturated_fraction == 1


def test_a_flight_with_no_samples_still_has_a_summary():
    summary = Judge(sim.load_scenario("step"), X500, 0).summary()
    assert summary.failures == ("stopped at 0.00 s of 4 s",)


def test_the_driver_streams_attitudes_only_and_keeps_earlier_disturbances():
    scenario = sim.parse_scenario("""
duration_s: 3
events:
  - {at_s: 2, figure8: {position_m: [0, 0, 1]}}
  - {at_s: 0, attitude: {thrust_weights: 0.5}}
  - {at_s: 1, pose: {position_m: [0, 0, 1]}}
  - {at_s: 0, disturb: {payload_share: 0.25}}
  - {at_s: 1, disturb: {torque_rad_s2: [0, 0, 2]}}
""")
    driver = Driver(scenario, X500, epoch_s=100.0)
    cues = [(k / 100, cue) for k in range(300) for cue in driver.poll(Truth(k / 100))]

    def of(kind):
        return [(time_s, cue) for time_s, cue in cues if isinstance(cue, kind)]

    assert len(of(AttitudeSetpoint)) == 25
    assert of(AttitudeSetpoint)[-1] == (0.96, AttitudeSetpoint(IDENTITY, 9.81))
    assert [time_s for time_s, _ in of(PoseSetpoint)] == [1.0]
    assert [cue.start_s for _, cue in of(Trajectory)] == [102.0]
    assert of(Disturbance)[-1] == (1.0, Disturbance(torque_nm=(0, 0, 0.08), payload_kg=0.5))
