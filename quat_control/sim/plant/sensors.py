"""The IMU and the source of position fixes."""

from __future__ import annotations

from collections import deque
from math import pi, sin
from typing import Final

from quat_control.rotations.floats import ZERO, Vec3, exp, multiply
from quat_control.sim.plant import noise
from quat_control.sim.plant.params import ImuParams, OdometryParams
from quat_control.sim.plant.truth import Truth
from quat_control.sim.plant.vibration import Vibration
from quat_control.state import NEW_TUPLE, Fix, ImuSample

_AXIS_PHASE_RAD: Final = 2.1  # Vibration reaches each axis this much later than the one before.
_INSTANT_S: Final = 1e-9


class Imu:
    def __init__(self, params: ImuParams, hover_speed_rad_s: float, seed: int) -> None:
        self._params, self._hover_speed_rad_s = params, hover_speed_rad_s
        rng = noise.generator(seed, "imu")
        self._phase_rad = float(rng.uniform(0.0, 2.0 * pi))
        self._noise = noise.NormalRows(
            rng,
            [params.orientation_noise_rad] * 3
            + [params.gyro_noise_rad_s] * 3
            + [params.accel_noise_m_s2] * 3,
            (*ZERO, *params.gyro_bias_rad_s, *params.accel_bias_m_s2),
        )
        self._jitter = noise.Uniform(noise.generator(seed, "jitter"), params.jitter)
        self._vibration = (
            Vibration(params.rate_hz, seed) if params.vibration == "measured" else None
        )
        self._count, self._time_s = 0, 0.0

    def next_time_s(self) -> float:
        self._count += 1
        return (self._count + self._jitter.draw()) / self._params.rate_hz

    def read(self, truth: Truth, specific_force_m_s2: Vec3, rotor_speed_rad_s: float) -> ImuSample:
        params = self._params
        time_s = truth.time_s
        p, q, r = truth.rate_rad_s
        ex, ey, ez, np_, nq, nr, nx, ny, nz = self._noise.draw()
        self._phase_rad = phase = self._phase_rad + rotor_speed_rad_s * (time_s - self._time_s)
        self._time_s = time_s
        level = rotor_speed_rad_s / self._hover_speed_rad_s
        if params.tone_rad_s:
            tone, angle = level * params.tone_rad_s, 2.0 * pi * params.tone_hz * time_s
            p += tone * sin(angle)
            q += tone * sin(angle + _AXIS_PHASE_RAD)
            r += tone * sin(angle - _AXIS_PHASE_RAD)
        a, b, c = sin(phase), sin(phase + _AXIS_PHASE_RAD), sin(phase - _AXIS_PHASE_RAD)
        gyro, accel = level * params.gyro_vibration_rad_s, level * params.accel_vibration_m_s2
        x, y, z = specific_force_m_s2
        if self._vibration:
            dp, dq, dr, dx, dy, dz = self._vibration.at(time_s, level)
            p, q, r, x, y, z = p + dp, q + dq, r + dr, x + dx, y + dy, z + dz
        fields = (
            time_s,
            multiply(truth.orientation_wxyz, exp(ex, ey, ez)) if params.orientation else None,
            (p + np_ + gyro * a, q + nq + gyro * b, r + nr + gyro * c),
            (x + nx + accel * a, y + ny + accel * b, z + nz + accel * c),
            0,
        )
        sample: ImuSample = NEW_TUPLE(ImuSample, fields)
        return sample


class Odometry:
    """Measures at the times of IMU samples, and hands each fix over once its delay has passed."""

    def __init__(self, params: OdometryParams, seed: int) -> None:
        self._params = params
        self._noise = noise.NormalRows(
            noise.generator(seed, "odometry"),
            [params.position_noise_m] * 3
            + [params.velocity_noise_m_s] * 3
            + [params.orientation_noise_rad] * 3,
        )
        self._due_s = float("inf") if params.source == "none" else 0.0
        self._under_way: deque[Fix] = deque()

    def read(self, truth: Truth) -> Fix | None:
        now_s, fix = truth.time_s + _INSTANT_S, None
        if now_s >= self._due_s:
            self._due_s += 1.0 / self._params.rate_hz
            self._under_way.append(self._measure(truth))
        while self._under_way and self._under_way[0].time_s + self._params.delay_s <= now_s:
            fix = self._under_way.popleft()
        return fix

    def _measure(self, truth: Truth) -> Fix:
        x, y, z = truth.position_m
        vx, vy, vz = truth.velocity_m_s
        nx, ny, nz, nvx, nvy, nvz, ex, ey, ez = self._noise.draw()
        return Fix(
            truth.time_s,
            (x + nx, y + ny, z + nz),
            (vx + nvx, vy + nvy, vz + nvz) if self._params.source == "odom" else None,
            multiply(truth.orientation_wxyz, exp(ex, ey, ez)),
        )
