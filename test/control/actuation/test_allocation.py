import dataclasses
from functools import partial

import numpy as np
import pytest
from scipy import optimize

from quat_control.control.actuation.fixed_allocator import FixedAllocator
from quat_control.vehicle import Rotor, load_vehicle

linprog = partial(optimize.linprog, method="highs")  # The default of scipy 1.8 is less exact.

X500 = load_vehicle("x500")
LOPSIDED = dataclasses.replace(
    X500,
    rotors=tuple(
        Rotor(position_m=(x, y, 0.0), spin=spin)
        for x, y, spin in [
            (0.15, -0.25, "cw"),
            (-0.19, 0.16, "cw"),
            (0.14, 0.22, "ccw"),
            (-0.2, -0.17, "ccw"),
        ]
    ),
)


def ring(count, cant=0.0, **changes):
    """The hexa's motors on a ring of rotors, each canted sideways in turn."""
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    rotors = [
        Rotor(
            position_m=(0.4 * np.cos(a), 0.4 * np.sin(a), 0.05),
            spin=("cw", "ccw")[i % 2],
            axis=(cant * (-1) ** i * -np.sin(a), cant * (-1) ** i * np.cos(a), 1.0),
        )
        for i, a in enumerate(angles)
    ]
    return dataclasses.replace(load_vehicle("hexa"), rotors=tuple(rotors), **changes)


MANY = {name: load_vehicle(name) for name in ("hexa", "octo", "x8")} | {
    "canted": ring(6, 0.2),
    "off_centre": ring(8, centre_of_mass_m=(0.06, -0.03, -0.04)),
    "sixteen": ring(16),
}


def wrench(vehicle, thrusts):
    """Total thrust and angular acceleration, from first principles."""
    lift, torque = 0.0, np.zeros(3)
    for rotor, thrust in zip(vehicle.rotors, thrusts, strict=True):
        force = thrust * np.array(rotor.axis) / np.linalg.norm(rotor.axis)
        drag = (-1 if rotor.spin == "ccw" else 1) * vehicle.motors.torque_per_thrust_m * force
        torque += np.cross(np.subtract(rotor.position_m, vehicle.centre_of_mass_m), force) + drag
        lift += force[2]
    return np.array([lift, *(torque / vehicle.inertia_kg_m2)])


def model(vehicle):
    """The matrix from thrusts to a demand, and each rotor's least and most thrust."""
    factors = np.array([rotor.thrust_factor for rotor in vehicle.rotors])
    matrix = np.array([wrench(vehicle, row) for row in np.eye(len(factors))]).T
    return matrix, factors * vehicle.motors.min_thrust_n, factors * vehicle.motors.max_thrust_n


def most_tilt(matrix, bounds, want):
    """The largest share of the wanted roll and pitch that any thrusts give, whatever else."""
    equal, cost = np.column_stack([matrix[1:3], -want[1:3]]), [0] * len(bounds) + [-1]
    return -linprog(cost, A_eq=equal, b_eq=[0, 0], bounds=[*bounds, (0, 1)]).fun


@pytest.mark.parametrize(
    ("accel", "signs"),
    [((5, 0, 0), [-1, 1, 1, -1]), ((0, 5, 0), [-1, 1, -1, 1]), ((0, 0, 1), [-1, -1, 1, 1])],
)
def test_signs_are_those_of_a_px4_quadrotor(accel, signs):
    thrusts = np.array(FixedAllocator.of(X500).allocate(20.0, *accel)[0])
    assert list(np.sign(thrusts - 5.0)) == signs


