"""A tilt-rotor's joints in Gazebo, in open loop, against our own geometry and plant."""

import dataclasses
from contextlib import closing
from math import inf, nan, radians

import numpy as np
import pytest
from support.gazebo import tiltrotor

from quat_control.rotations.floats import from_rpy
from quat_control.sim.gazebo.plant import GazeboPlant
from quat_control.sim.gazebo.world import World
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth
from quat_control.tiltrotor import thrust_direction

ALOFT = Truth(position_m=(0, 0, 1000), orientation_wxyz=from_rpy(0.4, -0.3, 2.0), on_ground=False)


def test_thrust_follows_the_joints_through_whole_turns_end_stops_and_bad_commands():
    vehicle = tiltrotor(outer_axis="y", inner_limit_deg=60, max_speed_rad_s=20, lag_s=0.02)
    vehicle, stop = dataclasses.replace(vehicle, body_drag_kg_m=0.0), radians(60)
    with closing(World(vehicle, default_plant(vehicle), ALOFT)) as world:
        plant = GazeboPlant(world)

        def thrusts(joints_rad, steps):
            for _ in range(steps):
                plant.command(world.start_speeds_rad_s, None, joints_rad)
                plant.step()
                yield np.divide(world.specific_force_m_s2, 9.81)

        for command, steps, reached in (
            ([0.5, -0.3] * 4, 50, (0.5, -0.3)),
            ([nan, inf] * 4, 10, (0.5, -0.3)),
            ([], 10, (0.5, -0.3)),
            ([2.5, 1e300] * 4, 70, (2.5, stop)),
            ([-1.0, -3.0] * 4, 90, (-1.0, -stop)),
            ([-1.0, 0.0] * 4, 60, (-1.0, 0.0)),
        ):
            *_, last = thrusts(command, steps)
            assert last == pytest.approx(thrust_direction(*reached, (0, 1, 0)), abs=0.003)

        x, _, z = np.transpose(list(thrusts([14.0, 0.0] * 4, 240)))
    outer = np.unwrap(np.arctan2(x, z))
    assert outer[-1] == pytest.approx(14.0, abs=0.003)
    assert np.diff(outer).max() / world.step_s == pytest.approx(20.0, rel=0.01)


def changes(plant, hover_rad_s):
    """Swing each joint its own way for 0.4 s. Return the velocity and the rates at each sample."""
    angles, rows = np.array([0.5, -0.2, -0.3, 0.4, 0.1, 0.6, -0.7, -0.1]), []
    for step in range(100):
        plant.command([hover_rad_s] * 4, None, angles if step < 50 else -angles)
        plant.step()
        rows.append((*plant.truth.velocity_m_s, *plant.truth.rate_rad_s))
    return np.split(np.array(rows), 2, axis=1)


def test_the_preset_moves_as_in_our_plant():
    vehicle = tiltrotor()
    params = default_plant(vehicle)
    with closing(World(vehicle, params, ALOFT)) as world:
        start, gazebos = world.truth, changes(GazeboPlant(world), vehicle.hover_speed_rad_s)
    ours = changes(Plant(vehicle, params, start), vehicle.hover_speed_rad_s)
    for theirs, mine in zip(gazebos, ours, strict=True):
        print(np.abs(theirs - mine).max() / np.abs(mine).max())
        assert np.abs(theirs - mine).max() < 0.05 * np.abs(mine).max()
