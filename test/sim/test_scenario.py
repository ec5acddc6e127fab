"""Reading scenario files, and the figure of eight."""

import re
from pathlib import Path

import numpy as np
import pytest

from quat_control import sim
from quat_control.errors import InputError
from quat_control.files import presets
from quat_control.files.paramfile import format_value
from quat_control.rotations.floats import tilt_of
from quat_control.sim.plant.params import default_plant
from quat_control.sim.scenario.figure8 import Figure8
from quat_control.sim.scenario.loop import Loop
from quat_control.vehicle import load_vehicle


@pytest.mark.parametrize("name", presets.preset_names("scenario"))
def test_every_preset_has_limits_and_valid_overrides(name):
    scenario, vehicle = sim.load_scenario(name), load_vehicle()
    assert scenario.limits
    assert scenario.description
    scenario.controller_params(vehicle, {})
    scenario.plant_params(vehicle, {})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("format: 2", "reads up to format 1"),
        ("evnts: []", "did you mean 'events'"),
        ("events: 3", "must be a list"),
        ("events: [{request: arm}]", "at_s is missing"),
        ("events: [{at_s: 6, request: arm}]", "at_s is 6; expected 0 to 5 s"),
        ("events: [{at_s: 1}]", "exactly one of"),
        ("events: [{at_s: 1, request: arm, pose: {}}]", "exactly one of"),
        ("events: [{at_s: 1, request: fly}]", "one of arm"),
        ("events: [{at_s: 1, pose: {}}]", "position_m is missing"),
        ("events: [{at_s: 1, attitude: {rpy_deg: [.nan, 0, 0]}}]", "three numbers"),
        ("events: [{at_s: 1, disturb: {wind: [1, 0, 0]}}]", "did you mean 'wind_m_s'"),
        (
            "events: [{at_s: 1, figure8: {position_m: [0, 0, 1], laps: 99, length_m: 20}}]",
            "take 2598 s",
        ),
        ("events: [{at_s: 1, figure8: {position_m: [0, 0, 1], ramp_s: 60}}]", "too long"),
        ("limits: [{measure: tilt_deg}]", "exactly one of max"),
        ("limits: [{measure: tilt, max: 1}]", "expected one of"),
        ("limits: [{measure: tilt_deg, settle_to: 1}]", "given together"),
        ("limits: [{measure: tilt_deg, max: 1, from_s: 5}]", "the window ends at 5 s"),
        ("limits: [{measure: tilt_deg, max: 1, to_s: 9}]", "to_s is 9"),
        ("start: {rpy_deg: [10, 0, 0]}", "above z = 0"),
        ("start: {position_m: [0, 0, -1]}", "below the ground"),
        ("plant: {mass_scal: 2}", "did you mean 'plant.mass_scale'"),
        ("params: {tilt: {rate_gain: -1}}", "tilt.rate_gain is -1"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, line, cause):
    path = tmp_path / "mine.yaml"
    path.write_text(f"duration_s: 5\n{line}\n")
    with pytest.raises(InputError) as caught:
        sim.run(path)
    assert str(caught.value).startswith(f"{path}:2: ")
    assert cause in str(caught.value)


def test_the_user_wins_over_the_scenario_and_the_scenario_over_the_defaults():
    scenario = sim.parse_scenario(
        "duration_s: 1\nplant: {mass_scale: 1.2, imu: {rate_hz: 100}}\n"
        "params: {tilt.rate_gain: 7, yaw.rate_gain: 3}"
    )
    plant = scenario.plant_params(load_vehicle(), {"plant.mass_scale": 0.9})
    params = scenario.controller_params(load_vehicle(), {"yaw.rate_gain": 2})
    assert (plant.mass_scale, plant.imu.rate_hz, plant.delay_s) == (0.9, 100, 0.008)
    assert (params.tilt.rate_gain, params.yaw.rate_gain) == (7, 2)


def test_upsets_cover_all_attitudes_and_rates():
    start = sim.load_scenario("upset").start
    starts = [start.truth(seed) for seed in range(400)]
    upside_down = np.mean([tilt_of(s.orientation_wxyz) > np.pi / 2 for s in starts])
    rates = np.linalg.norm([s.rate_rad_s for s in starts], axis=1)
    assert upside_down == pytest.approx(0.5, abs=0.08)
    assert 9.8 < rates.max() <= 10.0


def test_the_figure_of_eight_agrees_with_its_own_derivatives():
    points = Figure8(position_m=(1, 2, 3), speed_m_s=2, length_m=6, laps=2).waypoints()
    times, positions, _, velocities, accels = map(np.array, zip(*points, strict=True))
    assert np.abs(np.gradient(positions, times, axis=0) - velocities).max() < 0.01
    assert np.abs(np.gradient(velocities, times, axis=0) - accels).max() < 0.08
    steady = (times > 2) & (times < times[-1] - 2)
    assert np.linalg.norm(velocities[steady], axis=1) == pytest.approx(2.0)
    assert np.ptp(positions[:, 0]) == pytest.approx(6.0, abs=0.01)
    for end in (0, -1):
        assert positions[end] == pytest.approx((1, 2, 3), abs=1e-4)
        assert [*velocities[end], *accels[end]] == pytest.approx([0] * 6, abs=1e-9)


def test_the_loop_is_a_circle_that_agrees_with_its_own_derivatives():
    points = Loop(position_m=(1, 2, 3), radius_m=2, duration_s=5, yaw_deg=90).waypoints()
    times, positions, _, velocities, accels = map(np.array, zip(*points, strict=True))
    assert np.abs(np.gradient(positions, times, axis=0) - velocities).max() < 0.01
    assert np.abs(np.gradient(velocities, times, axis=0) - accels).max() < 0.03
    assert np.hypot(*(positions[:, 1:] - (2, 5)).T) == pytest.approx(2)
    assert velocities[50, 1] > 0 and positions[-1] == pytest.approx((1, 2, 3))


MANUAL = (Path(__file__).parents[2] / "docs" / "simulator.md").read_text()


def test_the_manual_lists_every_plant_parameter_as_it_is():
    for name, spec, value in default_plant(load_vehicle()).entries("plant."):
        default = "the vehicle's" if name == "plant.delay_s" else format_value(value)
        assert f"| `{name}` | {default} | {spec.expected} | {spec.doc} |" in MANUAL


def test_the_manuals_examples_fly():
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", MANUAL, re.DOTALL))
    for text in re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL):
        assert sim.run(sim.parse_scenario(text)).failures == ()
    exec(examples["python"], names := {})
    assert names["summary"].passed
