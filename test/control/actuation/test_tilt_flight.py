"""The tilt-rotor: allocation, gimbal lock, end stops and its scenarios."""

import dataclasses
from math import pi, radians

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.marks import slow
from support.rig import Rig

from quat_control import sim
from quat_control.config import default_params
from quat_control.control.actuation.airframe import airframe_of
from quat_control.control.actuation.gimbal import Gimbal
from quat_control.control.actuation.vectored_allocator import TiltAllocator
from quat_control.control.estimation.rotor_model import rotor_model_of
from quat_control.control.stages import Demand, RotorState
from quat_control.files import presets
from quat_control.rotations.floats import exp, from_rpy
from quat_control.sim.plant.truth import Disturbance
from quat_control.state import AttitudeSetpoint, PoseSetpoint
from quat_control.vehicle import load_vehicle

TILTROTOR = load_vehicle("tiltrotor")
UP = (0.0, 0.0, 1.0)


def with_joints(**changes):
    return dataclasses.replace(TILTROTOR, joints=dataclasses.replace(TILTROTOR.joints, **changes))


def wrench_of(vehicle, thrusts, joints):
    """From first principles, with scipy's rotations."""
    total = np.zeros(6)
    for index, (rotor, axis) in enumerate(zip(vehicle.rotors, vehicle.outer_axes, strict=True)):
        outer = Rotation.from_rotvec(joints[2 * index] * np.array(axis))
        inner = Rotation.from_rotvec(joints[2 * index + 1] * np.cross(axis, UP))
        force = (outer * inner).apply((0, 0, thrusts[index]))
        drag = (-1 if rotor.spin == "ccw" else 1) * vehicle.motors.torque_per_thrust_m * force
        total += np.concatenate([force, np.cross(rotor.position_m, force) + drag])
    return total


def settled(vehicle, force, torque, fade=False):
    """Return the commands for a steady demand, their wrench, and the model's force."""
    airframe, model = airframe_of(vehicle), rotor_model_of(vehicle)
    params = default_params(vehicle).updated({"joints.lock_fade": fade})
    accel, rotors = (
        tuple(np.divide(torque, vehicle.inertia_kg_m2)),
        RotorState(joints_rad=(0.0,) * 8),
    )
    for _ in range(60):
        sent = airframe.command(params, Demand(tuple(force), accel, rotors=rotors))
        rotors = model.advance(sent, 0.05)
    return sent, wrench_of(vehicle, sent.thrusts_n, sent.joints_rad), rotors.force_n


@pytest.mark.parametrize("axis", ["arm", "across", "x", "y"])
@pytest.mark.parametrize("fade", [False, True])
def test_any_wrench_within_reach_is_delivered(axis, fade):
    rng, vehicle = np.random.default_rng(0), with_joints(outer_axis=axis)
    for turn in Rotation.random(8, random_state=1):
        force, torque = turn.apply((0, 0, 12)), rng.normal(0, 0.15, 3)
        sent, given, modelled = settled(vehicle, force, torque, fade=fade)
        assert given == pytest.approx([*force, *torque], abs=5e-3) and not sent.saturated
        assert modelled == pytest.approx(force, abs=0.01)


def test_under_saturation_torque_comes_first_then_lift_then_sideways_force():
    torque = (0.8, -0.5, 0.6)
    sent, given, _ = settled(TILTROTOR, (60, 0, 12), torque)
    assert sent.saturated and max(sent.thrusts_n) == pytest.approx(8)
    assert given[2:] == pytest.approx([12, *torque], abs=1e-3) and 15 < given[0] < 30
    assert settled(TILTROTOR, (0, 0, 99), torque)[1][3:] == pytest.approx(torque, abs=1e-3)


def test_at_end_stops_torque_still_comes_before_sideways_force():
    vehicle, torque = with_joints(outer_limit_deg=15, inner_limit_deg=15), (0.2, -0.1, 0.15)
    sent, given, _ = settled(vehicle, (8, 3, 12), torque)
    assert sent.saturated and max(map(abs, sent.joints_rad)) <= radians(15)
    assert given[3:] == pytest.approx(torque, abs=0.02) and 2 < given[0] < 6


