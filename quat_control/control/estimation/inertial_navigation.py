"""Position, velocity and the accelerometer's bias: carried by the IMU, corrected by late fixes.

A Kalman filter whose three axes share one covariance. It is corrected at the time of each fix, and
the correction is carried forward to the present. See docs/estimator.md.
"""

from __future__ import annotations

from collections import deque
from typing import Final

from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Quat, Vec3, add, dot, rotate, scaled, unrotate
from quat_control.state import GRAVITY_M_S2

# Spectral densities of what the filter does not know: of the acceleration (m^2/s^3), with an
# accelerometer and with only the thrust model, and of the change of the bias (m^2/s^5).
_MEASURED_NOISE: Final = 3e-4
_MODELLED_NOISE: Final = 0.5
_BIAS_NOISE: Final = 4e-4
# Errors of scale and attitude grow with the acceleration: so much doubles both.
_ROUGH_M_S2: Final = 3.0
_FIRST_SPEED_M_S: Final = 1.0
_FIRST_BIAS_M_S2: Final = 0.3

Covariance = tuple[float, float, float, float, float, float]
"""Of the errors in position, velocity and acceleration: pp, pv, pa, vv, va, aa."""


class InertialNavigation(Stateful):
    SAVED = (
        "position",
        "velocity",
        "bias",
        "accel",
        "covariance",
        "steps",
        "span_s",
        "unspread_s",
        "withheld",
    )

    def __init__(self) -> None:
        self.bias = ZERO
        """In body axes."""
        self.accel = ZERO
        self.start(ZERO, ZERO, 0.0, None)

    def start(
        self, position: Vec3, velocity: Vec3, position_m2: float, velocity_m2_s2: float | None
    ) -> None:
        """Begin from a state of these variances. None: the velocity is a guess."""
        self.position, self.velocity = position, velocity
        vv = _FIRST_SPEED_M_S**2 if velocity_m2_s2 is None else velocity_m2_s2
        self.covariance: Covariance = position_m2, 0.0, 0.0, vv, 0.0, _FIRST_BIAS_M_S2**2
        self.steps: deque[tuple[float, float, float, float]] = deque()
        """The recent steps: the length of each, and its mean acceleration."""
        self.span_s = self.unspread_s = 0.0
        self.withheld = ZERO, ZERO
        """What `eased` has yet to show of the corrections, in position and velocity."""

    def specific_force(self, q: Quat, reading: Vec3) -> Vec3:
        """Return what an accelerometer's reading stands for, in world axes."""
        bx, by, bz = self.bias
        return rotate(q, (reading[0] - bx, reading[1] - by, reading[2] - bz))

    def advance(self, force: Vec3, dt: float, memory_s: float) -> None:
        """Move on by dt, to a sample of this specific force. Keep the steps of `memory_s`."""
        last_x, last_y, last_z = self.accel
        self.accel = x, y, z = force[0], force[1], force[2] - GRAVITY_M_S2
        # v += a dt,  p += v dt + a dt^2 / 2,  with the mean of the step's two ends as a.
        ax, ay, az = 0.5 * (last_x + x), 0.5 * (last_y + y), 0.5 * (last_z + z)
        px, py, pz = self.position
        vx, vy, vz = self.velocity
        h = 0.5 * dt
        self.position = px + dt * (vx + h * ax), py + dt * (vy + h * ay), pz + dt * (vz + h * az)
        self.velocity = vx + dt * ax, vy + dt * ay, vz + dt * az
        self.steps.append((dt, ax, ay, az))
        self.span_s += dt
        self.unspread_s += dt
        while self.span_s - self.steps[0][0] > memory_s:
            self.span_s -= self.steps.popleft()[0]

    def eased(self, dt: float, easing_s: float) -> tuple[Vec3, Vec3]:
        """Return the position and velocity to fly on, with each correction let in gradually.

        A step at every fix would be most of the motors' noise. Real motion is not delayed by this.
        """
        left = easing_s / (easing_s + dt)
        (x, y, z), (u, v, w) = self.withheld
        x, y, z, u, v, w = left * x, left * y, left * z, left * u, left * v, left * w
        self.withheld = (x, y, z), (u, v, w)
        px, py, pz = self.position
        vx, vy, vz = self.velocity
        return (px - x, py - y, pz - z), (vx - u, vy - v, vz - w)

    def before(self, age_s: float) -> tuple[Vec3, Vec3]:
        """Return the position and velocity of this long ago."""
        px, py, pz = self.position
        vx, vy, vz = self.velocity
        for dt, ax, ay, az in reversed(self.steps):
            if age_s <= 0.0:
                break
            dt = min(dt, age_s)
            h = 0.5 * dt
            px, py, pz = px - dt * (vx - h * ax), py - dt * (vy - h * ay), pz - dt * (vz - h * az)
            vx, vy, vz = vx - dt * ax, vy - dt * ay, vz - dt * az
            age_s -= dt
        return (px - age_s * vx, py - age_s * vy, pz - age_s * vz), (vx, vy, vz)

    def spread(self, measured: bool, wander_m2_s: float) -> None:
        """Bring the covariance up to date:  P = F P F' + Q,  for a chain of three integrators."""
        h = self.unspread_s
        pp, pv, pa, vv, va, aa = self.covariance
        self.unspread_s = 0.0
        rough = 1.0 + dot(self.accel, self.accel) / (_ROUGH_M_S2 * _ROUGH_M_S2)
        qa = rough * _MEASURED_NOISE if measured else _MODELLED_NOISE
        qb, g = rough * _BIAS_NOISE, 0.5 * h * h
        # The first two rows of F P.
        p0, p1, p2 = pp + h * pv + g * pa, pv + h * vv + g * va, pa + h * va + g * aa
        v1, v2 = vv + h * va, va + h * aa
        h3 = h * h * h
        self.covariance = (
            p0 + h * p1 + g * p2 + wander_m2_s * h + qa * h3 / 3.0 + qb * h3 * h * h / 20.0,
            p1 + h * p2 + qa * g + qb * h3 * h / 8.0,
            p2 + qb * h3 / 6.0,
            v1 + h * v2 + qa * h + qb * h3 / 3.0,
            v2 + qb * g,
            aa + qb * h,
        )

    def correct(
        self,
        position: tuple[Vec3, float] | None,
        velocity: tuple[Vec3, float] | None,
        age_s: float,
        q: Quat | None,
    ) -> tuple[Vec3, Vec3]:
        """Take in innovations of `age_s` ago, each with the variance of its measurement.

        Return by how much the position and velocity of that time were moved. With no attitude `q`,
        the bias is left alone.
        """
        dp = dv = da = ZERO
        if position is not None:
            pp, pv, pa, _, _, _ = self.covariance
            dp, dv, da = self._update((pp, pv, pa), pp + position[1], position[0])
        if velocity is not None:
            _, pv, _, vv, va, _ = self.covariance
            more = self._update((pv, vv, va), vv + velocity[1], add(velocity[0], dv, -1.0))
            dp, dv, da = add(dp, more[0]), add(dv, more[1]), add(da, more[2])
        if q is None:
            da = ZERO
        else:
            self.bias = add(self.bias, unrotate(q, da), -1.0)
        moved, sped = add(add(dp, dv, age_s), da, 0.5 * age_s * age_s), add(dv, da, age_s)
        self.position, self.velocity = add(self.position, moved), add(self.velocity, sped)
        self.withheld = add(self.withheld[0], moved), add(self.withheld[1], sped)
        return dp, dv

    def _update(self, column: Vec3, variance: float, innovation: Vec3) -> tuple[Vec3, Vec3, Vec3]:
        """K = P H' / S,  P -= K H P.  Return K times the innovation."""
        p, v, a = column
        pp, pv, pa, vv, va, aa = self.covariance
        kp, kv, ka = p / variance, v / variance, a / variance
        self.covariance = (
            pp - kp * p,
            pv - kp * v,
            pa - kp * a,
            vv - kv * v,
            va - kv * a,
            aa - ka * a,
        )
        return scaled(innovation, kp), scaled(innovation, kv), scaled(innovation, ka)

    def relearn_bias(self) -> None:
        self.covariance = *self.covariance[:5], _FIRST_BIAS_M_S2**2

    def move(self, shift: Vec3, turn: Quat) -> None:
        """Go over to another frame: shifted, and turned about the vehicle."""
        self.position = add(self.position, shift)
        self.velocity, self.accel = rotate(turn, self.velocity), rotate(turn, self.accel)
        self.steps = deque((dt, *rotate(turn, (x, y, z))) for dt, x, y, z in self.steps)
