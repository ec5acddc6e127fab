"""Every rate law: its parts against reference values, and the whole in flight."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.marks import slow
from support.rig import Rig

from quat_control import sim
from quat_control.config import default_params
from quat_control.config.laws import LawParams
from quat_control.control import snapshot
from quat_control.control.rate_laws.han import fal, fhan
from quat_control.control.rate_laws.ladrc2 import observer_gains
from quat_control.control.rate_laws.registry import LAWS
from quat_control.files import presets
from quat_control.sim.plant.truth import Disturbance
from quat_control.vehicle import load_vehicle

REFERENCE = json.loads((Path(__file__).parents[2] / "support/reference_values.json").read_text())
OTHERS = [kind for kind in LAWS if kind != LawParams().kind]
DEFAULTS = default_params(load_vehicle())


def cases(prefix):
    found = [case for case in REFERENCE if case["name"].startswith(prefix)]
    assert found
    return found


@pytest.mark.parametrize("function", [fal, fhan])
def test_hans_functions(function):
    for case in cases(function.__name__ + "/"):
        value = function(*case["input"].values())
        assert value == pytest.approx(case["expected"]["value"], abs=case["tolerance"])


def test_observer_gains():
    (case,) = cases("observer_gains/order_2")
    gains = observer_gains(case["input"]["wo"], case["input"]["dt"])
    assert gains == pytest.approx(case["expected"]["gains"], abs=case["tolerance"])


def test_every_choice_has_a_law():
    assert next(spec for _, spec, _ in LawParams().entries()).choices == tuple(LAWS)


# Their gains or their load suit one vehicle alone. test/sim/test_runner.py flies them on it.
FOR_ONE_VEHICLE = ("lap", "loop", "sling")
FLIGHTS = [
    slow(vehicle, name) if vehicle == "crazyflie" and name != "demo" else (vehicle, name)
    for name in presets.preset_names("scenario")
    if name not in FOR_ONE_VEHICLE
    if not sim.load_scenario(name).stop_when_landed  # Long flights, which are about faults.
    for vehicle in (
        ["tiltrotor"] if sim.load_scenario(name).vehicle == "tiltrotor" else ["x500", "crazyflie"]
    )
]


@pytest.mark.parametrize(("vehicle", "scenario"), FLIGHTS)
@pytest.mark.parametrize("kind", OTHERS)
def test_each_flies_every_scenario(kind, vehicle, scenario):
    assert sim.run(scenario, vehicle, {"law.kind": kind}).failures == ()


@pytest.mark.parametrize(
    ("rate_hz", "jitter", "scenario"),
    [(50, 0.4, "step"), (50, 0, "payload"), (50, 0.4, "upset"), (1000, 0.4, "step")],
)
@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
@pytest.mark.parametrize("kind", OTHERS)
def test_any_imu_rate(kind, vehicle, scenario, rate_hz, jitter):
    plant = {"imu.rate_hz": rate_hz, "imu.jitter": jitter}
    assert sim.run(scenario, vehicle, {"law.kind": kind}, plant).failures == ()


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie"])
def test_a_change_of_law_in_flight_hands_over_the_load(vehicle):
    rig = Rig(vehicle, height=50).armed()
    torque = tuple(np.multiply(rig.vehicle.inertia_kg_m2, (14, -9, 0.75)))
    rig.plant.disturb(Disturbance(torque_nm=torque))
    rig.fly(3)
    rig.truths.clear()
    for kind in [*OTHERS, "ladrc1"]:
        rig.set(law__kind=kind)
        seen = np.mean([output.disturbance_torque_nm for output in rig.fly(1)], axis=0)
        assert seen == pytest.approx(torque, rel=0.1)
    assert rig.largest_tilt_deg < 0.5


def drive(law, seconds, target, limit, load):
    """Close the loop on an axis at rest whose motors give at most `limit`. Return its rates."""
    rate, accel, wanted, rates = 0.0, 0.0, 0.0, []
    for _ in range(round(seconds / 0.004)):
        accel += 0.2 * (np.clip(wanted, -limit, limit) - accel)
        rate += 0.004 * (accel + load)
        law.observe(rate, 0.004 * accel, 0.004)
        wanted = law.command(target, law.rate, accel, 0.0, abs(wanted) > limit)
        rates.append(rate)
    return np.array(rates)


@pytest.mark.parametrize("kind", LAWS)
def test_long_saturation_winds_nothing_up(kind):
    params = DEFAULTS.updated({"law.pid_eso_i": 0.3})
    rates = drive(LAWS[kind](params.tilt, params.law, 0.02), 5, target=20.0, limit=10.0, load=-2.0)
    assert rates.max() < 20.5
    assert rates[-1] == pytest.approx(20.0, abs=0.01)


def test_saturation_elsewhere_does_not_freeze_the_integral():
    law = LAWS["pid"](DEFAULTS.tilt, DEFAULTS.law, 0.02)
    law.observe(0.0, 0.0, 0.004)
    law.command(0.01, 0.0, 0.0, 0.0, True)
    assert law.disturbance < 0


@pytest.mark.parametrize("kind", LAWS)
def test_extreme_parameters_and_stamps_overflow_nothing_and_leave_nothing_stuck(kind):
    rng = np.random.default_rng(3)
    for _ in range(40):
        extremes = {
            name: spec.limits[rng.integers(2)]
            for name, spec, _ in DEFAULTS.entries()
            if name.startswith(("law.", "tilt.")) and spec.kind == "number"
        }
        params = DEFAULTS.updated(extremes)
        law = LAWS[kind](params.tilt, params.law, 0.02)
        for dt in (10 ** rng.uniform(-5, -1, 300)).tolist():
            gyro, target, accel = rng.uniform(-30, 30, 3).tolist()
            law.observe(gyro, accel * dt, dt)
            assert abs(law.command(target, law.rate, accel, 0.0, True)) < 1e8
        law.configure(DEFAULTS.tilt, DEFAULTS.law)
        rates = drive(law, 6, target=1.0, limit=100.0, load=5.0)
        assert rates[-1] == pytest.approx(1.0, abs=0.01), extremes


@pytest.mark.parametrize("kind", LAWS)
def test_a_snapshot_goes_on_alike(kind):
    first, second = (LAWS[kind](DEFAULTS.yaw, DEFAULTS.law, 0.02) for _ in range(2))
    drive(first, 0.1, 1.0, 5.0, 1.0)
    snapshot.load(second, json.loads(json.dumps(snapshot.save(first))))
    assert (drive(first, 0.1, 1.0, 5.0, 1.0) == drive(second, 0.1, 1.0, 5.0, 1.0)).all()