def test_the_fade_costs_thrust_only_near_lock():
    allocator = TiltAllocator(with_joints(outer_axis="y"))
    for force, factor in (((0, 0, 12), 1), ((0, 12, 0), 2**0.5)):
        forces, _ = allocator.forces(force, (0, 0, 0), UP, fade=True)
        assert np.linalg.norm(forces, axis=1) == pytest.approx([3 * factor] * 4, rel=0.07)


def test_the_nearest_equivalent_angles_are_taken():
    gimbal, angles = Gimbal(TILTROTOR.joints, (0.0, 1.0, 0.0)), (0.0, 0.0)
    for turn in np.linspace(0, 4 * pi, 161):  # Straight through lock, four times.
        angles = gimbal.nearest((0.0, -np.sin(turn), np.cos(turn)), angles)
        assert angles == pytest.approx((0, turn), abs=1e-6)


@pytest.mark.parametrize("scenario", ["tilt-hover", "pitch-turn", "roll-turn", "level-dash"])
@pytest.mark.parametrize("seed", [1, slow(2)])
def test_its_scenarios(scenario, seed):
    assert sim.run(scenario, seed=seed).failures == ()


@pytest.mark.parametrize("fade", [False, True])
@pytest.mark.parametrize(
    ("outer_axis", "turn_axis"), [("arm", "[1, 1, 0]"), ("y", "[1, 0, 0]"), ("x", "[0.05, 1, 0]")]
)
def test_through_true_gimbal_lock_under_a_load(outer_axis, turn_axis, fade):
    text = presets.find("scenario", "pitch-turn").read_text().replace("[0, 1, 0]", turn_axis)
    text = text.replace("limits:", "  - {at_s: 0.3, disturb: {torque_rad_s2: [4, -4, 2]}}\nlimits:")
    vehicle = with_joints(outer_axis=outer_axis)
    assert sim.run(sim.parse_scenario(text), vehicle, {"joints.lock_fade": fade}).failures == ()


def test_a_hover_in_lock_stands_a_reversing_torque():
    rig = Rig(with_joints(outer_axis="y"), height=5).armed()
    rig.fly(3, once=PoseSetpoint((0, 0, 5), from_rpy(0.5 * pi, 0, 0)))
    first = len(rig.truths)
    for sign in (1, -1, 1, -1):
        rig.plant.disturb(Disturbance(torque_nm=(0.1 * sign, -0.1 * sign, 0.1 * sign)))
        rig.fly(2)
        assert rig.tilt_deg == pytest.approx(90, abs=1)
    assert abs(np.subtract([t.position_m for t in rig.truths[first:]], (0, 0, 5))).max() < 0.1


def test_limited_joints_lean_as_far_as_they_must_and_say_so():
    rig = Rig(with_joints(outer_axis="y", outer_limit_deg=40, inner_limit_deg=40), height=5).armed()
    rig.fly(3, once=PoseSetpoint((0, 0, 5), exp(0, radians(20), 0)))
    assert rig.tilt_deg == pytest.approx(20, abs=0.5) and rig.autopilot.faults == ()
    rig.fly(4, once=PoseSetpoint((0, 0, 5), exp(0, radians(80), 0)))
    assert rig.tilt_deg == pytest.approx(30, abs=1) and "leaning" in rig.autopilot.faults[0]
    assert rig.position == pytest.approx((0, 0, 5), abs=0.05)
    assert max(abs(angle) for output in rig.outputs for angle in output.joints_rad) <= radians(40)


def test_attitude_mode_thrusts_upward_at_any_attitude():
    rig = Rig("tiltrotor", height=20).armed()
    rig.fly(4, AttitudeSetpoint(from_rpy(2.0, 0.5, -1.0)))
    assert rig.tilt_deg > 100 and np.linalg.norm(rig.truth.velocity_m_s) < 0.6


def test_it_turns_upright_before_it_lands():
    rig = Rig("tiltrotor").hovering()
    rig.fly(4, once=PoseSetpoint((0, 0, 0.8), from_rpy(pi, 0, 0)))
    assert rig.tilt_deg > 178
    rig.autopilot.land()
    rig.fly(9, until=lambda: rig.truth.on_ground)
    assert rig.truth.on_ground and rig.tilt_deg < 2
    rig.fly(5)
    assert rig.mode == "disarmed"
