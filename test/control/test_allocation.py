import dataclasses

import numpy as np
import pytest
from scipy.optimize import linprog

from quat_control.control.actuation.fixed_allocator import Allocator
from quat_control.vehicle import Rotor, load_vehicle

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


def wrench(vehicle, thrusts):
    """Total thrust and angular acceleration, from first principles."""
    torque = sum(
        np.cross(rotor.position_m, (0, 0, f))
        + np.array([0, 0, -f if rotor.spin == "ccw" else f]) * vehicle.motors.torque_per_thrust_m
        for rotor, f in zip(vehicle.rotors, thrusts, strict=True)
    )
    return np.array([sum(thrusts), *(torque / vehicle.inertia_kg_m2)])


@pytest.mark.parametrize(
    ("accel", "signs"),
    [((5, 0, 0), [-1, 1, 1, -1]), ((0, 5, 0), [-1, 1, -1, 1]), ((0, 0, 1), [-1, -1, 1, 1])],
)
def test_signs_are_those_of_a_px4_quadrotor(accel, signs):
    thrusts = np.array(Allocator(X500).allocate(20.0, *accel))
    assert list(np.sign(thrusts - 5.0)) == signs


@pytest.mark.parametrize("vehicle", [X500, LOPSIDED], ids=["x500", "lopsided"])
def test_priorities_agree_with_linear_programming(vehicle):
    rng, allocator = np.random.default_rng(1), Allocator(vehicle)
    low, high = vehicle.motors.min_thrust_n, vehicle.motors.max_thrust_n
    matrix = np.array([wrench(vehicle, row) for row in np.eye(4)]).T
    for _ in range(60):
        want = rng.normal((20, 0, 0, 0), (10, 60, 60, 3))
        thrusts = np.array(allocator.allocate(*want))
        got = matrix @ thrusts
        assert low <= thrusts.min() and thrusts.max() <= high
        assert allocator.saturated != np.allclose(got, want)
        if not allocator.saturated:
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
