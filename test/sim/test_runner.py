"""The plant and the controller in one loop."""

import numpy as np
import pytest

from quat_control import sim
from quat_control.state import ImuSample


def aloft(*events, duration_s=2, more=""):
    return sim.parse_scenario(
        f"duration_s: {duration_s}\nstart: {{position_m: [0, 0, 5]}}\n{more}\n"
        f"events: [{', '.join(events)}]"
    )


ARM = "{at_s: 0.1, request: arm}"


def test_a_seed_repeats_to_the_bit():
    plant = {"gust_m_s": 1, "imu.jitter": 0.2, "delay_jitter_s": 0.002}
    first, again, other = (sim.run("step", plant=plant, seed=seed) for seed in (4, 4, 5))
    assert first == again
    assert np.array_equal(first.history.speeds_rad_s, again.history.speeds_rad_s)
    assert first.final_tilt_error_deg != other.final_tilt_error_deg


def test_listeners_hear_every_sample():
    heard = []
    summary = sim.run(
        aloft(ARM), plant={"imu.rate_hz": 100}, listeners=[lambda e, _: heard.append(e)]
    )
    assert sum(isinstance(event, ImuSample) for event in heard) == summary.steps == 200


def test_errors_come_from_the_truth_and_not_from_the_controllers_belief():
    summary = sim.run(
        aloft(ARM, "{at_s: 0, attitude: {}}"), plant={"imu.orientation_noise_rad": 0.05}
    )
    assert summary.max_tilt_error_deg < 3  # The controller sees 4 deg rms.


def test_a_streamed_velocity_outlasts_the_command_timeout():
    summary = sim.run(aloft(ARM, "{at_s: 0.2, velocity: {velocity_m_s: [1, 0, 0]}}", duration_s=4))
    assert summary.history.velocity_m_s[-1] == pytest.approx((1, 0, 0), abs=0.1)


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        (["{at_s: 0.1, request: takeoff}"], "takeoff was refused at 0.10 s: "),
        (["{at_s: 0.1, pose: {position_m: [0, 0, 5]}}"], "the motors never ran"),
        ([ARM, "{at_s: 0.5, request: kill}"], "crashed at 1.5"),
        ([ARM, "{at_s: 0.5, request: land}"], "had not landed"),
    ],
)
def test_a_failed_flight_says_why(events, cause):
    summary = sim.run(aloft(*events))
    assert not summary.passed
    assert cause in summary.failures[0]


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
def test_the_wildest_plant_gives_finite_figures(vehicle):
    plant = {"mass_scale": 0.1, "inertia_scale": 0.1, "thrust_scale": 10, "drag_scale": 10}
    plant |= {"wind_m_s": [50, 50, 50], "gust_m_s": 20, "drag_height_arms": 1, "imu.rate_hz": 50}
    history = sim.run("step", vehicle, plant=plant).history
    assert np.isfinite(history.position_m).all()
    assert np.isfinite(history.orientation_wxyz).all()


@pytest.mark.parametrize(("name", "lean_deg"), [("lap", 65), ("loop", 170), ("sling", 5)])
def test_the_scenarios_for_one_vehicle_pass_with_no_fault(name, lean_deg):
    summary = sim.run(name)
    assert (summary.failures, summary.faults) == ((), ())
    assert summary.history.measure("tilt_deg").max() > lean_deg


def test_the_sling_fails_without_its_damping():
    (failure,) = sim.run("sling", params={"position.swing_damping_s2": 0}).failures
    assert "swing_deg" in failure


def test_it_takes_off_and_lands_in_ground_effect():
    scenario = sim.parse_scenario(
        "duration_s: 12\nstop_when_landed: true\nplant: {ground.effect_radius_m: 0.165}\n"
        f"events: [{ARM}, {{at_s: 0.5, request: takeoff}}, {{at_s: 3, request: land}}]"
    )
    summary = sim.run(scenario)
    assert (summary.failures, summary.faults) == ((), ())
