"""`identify`, against the truth of simulated flights, and on other people's recordings."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation
from support.data import recording
from support.identification import GUSTS, NOISY_LOOP, Flown, piloted

from quat_control import sim
from quat_control.cli import main
from quat_control.errors import InputError
from quat_control.state import ImuSample, ParamChange
from quat_control.vehicle import load_vehicle

HEAVY = {"inertia_scale": 2, "lag_scale": 1.4, "delay_s": 0.014}


def check(flight, found, share=0.1):
    errors, sigmas = flight.errors(found)
    assert np.abs(errors[:3]).max() < share
    assert abs(errors[5]) < 0.005
    assert (np.abs(errors) < 3 * sigmas).all()
    assert sigmas[:3].max() < 0.1  # Or any error would be covered.


def identified(capsys, *argv, status=0):
    assert main(["identify", *map(str, argv), "--json"]) == status
    return json.loads(capsys.readouterr().out)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("identify") / "bag"
    settings = [f"--set=plant.{name}={value}" for name, value in HEAVY.items()]
    assert main(["sim", "excite", "--record", str(path), *settings]) == 0
    return path


def test_a_recording_gives_a_vehicle_file_that_flies(bag, tmp_path, capsys):
    found = identified(capsys, bag, "--output", file := tmp_path / "mine.yaml")
    truth = [0.0434, 0.0434, 0.08]
    assert found["inertia_kg_m2"] == pytest.approx(truth, rel=0.03)
    assert found["b0"] == pytest.approx(1 / np.array(truth), rel=0.03)
    assert found["motor_lag_s"] == pytest.approx(1.4 * 0.01875, abs=0.002)
    assert found["delay_s"] == pytest.approx(0.014, abs=0.002)
    assert min(found["fit_r2"]) > 0.8
    assert found["warnings"] == []
    mine = load_vehicle(file)
    assert (mine.name, mine.mass_kg) == ("mine", 2.0)
    assert mine.inertia_kg_m2 == pytest.approx(truth, rel=0.03)
    assert (mine.motors.lag_s, mine.delay_s) == pytest.approx((0.026, 0.014), abs=0.002)
    assert sim.run("step", mine).passed


def test_output_replaces_nothing_unasked(bag, tmp_path, capsys):
    (file := tmp_path / "mine.yaml").write_text("precious")
    for output, words in ([file], "--force"), ([bag / "metadata.yaml", "--force"], "recording"):
        assert main(["identify", str(bag), "--output", *map(str, output)]) == 2
        assert words in capsys.readouterr().err
    assert file.read_text() == "precious"


def test_a_light_vehicle_with_an_imu_on_its_side_and_a_damaged_log():
    flight = Flown(plant={"inertia_scale": 0.5, "lag_scale": 0.6, "delay_s": 0.003}, seed=1)
    rpy_deg = [90.0, 0.0, 30.0]
    turn = Rotation.from_euler("xyz", rpy_deg, degrees=True).as_matrix()
    samples = [
        event._replace(
            rate_rad_s=tuple(event.rate_rad_s @ turn), accel_m_s2=tuple(event.accel_m_s2 @ turn)
        )
        for event in flight.events
        if isinstance(event, ImuSample)
    ]
    samples[2000] = samples[2000]._replace(rate_rad_s=(np.nan, 0.0, 0.0))
    samples[2500] = samples[2500]._replace(time_s=1e9)
    del samples[3000:3003]
    flight.events = [ParamChange({"estimator.mounting_rpy_deg": rpy_deg}), *samples]
    check(flight, flight.identified(), 0.03)


def test_the_closed_loop_biases_least_squares_and_not_identify():
    flight = Flown(**NOISY_LOOP)
    assert flight.least_squares_errors()[:2].max() < -0.15
    errors, sigmas = flight.errors(flight.identified())
    assert np.abs(errors[:2]).max() < 0.1
    assert (np.abs(errors[:2]) < 3 * sigmas[:2]).all()


def test_the_crazyflie():
    flight = Flown(vehicle="crazyflie", plant={"inertia_scale": 0.5, "lag_scale": 1.3}, seed=2)
    check(flight, flight.identified(), 0.03)


def test_a_hexacopter_from_its_bag(tmp_path, capsys):
    bag, file = tmp_path / "bag", tmp_path / "mine.yaml"
    flags = ["--vehicle=hexa", "--set=plant.inertia_scale=1.6", f"--record={bag}"]
    assert main(["sim", "excite", *flags]) == 0
    capsys.readouterr()
    found = identified(capsys, bag, "--output", file)
    assert found["inertia_kg_m2"] == pytest.approx([0.072, 0.072, 0.128], rel=0.03)
    assert found["warnings"] == []
    assert load_vehicle(file).rotors == load_vehicle("hexa").rotors


def test_coaxial_and_canted_rotors(tmp_path):
    x8 = load_vehicle("x8").as_dict()
    for rotor in x8["rotors"]:  # By 17 deg, the way that adds to its yaw torque.
        x, y, _ = rotor["position_m"]
        rotor["axis"] = (y, -x, 1.0) if rotor["spin"] == "ccw" else (-y, x, 1.0)
    (file := tmp_path / "canted.yaml").write_text(yaml.safe_dump(x8))
    flight = Flown(vehicle=file, plant={"inertia_scale": 1.6})
    check(flight, found := flight.identified(), 0.03)
    assert found["warnings"] == []


def test_stick_inputs_will_do_without_the_manoeuvre():
    flight = Flown(piloted(), plant={**GUSTS, "inertia_scale": 1.5})
    found = flight.identified()
    assert found["instrument"] == "setpoints"
    check(flight, found)


@pytest.mark.parametrize(("vehicle", "plant"), [("x500", {}), ("crazyflie", GUSTS)])
def test_a_hover_gives_no_number(vehicle, plant):
    found = Flown("hover", vehicle, plant).identified()
    assert found["b0"] == found["inertia_kg_m2"] == [None] * 3
    assert found["motor_lag_s"] is found["delay_s"] is None
    assert all("too little excitation" in refusal for refusal in found["refusals"])


def test_a_wrong_vehicle_file_is_pointed_out():
    flight = Flown(plant={"mass_scale": 1.25})
    other_way = {"cw": "ccw", "ccw": "cw"}
    rotors = tuple(replace(rotor, spin=other_way[rotor.spin]) for rotor in flight.vehicle.rotors)
    found = flight.identified(rotors=rotors)
    assert found["b0"][2] is None and "rotor order and spins" in found["refusals"][2]
    assert "hovering took 1.2" in found["warnings"][0]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda flight: flight.commands.clear(), "no motor commands"),
        (lambda flight: flight.events.clear(), "no gyro"),
        (lambda flight: flight.events.append(ParamChange({"output.level": "rates"})), "rates"),
        (lambda flight: setattr(flight, "vehicle", load_vehicle("tiltrotor")), "tilt-rotor"),
        (lambda flight: setattr(flight, "vehicle", load_vehicle("hexa")), "4 motors.* 6 rotors"),
    ],
)
def test_what_cannot_be_identified_is_bad_input(spoil, words):
    spoil(flight := Flown(replace(piloted(), duration_s=0.5)))
    with pytest.raises(InputError, match=words):
        flight.identified()


def test_a_log_of_another_simulator_agrees_with_its_published_inertia(tmp_path, capsys):
    """Mass, arms and the 0.029125 kg m^2 are from the model that is published with the log."""
    table = recording("ethz_quadrotor_model.csv")
    found = identified(capsys, table)
    # The x500's mass and arms are assumed, so scale the torque to the true ones.
    roll, pitch, _ = found["inertia_kg_m2"]
    scaled = 1.5 / 2.0 * np.array([roll * 0.21, pitch * 0.13]) / 0.174
    assert scaled == pytest.approx([0.029125] * 2, rel=0.2)
    assert min(found["fit_r2"]) > 0.6


def test_motors_logged_at_10_hz_give_no_number_and_no_file(tmp_path, capsys):
    log, file = recording("bagel_px4_flight.ulg"), tmp_path / "mine.yaml"
    assert main(["identify", str(log), "--output", str(file)]) == 1
    out, err = capsys.readouterr()
    assert out.count("logged at 10 Hz") == 3 and "was not written" in err
    assert not file.exists()