@pytest.mark.parametrize("vehicle", [X500, LOPSIDED], ids=["x500", "lopsided"])
def test_priorities_agree_with_linear_programming(vehicle):
    rng, allocator = np.random.default_rng(1), FixedAllocator.of(vehicle)
    low, high = vehicle.motors.min_thrust_n, vehicle.motors.max_thrust_n
    matrix = np.array([wrench(vehicle, row) for row in np.eye(4)]).T
    for _ in range(60):
        want = rng.normal((20, 0, 0, 0), (10, 60, 60, 3))
        thrusts, saturated = allocator.allocate(*want)
        thrusts = np.array(thrusts)
        got = matrix @ thrusts
        assert low <= thrusts.min() and thrusts.max() <= high
        assert saturated != np.allclose(got, want)
        if not saturated:
            continue

        # The largest share of roll and pitch that any thrusts give, with no yaw torque.
        equal = np.column_stack([matrix[1:], [-want[1], -want[2], 0]])
        bounds = [(low, high)] * 4
        share = -linprog([0, 0, 0, 0, -1], A_eq=equal, b_eq=[0] * 3, bounds=[*bounds, (0, 1)]).fun
        assert got[1:3] == pytest.approx(share * want[1:3], abs=1e-6)
        fixed = dict(A_eq=matrix[1:], b_eq=[*got[1:3] * (1 - 1e-9), 0], bounds=bounds)
        least, most = linprog([1] * 4, **fixed).fun, -linprog([-1] * 4, **fixed).fun
        assert got[0] == pytest.approx(np.clip(want[0], least, most), abs=1e-5)
        assert -1e-9 <= got[3] / want[3] <= 1 + 1e-9
        if not np.isclose(got[3], want[3]):
            assert np.isclose(thrusts, low).any() or np.isclose(thrusts, high).any()


@pytest.mark.parametrize("name", ["x500", "crazyflie", "racer", *MANY])
def test_saturation_leaves_all_the_tilt_torque_that_a_linear_programme_finds(name):
    vehicle = MANY.get(name) or load_vehicle(name)
    matrix, low, high = model(vehicle)
    allocator, rng = FixedAllocator.of(vehicle), np.random.default_rng(2)
    for _ in range(40):
        spread = 2 * np.array((0.3 * vehicle.weight_n, *vehicle.authority_rad_s2))
        want = rng.normal((vehicle.weight_n, 0, 0, 0), spread)
        thrusts = np.array(allocator.allocate(*want)[0])
        assert (low - 1e-12 <= thrusts).all() and (thrusts <= high + 1e-12).all()
        share = most_tilt(matrix, list(zip(low, high, strict=True)), want)
        assert (matrix @ thrusts)[1:3] == pytest.approx(share * want[1:3], rel=0.005, abs=0.05)


@pytest.mark.parametrize("name", MANY)
@pytest.mark.parametrize("weakened", [False, True])
def test_spare_rotors_give_thrust_next_and_yaw_last(name, weakened):
    vehicle, rng = MANY[name], np.random.default_rng(3)
    matrix, low, high = model(vehicle)
    high[1] *= 0.4 if weakened else 1.0
    allocator, bounds = FixedAllocator(matrix, low, high), list(zip(low, high, strict=True))

    def nearest(row, want, held):
        fixed = dict(A_eq=matrix[held], b_eq=got[held], bounds=bounds)
        return np.clip(want, linprog(matrix[row], **fixed).fun, -linprog(-matrix[row], **fixed).fun)

    for _ in range(25):
        spread = np.array((vehicle.weight_n, *vehicle.authority_rad_s2)) * (0.5, 0.4, 0.4, 1)
        want = rng.normal((vehicle.weight_n, 0, 0, 0), spread)
        thrusts, saturated = allocator.allocate(*want)
        got = matrix @ thrusts
        assert got[0] == pytest.approx(nearest(0, want[0], [1, 2]), abs=0.05)
        assert got[3] == pytest.approx(nearest(3, want[3], [0, 1, 2]), abs=0.02)
        assert saturated or got == pytest.approx(want, abs=0.02)


def test_a_coaxial_pair_turns_at_one_speed_in_hover():
    x8 = MANY["x8"]
    thrusts, saturated = FixedAllocator.of(x8).allocate(x8.weight_n, 0, 0, 0)
    speeds = np.sqrt(np.divide(thrusts, x8.thrust_coefficients_n_s2))
    assert not saturated and speeds == pytest.approx([x8.hover_speed_rad_s] * 8)
