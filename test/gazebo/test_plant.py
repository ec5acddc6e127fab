"""Gazebo and our own plant share the effects, but not the rotors or the integration."""

from contextlib import closing

import numpy as np
import pytest
from support.layouts import layout

from quat_control.rotations.floats import from_rpy, log, relative
from quat_control.sim.gazebo.plant import GazeboPlant
from quat_control.sim.gazebo.world import World
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth
from quat_control.sim.scenario.actions import Disturb
from quat_control.vehicle import load_vehicle

THROWN = Truth(
    0.0, (1.0, 2.0, 30.0), (3.0, -1.0, 1.0), from_rpy(0.4, -0.3, 2.0), (1, -2, 0.5), False
)
CASES = {
    "scales": (
        "x500",
        {"mass_scale": 1.3, "inertia_scale": 1.6, "lag_scale": 2.5, "thrust_scale": 1.2}
        | {"delay_s": 0.021, "imu.rate_hz": 100},
        {"force_weights": (0.2, 0, -0.1), "torque_rad_s2": (3, 2, -2)},
    ),
    "payload and weak rotor": (
        "x500",
        {},
        {"payload_share": 0.5, "payload_offset_arms": (0.05, 0.03, -0.6)}
        | {"weak_rotor": 2, "rotor_health": 0.9},
    ),
    "wind": (
        "crazyflie",
        {"drag_scale": 1.5, "drag_height_arms": 0.1, "wind_m_s": (0, 3, 0)},
        {"wind_m_s": (-4, 0, 1)},
    ),
    "coaxial": ("x8", {}, {}),
    "canted and off centre": ("lopsided", {"wind_m_s": (0, 3, 0)}, {}),
}


def changes(plant, vehicle, disturbance):
    """Fly open loop for 0.4 s. Return how the velocity and the rates changed, at each sample."""
    hover, start, count = vehicle.hover_speed_rad_s, plant.truth, len(vehicle.rotors)
    pattern = np.array([1.0, -0.6, 0.4, 0.1, -0.8, 0.7, -0.2, 0.5][:count])
    plant.command([hover] * count)  # Lets it go, at the speed that carries it empty.
    plant.disturb(disturbance)
    rows = []
    while plant.truth.time_s < 0.399:
        swing = 0.08 if plant.truth.time_s < 0.199 else -0.08
        plant.command(hover * (1.0 + swing * pattern))
        plant.step()
        rows.append((*plant.truth.velocity_m_s, *plant.truth.rate_rad_s))
    return np.split(np.array(rows) - (*start.velocity_m_s, *start.rate_rad_s), 2, axis=1)


@pytest.mark.parametrize("case", CASES)
def test_it_moves_as_our_plant_does(case):
    name, settings, disturb = CASES[case]
    vehicle = layout(name)
    params, disturbance = default_plant(vehicle).updated(settings), Disturb(**disturb)
    with closing(World(vehicle, params, THROWN)) as world:
        start = world.truth
        gazebos = changes(GazeboPlant(world), vehicle, disturbance.disturbance(vehicle))
    assert start.position_m == pytest.approx(THROWN.position_m, abs=0.02)
    assert start.velocity_m_s == pytest.approx(THROWN.velocity_m_s, abs=0.06)
    assert start.rate_rad_s == pytest.approx(THROWN.rate_rad_s, abs=0.02)
    assert np.linalg.norm(log(relative(start.orientation_wxyz, THROWN.orientation_wxyz))) < 0.02
    ours = changes(Plant(vehicle, params, start), vehicle, disturbance.disturbance(vehicle))
    for theirs, mine in zip(gazebos, ours, strict=True):
        print(np.abs(theirs - mine).max() / np.abs(mine).max())
        assert np.abs(theirs - mine).max() < 0.05 * np.abs(mine).max()


@pytest.mark.parametrize(("friction", "slides"), [(0.8, False), (0.1, True)])
def test_it_stands_on_a_slope_or_slides_down_it(friction, slides):
    vehicle = load_vehicle()
    params = default_plant(vehicle).updated({"ground.slope_deg": 15, "ground.friction": friction})
    with closing(World(vehicle, params, Truth(position_m=(4.0, 1.0, 0.0)))) as world:
        plant = GazeboPlant(world)
        for _ in range(100):
            plant.step()
    x, _, z = plant.truth.position_m
    assert (plant.truth.on_ground, x < 3.95) == (True, slides)
    assert z == pytest.approx(x * np.tan(np.radians(15)), abs=0.002)
