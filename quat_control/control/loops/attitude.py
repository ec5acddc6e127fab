"""The attitude cascade: predict over the delay, split tilt from yaw, and run the rate laws."""

from __future__ import annotations

from math import sqrt

from quat_control.config import Params
from quat_control.control.loops.b0_estimator import GainLearner
from quat_control.control.loops.delay import DelayLine
from quat_control.control.loops.gyro_filter import GyroFilter
from quat_control.control.loops.heading_filter import HeadingSmoother
from quat_control.control.rate_laws.ladrc1 import LinearAdrc
from quat_control.control.rate_laws.registry import LAWS
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import ZERO, Quat, Vec3, exp, multiply, relative, split, unrotate
from quat_control.vehicle import Vehicle


def approach(error: float, gain: float, braking: float, limit: float) -> tuple[float, float]:
    """Return the speed at which to close an error of this size, and its slope against the error.

    It is proportional when near, and further out the speed from which `braking` can still stop.
    """
    knee = braking / gain
    speed = gain * error
    if speed > knee:
        speed = sqrt(2.0 * braking * error - knee * knee)
        gain = braking / speed
    return (speed, gain) if speed < limit else (limit, 0.0)


class AttitudeLoop(Stateful):
    """Torques are angular accelerations of the vehicle as its file describes it, in rad/s^2."""

    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._params = params
        self._inertia = jx, jy, jz = vehicle.inertia_kg_m2
        self._coupling = (jy - jz) / jx, (jz - jx) / jy, (jx - jy) / jz
        self._lag_s = vehicle.lag_s
        self._choose_laws(params)
        self._learner = GainLearner(vehicle)
        self._heading = HeadingSmoother()
        self._filter = GyroFilter(params.filter)
        self._delay = DelayLine(params.model.delay_s + self._filter.lag_s)
        self.reset(ZERO)

    def configure(self, params: Params) -> None:
        before = self._roll, self._pitch, self._yaw
        if params.law.kind != self._params.law.kind:
            self._choose_laws(params)
        laws = self._roll, self._pitch, self._yaw
        model, was = params.model, self._params.model
        renewed = laws != before or (model.b0_scale, model.learn_b0) != (was.b0_scale, was.learn_b0)
        if renewed:
            self._learner.reset()
        self._learner.pause()
        self._heading.reset()
        self._params, gains = params, self.b0
        self._update_b0()
        scales = zip(self.b0, gains, strict=True)
        for law, last, (new, old) in zip(laws, before, scales, strict=True):
            law.configure(params)
            if law is not last or new != old:  # Scaled, so that the same torque cancels it.
                law.reset(last.rate, last.disturbance * new / old)
        self._filter.configure(params.filter)
        self._delay.set_delay(params.model.delay_s + self._filter.lag_s)

    def _update_b0(self) -> None:
        (bx, by, bz), gain = self._params.model.b0_scale, self._learner.gain
        self.b0: Vec3 = bx * gain, by * gain, bz
        """Each axis's response to torque, relative to the vehicle file's, as set and learnt."""

    def _choose_laws(self, params: Params) -> None:
        law = LAWS[params.law.kind]
        self._roll, self._pitch, self._yaw = (
            law(params, axis, self._lag_s) for axis in ("tilt", "tilt", "yaw")
        )

    def reset(self, gyro: Vec3) -> None:
        for law, rate in zip((self._roll, self._pitch, self._yaw), gyro, strict=True):
            law.reset(rate)
        self._filter.reset(gyro)
        self._delay.reset()
        self._heading.reset()
        self._learner.reset()
        self._update_b0()
        self.target_rate = ZERO

    @property
    def disturbance_nm(self) -> Vec3:
        (jx, jy, jz), (bx, by, bz) = self._inertia, self.b0
        return (
            self._roll.disturbance * jx / bx,
            self._pitch.disturbance * jy / by,
            self._yaw.disturbance * jz / bz,
        )

    def observe(self, gyro: Vec3, delivered: Vec3, dt: float, held: bool) -> None:
        """Take in a sample, and the torque that the motor model gave since the last.

        While `held`, something else turns the vehicle, such as the ground, and nothing is learnt.
        """
        gyro = self._filter.apply(gyro, dt)
        ux, uy, uz = self._delay.push(delivered, dt)
        roll, pitch, yaw = self._roll, self._pitch, self._yaw
        if held:
            for law, rate in zip((roll, pitch, yaw), gyro, strict=True):
                law.observe(rate, 0.0, dt)
                law.reset(law.rate)
            self._learner.pause()
            self._heading.reset()
            return
        (bx, by, bz), (cx, cy, cz) = self.b0, self._coupling
        wx, wy, wz = gyro
        roll.observe(wx, bx * ux + cx * wy * wz * dt, dt)
        pitch.observe(wy, by * uy + cy * wz * wx * dt, dt)
        yaw.observe(wz, bz * uz + cz * wx * wy * dt, dt)
        model = self._params.model
        if model.heading_smoothing_s:
            self._heading.advance(wz, dt)
        if model.learn_b0 and type(roll) is LinearAdrc and type(pitch) is LinearAdrc:
            self._learner.learn(roll, pitch, model.b0_scale[0] * ux, model.b0_scale[1] * uy, dt)
            self._update_b0()

    def command(
        self,
        q: Quat,
        target: Quat,
        target_rate: Vec3,
        motors: Vec3,
        saturated: bool,
        learn: bool = True,
    ) -> Vec3:
        """Return the torque to ask for.

        `target_rate` is the target's own turning, in world axes; `motors` is the modelled torque.
        Clear `learn` where the vehicle may touch the ground, which would pass for its own response.
        """
        params = self._params
        tilt, heading, delay = params.tilt, params.yaw, params.model.delay_s
        roll, pitch, yaw = self._roll, self._pitch, self._yaw
        (bx, by, bz), (cx, cy, cz) = self.b0, self._coupling
        if params.model.learn_b0:
            self._learner.watch(q, target, learn)
        smoothing = params.model.heading_smoothing_s
        offset = self._heading.offset(q, smoothing) if smoothing else 0.0

        # Where the vehicle will be when this command reaches it.
        x, y, z = roll.rate, pitch.rate, yaw.rate
        gx, gy, gz = cx * y * z, cy * z * x, cz * x * y
        px, py, pz = self._delay.pending
        ahead = delay + self._filter.lag_s  # The rates are older than the attitude by that lag.
        wx = x + bx * px + (gx + roll.disturbance) * ahead
        wy = y + by * py + (gy + pitch.disturbance) * ahead
        wz = z + bz * pz + (gz + yaw.disturbance) * ahead
        half = 0.5 * delay
        q = multiply(q, exp(half * (x + wx), half * (y + wy), half * (z + wz)))

        angle, axis_x, axis_y, turn = split(relative(q, target))
        turn -= offset
        braking = tilt.braking_rad_s2 * min(bx, by, 1.0)
        speed, slope = approach(angle, tilt.angle_gain, braking, tilt.max_rate_rad_s)
        rz, yaw_slope = approach(
            abs(turn), heading.angle_gain, heading.braking_rad_s2, heading.max_rate_rad_s
        )
        rx, ry, rz = speed * axis_x, speed * axis_y, rz if turn > 0.0 else -rz
        # The tilt error stays put in the world, so in a yawing body the wanted rate swings round.
        swing_x, swing_y = wz * ry, -wz * rx
        fx, fy, fz = ZERO if target_rate == ZERO else unrotate(q, target_rate)
        self.target_rate = rx, ry, rz = rx + fx, ry + fy, rz + fz

        slope *= tilt.feed_forward
        yaw_slope *= heading.feed_forward
        mx, my, mz = motors
        feed_x, feed_y = slope * (fx - wx) + swing_x, slope * (fy - wy) + swing_y
        ux = (roll.command(rx, wx, bx * mx + gx, feed_x, saturated) - gx) / bx
        uy = (pitch.command(ry, wy, by * my + gy, feed_y, saturated) - gy) / by
        uz = (yaw.command(rz, wz, bz * mz + gz, yaw_slope * (fz - wz), saturated) - gz) / bz
        return (
            ux + tilt.lead * (ux - mx),
            uy + tilt.lead * (uy - my),
            uz + heading.lead * (uz - mz),
        )
