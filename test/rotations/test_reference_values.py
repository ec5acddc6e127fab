"""Every case in reference_values.json, each put to the product's own code."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from quat_control import rotations as rot
from quat_control import tiltrotor
from quat_control.config import default_params
from quat_control.control.actuation.fixed_allocator import FixedAllocator
from quat_control.control.actuation.vectored_allocator import TiltAllocator
from quat_control.control.rate_laws import han, ladrc1, ladrc2
from quat_control.sim.plant.body import Body
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import Truth
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import load_vehicle

CASES = json.loads((Path(__file__).parents[1] / "support/reference_values.json").read_text())
BCDE = [2, 0, 3, 1]  # The cases go clockwise from front left; the preset has PX4's order.


def airframe(arm_length, arm_angle, kappa):
    """The preset, with its rotors placed to the last digit."""
    vehicle = load_vehicle("tiltrotor")
    assert vehicle.motors.torque_per_thrust_m == kappa
    corner = arm_length * np.array([np.cos(arm_angle), np.sin(arm_angle), 0])
    rotors = tuple(
        dataclasses.replace(rotor, position_m=tuple((np.sign(rotor.position_m) * corner).tolist()))
        for rotor in vehicle.rotors
    )
    return dataclasses.replace(vehicle, rotors=rotors)


def allocate(force, torque, **geometry):
    forces, _ = TiltAllocator(airframe(**geometry)).forces(tuple(force), tuple(torque), (0, 0, 1))
    return [np.array(forces)[BCDE]]


def mix(thrust, torque, **geometry):
    vehicle = dataclasses.replace(airframe(**geometry), joints=None)
    thrusts, _ = FixedAllocator.of(vehicle).allocate(
        thrust, *np.divide(torque, vehicle.inertia_kg_m2)
    )
    return [np.array(thrusts)[BCDE]]


def observer_gains(order, wo, dt):
    if order == 2:
        return [ladrc2.observer_gains(wo, dt)]
    changes = {"tilt.observer_bandwidth_rad_s": wo, "tilt.observer_damping": 1.0}
    params = default_params(load_vehicle()).updated(changes)
    law = ladrc1.LinearAdrc(params.tilt, params.law, 0.03)
    law.reset(0.0)
    law.observe(1.0, 0.0, dt)  # From rest, an innovation of 1 leaves the gains in the state.
    return [(law.rate, law.disturbance)]


def rigid_body(mass, inertia, g, k_v, k_w, force_body, torque_body, p, v, q, omega_body, **time):
    """The case is first-order and the body second-order; they agree within the case's tolerance."""
    assert g == GRAVITY_M_S2
    vehicle = dataclasses.replace(
        load_vehicle("tiltrotor"), mass_kg=mass, inertia_kg_m2=tuple(inertia), body_drag_kg_m=k_v
    )
    body = Body(
        vehicle,
        PlantParams(delay_s=0.0, drag_height_arms=0.0),
        Truth(0.0, *map(tuple, (p, v, q, omega_body))),
    )
    for _ in range(round(time["duration"] / time["dt"])):
        # The body's own angular drag is that of its rotors, so this case's comes from outside.
        torque = torque_body - k_w * np.abs(body.rate_rad_s) * body.rate_rad_s
        body.advance(time["dt"], (*force_body, *torque), (0, 0, 0), [0] * 4)
    return body.position_m, body.velocity_m_s, body.orientation_wxyz, body.rate_rad_s


# Each takes a case's input, in radians, and returns what is expected, in the case's order.
HANDLERS = {
    "euler_to_quat": lambda axes, angles: [rot.from_euler(angles, axes)],
    "quat_to_euler": lambda q, axes: [rot.to_euler(q, axes)],
    "euler_to_euler": lambda axes, angles, to_axes: [
        rot.to_euler(rot.from_euler(angles, axes), to_axes)
    ],
    "rotate": lambda q, v: [rot.rotate(q, v)],
    "unrotate": lambda q, v: [rot.unrotate(q, v)],
    "rotation_in_body_frame": lambda q, q_world: [rot.in_body_axes(q, q_world)],
    "quat_to_dcm": lambda q: [rot.to_dcm(q)],
    "multiply": lambda a, b: [rot.multiply(a, b)],
    "divide": lambda a, b: [rot.divide(a, b)],
    "inverse": lambda a: [rot.inverse(a)],
    "relative": lambda a, b: [rot.relative(a, b)],
    "slerp": lambda a, b, t: [rot.slerp(a, b, t)],
    "quat_to_rotvec": lambda q: [rot.to_rotvec(q)],
    "split": rot.split_tilt_yaw,
    "limit_yaw": lambda q, limit: [rot.limit_yaw(q, limit)],
    "attitude_error": lambda q, q_target, limit: [rot.attitude_error(q, q_target, limit)],
    "axis_angle_to_quat": lambda axis, angle: [rot.from_axis_angle(axis, angle)],
    "ring": lambda n, axis: [[pose.orientation_wxyz for pose in rot.ring(n, axis)]],
    "pose_entry": lambda entry: [rot.parse_pose_entry(entry)[1].orientation_wxyz],
    "matrix_to_quat": lambda matrix: [rot.from_matrix(matrix)],
    "between": lambda a, b: [rot.between(a, b)],
    "quat_to_direction_angle": rot.to_direction_angle,
    "orthonormalize": lambda matrix: [rot.matrix_error(matrix), rot.repair_matrix(matrix)],
    "integrate": lambda q, omega_body, dt: [rot.integrate(q, omega_body, dt)],
    "angular_velocity": lambda a, b, dt: [
        rot.angular_velocity(a, b, dt, axes) for axes in ("body", "world")
    ],
    "axis_angle_rates": lambda **given: [rot.rate_from_axis_angle(**given)],
    "from_y_up": lambda q: [rot.from_y_up(q, "left")],
    "hover_angles": lambda q: [*tiltrotor.hover_angles(q), tiltrotor.yaw_3d(q)],
    "allocate": allocate,
    "mix": mix,
    "observer_gains": observer_gains,
    "fhan": lambda x1, x2, r, h: [han.fhan(x1, x2, r, h)],
    "fal": lambda e, alpha, delta: [han.fal(e, alpha, delta)],
    "rigid_body": rigid_body,
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_value(case):
    handler = HANDLERS[case["name"].partition("/")[0]]  # A case with none fails here.
    given = {
        key.removesuffix("_deg"): np.radians(value).tolist() if key.endswith("_deg") else value
        for key, value in case["input"].items()
    }
    for (key, expected), result in zip(case["expected"].items(), handler(**given), strict=True):
        result = np.degrees(result) if key.endswith("_deg") else np.array(result)
        if key in ("q", "q_tilt", "q_yaw", "q_list"):
            result = result * np.sign((result * expected).sum(axis=-1, keepdims=True))
        assert result.shape == np.shape(expected)
        np.testing.assert_allclose(result, expected, rtol=0, atol=case["tolerance"], err_msg=key)


def test_every_handler_has_a_case():
    assert {case["name"].partition("/")[0] for case in CASES} == set(HANDLERS)
