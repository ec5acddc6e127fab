"""The filter's floats, against a Kalman filter written with matrices."""

import numpy as np
import pytest
from scipy.linalg import expm

from quat_control.control.estimation import inertial_navigation as ours
from quat_control.rotations.floats import IDENTITY, ZERO
from quat_control.state import GRAVITY_M_S2

DT, EVERY, POSITION_M2, VELOCITY_M2_S2 = 0.004, 10, 0.01**2, 0.05**2
BIAS, UP = np.array([0.2, -0.1, 0.3]), np.array([0.0, 0.0, GRAVITY_M_S2])


def truth(t):
    """Return position, velocity and acceleration."""
    pace = np.array([1.0, 1.7, 2.3])
    return 1 - np.cos(pace * t), pace * np.sin(pace * t), pace**2 * np.cos(pace * t)


class Kalman:
    """Rows of `x` are position, velocity and the error of the acceleration; columns are axes."""

    def __init__(self):
        self.x, self.p = np.zeros((3, 3)), np.diag([POSITION_M2, VELOCITY_M2_S2, 0.3**2])
        chain, noise = np.eye(3, k=1), np.diag([0.0, ours._MEASURED_NOISE, ours._BIAS_NOISE])
        van_loan = expm(DT * np.block([[-chain, noise], [np.zeros((3, 3)), chain.T]]))
        self.f = van_loan[3:, 3:].T
        self.q = self.f @ van_loan[:3, 3:]

    def predict(self, accel):
        self.x = self.f @ self.x + np.outer([DT**2 / 2, DT, 0.0], accel)
        self.p = self.f @ self.p @ self.f.T + self.q

    def correct(self, measured):
        h, r = np.eye(3)[: len(measured)], np.diag([POSITION_M2, VELOCITY_M2_S2][: len(measured)])
        gain = self.p @ h.T @ np.linalg.inv(h @ self.p @ h.T + r)
        self.x, self.p = self.x + gain @ (measured - h @ self.x), self.p - gain @ h @ self.p


@pytest.mark.parametrize("with_velocity", [False, True])
@pytest.mark.parametrize("late", [0, 5, 25], ids="{} samples late".format)
def test_it_agrees_with_a_filter_that_is_given_each_fix_on_time(late, with_velocity):
    rng, steps = np.random.default_rng(0), 100 * EVERY
    own, kalman = ours.InertialNavigation(), Kalman()
    own.start(ZERO, ZERO, POSITION_M2, VELOCITY_M2_S2)
    last = truth(0.0)[2] + BIAS
    own.accel, fixes = tuple(last), {}
    for k in range(1, steps + late + 1):
        position, velocity, accel = truth(k * DT)
        read = accel + BIAS + rng.normal(0, 0.3, 3)
        kalman.predict((last + read) / 2)
        last = read
        own.advance(own.specific_force(IDENTITY, tuple(read + UP)), DT, 0.5)
        if k % EVERY == 0 and k <= steps:
            fix = [rng.normal(position, 0.01), rng.normal(velocity, 0.05)][: 1 + with_velocity]
            kalman.correct(np.array(fix))
            fixes[k + late], covariance = fix, kalman.p
        if fix := fixes.pop(k, None):
            felt, own.accel = own.accel, ZERO  # So that the process noise is constant.
            own.spread(True, 0.0)
            own.accel = felt
            p, v = own.before(late * DT)
            by_velocity = (tuple(fix[1] - v), VELOCITY_M2_S2) if with_velocity else None
            own.correct((tuple(fix[0] - p), POSITION_M2), by_velocity, late * DT, IDENTITY)

    assert own.covariance == pytest.approx(
        covariance[np.triu_indices(3)], rel=0.01 if late else 1e-9
    )
    assert own.position == pytest.approx(kalman.x[0], abs=0.001)
    assert own.velocity == pytest.approx(kalman.x[1], abs=0.004)
    assert own.bias == pytest.approx(-kalman.x[2], abs=0.01)
    assert own.bias == pytest.approx(BIAS, abs=0.1)
