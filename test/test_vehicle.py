import json
import re
from pathlib import Path

import numpy as np
import pytest

from quat_control import sim
from quat_control.errors import InputError
from quat_control.files import presets
from quat_control.vehicle import load_vehicle

X500 = presets.find("vehicle", "x500").read_text()


@pytest.mark.parametrize("name", ["x500", "crazyflie", "racer"])
def test_presets_are_in_px4_order_and_obey_mechanics(name):
    vehicle = load_vehicle(name)
    layout = [(*np.sign(rotor.position_m[:2]), rotor.spin) for rotor in vehicle.rotors]
    assert layout == [(1, -1, "ccw"), (-1, 1, "ccw"), (1, 1, "cw"), (-1, -1, "cw")]
    for column, rotor in zip(vehicle.effectiveness.T, vehicle.rotors, strict=True):
        reaction = vehicle.motors.torque_per_thrust_m * (-1 if rotor.spin == "ccw" else 1)
        torque = np.cross(rotor.position_m, (0, 0, 1)) + np.array((0, 0, reaction))
        assert column == pytest.approx([1, *torque])
    assert vehicle.mixer @ vehicle.effectiveness == pytest.approx(np.eye(4))


def test_x500_figures_match_a_calculation_on_paper():
    vehicle = load_vehicle()
    assert vehicle.hover_speed_rad_s == pytest.approx(757.5, abs=0.1)
    spare_n = 8.54858 - 2.0 * 9.81 / 4
    roll, yaw = 4 * spare_n * 0.174 / 0.0217, 4 * spare_n * 0.016 / 0.040
    assert vehicle.authority_rad_s2 == pytest.approx((roll, roll, yaw))


@pytest.mark.parametrize("name", presets.preset_names("vehicle"))
def test_a_vehicle_survives_being_written_out(tmp_path, name):
    vehicle = load_vehicle(name)
    (tmp_path / "copy.yaml").write_text(json.dumps(vehicle.as_dict()))
    assert load_vehicle(tmp_path / "copy.yaml") == vehicle


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("mass_kg: 2.0", "mass_kg: 4.0", ":4: mass_kg is 4, and the vehicle cannot lift itself"),
        ("mass_kg: 2.0", "mass_kg: 0.05", ":4: .*could not come down"),
        ("mass_kg: 2.0", "mass_kg: 2,0", ":4: mass_kg is '2,0'; expected"),
        ("mass_kg: 2.0", "mass: 2.0", ":4: unknown key 'mass'; did you mean 'mass_kg'"),
        ("mass_kg: 2.0", "", "mass_kg is missing"),
        ("format: 1", "format: 99", ":2: format is 99"),
        ("min_speed_rad_s: 150", "min_speed_rad_s: 1500", ":12: min_speed_rad_s must be below"),
        ("spin: cw", "spin: ccw", ":16: rotors cannot give roll, pitch and yaw"),
        ("[-0.174,", "[0.05,", ":16: rotors do not surround"),
        ("  - {position_m: [0.174, 0.174", "#", ":16: rotors lists 3 rotors; expected 4 to 16"),
        (
            "mass_kg: 2.0",
            "centre_of_mass_m: [0.2, 0, 0]\nmass_kg: 2",
            "rotor_. would carry nothing",
        ),
        ("spin: cw}", "spin: cw, axis: [0, 0, -1]}", ":19: axis is .* within 45 deg of up"),
        ("spin: cw}", "spin: cw, axis: [0, 0, 0]}", ":19: axis is"),
        ("spin: cw}", "spin: cw, thrust_factor: 0.3}", "cannot lift itself"),
    ],
)
def test_bad_vehicles_are_refused_with_place_and_cause(tmp_path, old, new, cause):
    (tmp_path / "mine.yaml").write_text(X500.replace(old, new))
    with pytest.raises(InputError, match=rf"mine\.yaml.*{cause}"):
        load_vehicle(tmp_path / "mine.yaml")


def test_unknown_preset_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'crazyflie'"):
        load_vehicle("crazyfly")


def with_curve(tmp_path, old="", new=""):
    """The x500 with the manual's thrust curve."""
    page = (Path(__file__).parents[1] / "docs" / "vehicles.md").read_text()
    curve = re.search(r"```yaml\n(  thrust_curve.*?)```", page, re.DOTALL)[1].replace(old, new)
    (tmp_path / "mine.yaml").write_text(X500.replace("rotors:", curve + "rotors:"))
    return load_vehicle(tmp_path / "mine.yaml")


def test_a_rate_loop_is_stored_only_where_there_is_one(tmp_path):
    assert "rate_loop" not in load_vehicle().as_dict()
    loop = "rate_loop: {gain_1_s: [20, 20, 8], lag_s: [0.02, 0.02, 0.05]}"
    (tmp_path / "mine.yaml").write_text(X500 + loop)
    stored = load_vehicle(tmp_path / "mine.yaml").as_dict()["rate_loop"]
    assert stored == {"gain_1_s": (20, 20, 8), "lag_s": (0.02, 0.02, 0.05)}


def test_a_thrust_curve_is_stored_only_where_there_is_one(tmp_path):
    assert "thrust_curve" not in load_vehicle().as_dict()["motors"]
    vehicle = with_curve(tmp_path)
    assert vehicle.motors.thrust_curve.speed_rad_s == (290, 540, 760, 950, 1110)
    (tmp_path / "copy.yaml").write_text(json.dumps(vehicle.as_dict()))
    assert load_vehicle(tmp_path / "copy.yaml") == vehicle


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.8, 1.0]", "80, 100]", ":18: command is 80; expected 0 to 1"),
        ("0.4, 0.6", "0.6, 0.4", ":18: command must rise"),
        (", 1110", "", ":19: speed_rad_s has 4 numbers, and command 5"),
        ("290", "0", ":19: speed_rad_s is 0 at a command above 0"),
        ("1110", "10600", ":16: thrust_curve gives 10600 rad/s at full command"),
        ("[0.2,", "[0,", ":16: thrust_curve gives min_speed_rad_s at no command"),
        ("command:", "comand:", ":18: unknown key 'comand'"),
        ("command:", "#", "command is empty; expected a list"),
    ],
)
def test_bad_thrust_curves_are_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        with_curve(tmp_path, old, new)


def test_the_manual_gives_every_key_with_its_range(tmp_path):
    page = (Path(__file__).parents[1] / "docs" / "vehicles.md").read_text()
    vehicle = with_curve(tmp_path)
    for name, spec, _ in [*vehicle.entries(), *vehicle.rotors[0].entries("rotors[].")]:
        assert f"| `{name}` | {spec.expected} |" in page


def test_the_manuals_layouts_fly_and_its_cant_adds_yaw(tmp_path):
    page = (Path(__file__).parents[1] / "docs" / "vehicles.md").read_text()
    blocks = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    whole = next(block for block in blocks if block.startswith("format"))
    layouts = [block for block in blocks if block.startswith("rotors")]
    vehicles = []
    for rotors in layouts:
        (tmp_path / "mine.yaml").write_text(whole.partition("rotors:")[0] + rotors)
        vehicles.append(load_vehicle(tmp_path / "mine.yaml"))
        assert sim.run("step", vehicles[-1]).failures == ()
    _, canted = vehicles
    lean, arm_m = np.radians(5), np.hypot(0.174, 0.174)
    yaw_m = 0.016 * np.cos(lean) + arm_m * np.sin(lean)
    assert canted.effectiveness[3] == pytest.approx([-yaw_m, -yaw_m, yaw_m, yaw_m], rel=0.002)
