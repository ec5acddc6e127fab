"""The plant with any rotors, against the equations of motion in vector form, and whole flights."""

import dataclasses

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support.layouts import layout

from quat_control import sim
from quat_control.errors import InputError
from quat_control.rotations.floats import from_rpy
from quat_control.sim.plant.effects import Effect
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth

ALOFT = Truth(position_m=(0.0, 0.0, 50.0), on_ground=False)
WIND = (3.0, 1.0, -0.5)


def fly(plant, speeds, steps):
    for _ in range(steps):
        plant.command(speeds)
        plant.step()
    return plant.truth


def slope(_, state, vehicle, commands):
    """Newton and Euler, rotor by rotor, from the numbers in the vehicle file alone."""
    velocity, xyzw, rate, speeds = np.split(state, [3, 7, 10])
    turn, motors = Rotation.from_quat(xyzw), vehicle.motors
    air = turn.inv().apply(velocity - WIND)
    arms = np.subtract([rotor.position_m for rotor in vehicle.rotors], vehicle.centre_of_mass_m)
    force = -vehicle.body_drag_kg_m * np.linalg.norm(air) * air
    torque = np.cross((0, 0, arms[:, 2].mean()), force)
    for rotor, arm, speed in zip(vehicle.rotors, arms, speeds, strict=True):
        axis = np.divide(rotor.axis, np.linalg.norm(rotor.axis))
        thrust = motors.thrust_coefficient_n_s2 * rotor.thrust_factor * speed**2 * axis
        local = air + np.cross(rate, arm)
        push = thrust - vehicle.rotor_drag_kg * speed * (local - local @ axis * axis)
        reaction = motors.torque_per_thrust_m * (-1 if rotor.spin == "ccw" else 1)
        force, torque = force + push, torque + np.cross(arm, push) + reaction * thrust
    inertia = np.array(vehicle.inertia_kg_m2)
    return [
        *(turn.apply(force) / vehicle.mass_kg - (0, 0, 9.81)),
        *0.5 * (xyzw[3] * rate + np.cross(xyzw[:3], rate)),
        -0.5 * xyzw[:3] @ rate,
        *(torque - np.cross(rate, inertia * rate)) / inertia,
        *(commands - speeds) / np.where(commands > speeds, motors.lag_up_s, motors.lag_down_s),
    ]


@pytest.mark.parametrize("name", ["octo", "x8", "lopsided"])
def test_open_loop_flight_obeys_newton_and_euler(name):
    vehicle = layout(name)
    start = Truth(0.0, (0, 0, 50), (2, -1, 0.5), from_rpy(0.3, -0.2, 1.0), (1, -2, 3), False)
    plant = Plant(vehicle, default_plant(vehicle).updated({"delay_s": 0, "wind_m_s": WIND}), start)
    commands = np.random.default_rng(2).uniform(550, 900, len(vehicle.rotors))
    plant.command(commands.tolist())
    state = [*start.velocity_m_s, *np.roll(start.orientation_wxyz, -1), *start.rate_rad_s]
    state += plant.actuators.speeds_rad_s
    end = solve_ivp(slope, (0, 0.4), state, args=(vehicle, commands), rtol=1e-6).y[:, -1]
    truth = fly(plant, commands.tolist(), 100)
    assert truth.velocity_m_s == pytest.approx(end[:3], abs=0.002)
    assert np.roll(truth.orientation_wxyz, -1) == pytest.approx(end[3:7], abs=0.002)
    assert truth.rate_rad_s == pytest.approx(end[7:10], abs=0.002)


@pytest.mark.parametrize("name", ["x8", "lopsided"])
def test_it_is_let_go_in_balance(name):
    vehicle = layout(name)
    plant = Plant(vehicle, default_plant(vehicle).updated({"drag_scale": 0}), ALOFT)
    plant.command([1.0] * len(vehicle.rotors), 1e3)  # Due long after this test.
    truth = fly(plant, plant.actuators.speeds_rad_s, 50)
    assert (*truth.rate_rad_s, truth.velocity_m_s[2]) == pytest.approx([0] * 4, abs=1e-9)


@pytest.mark.parametrize("name", ["x8", "lopsided"])
def test_it_stands_with_its_centre_of_mass_at_zero(name):
    vehicle = layout(name)
    truth = fly(Plant(vehicle), [0.0] * len(vehicle.rotors), 150)
    assert truth.on_ground
    assert (*truth.position_m, *truth.velocity_m_s) == pytest.approx([0] * 6, abs=1e-3)


def test_an_effect_has_state_and_sees_the_pose_and_the_rotors():
    class Spring(Effect):
        elapsed_s = 0.0

        def advance(self, now, step_s):
            self.elapsed_s, self.speeds = self.elapsed_s + step_s, now.speeds_rad_s
            return 2.6 * np.pi**2 * (1.0 - now.position_m[0]), 0, 0, 0, 0, 0

    hexa = layout("hexa")
    plant = Plant(hexa, default_plant(hexa).updated({"drag_scale": 0}), ALOFT)
    plant.effects.members.append(spring := Spring())
    truth = fly(plant, hover := [hexa.hover_speed_rad_s] * 6, 250)
    assert truth.position_m[0] == pytest.approx(2.0, abs=1e-3)  # Half a period on.
    assert (spring.elapsed_s, *spring.speeds) == pytest.approx((1.0, *hover), rel=1e-5)


def test_a_weak_rotor_must_be_one_that_the_vehicle_has():
    scenario = sim.parse_scenario(
        "duration_s: 0.3\nstart: {position_m: [0, 0, 9]}\nevents:\n"
        "  - {at_s: 0.1, request: arm}\n"
        "  - {at_s: 0.2, disturb: {weak_rotor: 4, rotor_health: 0.5}}"
    )
    roll, pitch, _ = sim.run(scenario, "hexa").history.rate_rad_s[-1]
    assert roll > 0.3 > 10 * abs(pitch)  # Rotor 4 is on the right.
    with pytest.raises(InputError, match=":5: weak_rotor is 4, but x500 has rotors 0 to 3"):
        sim.run(scenario, "x500")


@pytest.mark.parametrize("scenario", ["demo", "step", "payload", "upset"])
@pytest.mark.parametrize("name", ["racer", "hexa", "octo", "x8"])
def test_presets_pass_on_default_gains(name, scenario):
    assert sim.run(scenario, name).failures == ()


def test_sixteen_rotors_fly():
    octo = layout("octo")
    lower = [
        dataclasses.replace(rotor, spin="cw" if rotor.spin == "ccw" else "ccw", thrust_factor=0.8)
        for rotor in octo.rotors
    ]
    vehicle = dataclasses.replace(octo, mass_kg=6.4, rotors=(*octo.rotors, *lower))
    summary = sim.run("step", vehicle)
    assert (summary.failures, summary.history.speeds_rad_s.shape[1]) == ((), 16)
