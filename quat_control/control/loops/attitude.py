"""The attitude cascade: predict over the delay, split tilt from yaw, and run the rate laws."""

from __future__ import annotations

from math import atan2

from quat_control.config import Params
from quat_control.control.delay import DelayLine
from quat_control.control.loops.b0_estimator import B0Estimator
from quat_control.control.loops.gyro_filter import GyroFilter
from quat_control.control.loops.heading_filter import HeadingFilter
from quat_control.control.loops.softening import softened
from quat_control.control.loops.spin import spinning
from quat_control.control.loops.square_root import closing_speed
from quat_control.control.rate_laws.ladrc1 import LinearAdrc
from quat_control.control.rate_laws.registry import LAWS
from quat_control.control.snapshot import Stateful
from quat_control.rotations.floats import (
    IDENTITY,
    ZERO,
    Quat,
    Vec3,
    add,
    clamp,
    cross,
    dot,
    exp,
    multiply,
    norm,
    relative,
    scaled,
    split,
    unrotate,
)
from quat_control.vehicle import Vehicle


class AttitudeLoop(Stateful):
    """Torques are angular accelerations of the vehicle as its file describes it, in rad/s^2."""

    # Setting `regime` configures the laws, so it is restored before them.
    SAVED = (
        *("regime", "roll", "pitch", "yaw", "b0", "b0_estimator", "heading_filter"),
        *("gyro_filter", "delay_line"),
    )

    def __init__(self, vehicle: Vehicle, params: Params) -> None:
        self._vehicle = vehicle
        self._params = self._tuned = params
        self._inertia = jx, jy, jz = vehicle.inertia_kg_m2
        self._coupling = (jy - jz) / jx, (jz - jx) / jy, (jx - jy) / jz
        self._lag_s = vehicle.lag_s
        self._choose_laws(params)
        self.b0_estimator = B0Estimator(vehicle)
        self.heading_filter = HeadingFilter()
        self.gyro_filter = GyroFilter(params.filter)
        self.delay_line = DelayLine()
        self._regime = 1.0, False
        self.reset(ZERO)

    def configure(self, params: Params) -> None:
        if _concerning(params) == _concerning(self._tuned):
            return
        self._tuned = params
        params = self._adapted(params)
        before = self.roll, self.pitch, self.yaw
        if params.law.kind != self._params.law.kind:
            self._choose_laws(params)
        laws = self.roll, self.pitch, self.yaw
        model, was = params.model, self._params.model
        renewed = laws != before or (model.b0_scale, model.learn_b0) != (was.b0_scale, was.learn_b0)
        if renewed:
            self.b0_estimator.reset()
        self.b0_estimator.pause()
        self.heading_filter.reset()
        self._params, gains = params, self.b0
        self._update_b0()
        axes = params.tilt, params.tilt, params.yaw
        for law, last, axis, new, old in zip(laws, before, axes, self.b0, gains, strict=True):
            law.configure(axis, params.law)
            if law is not last or new != old:  # Scaled, so that the same torque cancels it.
                law.reset(last.rate, last.disturbance * new / old)
        self.gyro_filter.configure(params.filter)

    @property
    def params(self) -> Params:
        """Those in force: as set, but softened or made for a spin."""
        return self._params

    @property
    def regime(self) -> tuple[float, bool]:
        """The share of their strength that the gains keep, and whether the vehicle spins."""
        return self._regime

    @regime.setter
    def regime(self, regime: tuple[float, bool]) -> None:
        self._regime, kind = regime, self._params.law.kind
        rates = self.roll.rate, self.pitch.rate, self.yaw.rate
        self._params = params = self._adapted(self._tuned)
        if params.law.kind != kind:
            self._choose_laws(params)
        self._update_b0()
        axes = params.tilt, params.tilt, params.yaw
        for law, axis, rate in zip((self.roll, self.pitch, self.yaw), axes, rates, strict=True):
            law.configure(axis, params.law)
            law.reset(rate)  # In mid-swing, the estimate of the disturbance is mostly swing.
        self.b0_estimator.pause()

    def expect(self, disturbance: Vec3) -> None:
        """Start the tilt observers from this, since the model has taken over what they held."""
        self.roll.reset(self.roll.rate, disturbance[0])
        self.pitch.reset(self.pitch.rate, disturbance[1])
        self.b0_estimator.pause()

    def _adapted(self, params: Params) -> Params:
        softening, spins = self._regime
        return spinning(self._vehicle, params) if spins else softened(params, softening)

    def _update_b0(self) -> None:
        bx, by, bz = self._params.model.b0_scale
        gain = self.b0_estimator.gain
        self.b0: Vec3 = bx * gain, by * gain, bz
        """Each axis's response to torque, over the vehicle file's: as set and learnt."""

    def _choose_laws(self, params: Params) -> None:
        law = LAWS[params.law.kind]
        self.roll, self.pitch, self.yaw = (
            law(axis, params.law, self._lag_s) for axis in (params.tilt, params.tilt, params.yaw)
        )

    def reset(self, gyro: Vec3) -> None:
        for law, rate in zip((self.roll, self.pitch, self.yaw), gyro, strict=True):
            law.reset(rate)
        self.gyro_filter.reset(gyro)
        self.delay_line.reset()
        self.heading_filter.reset()
        self.b0_estimator.reset()
        self._update_b0()

    @property
    def disturbance_nm(self) -> Vec3:
        jx, jy, jz = self._inertia
        bx, by, bz = self.b0
        return (
            self.roll.disturbance * jx / bx,
            self.pitch.disturbance * jy / by,
            self.yaw.disturbance * jz / bz,
        )

    def observe(self, gyro: Vec3, delivered: Vec3, dt: float, held: bool) -> None:
        """Take in a sample, and the torque that the motor model gave since the last.

        While `held`, something else turns the vehicle, such as the ground, and nothing is learnt.
        """
        model = self._params.model
        gyro = self.gyro_filter.apply(gyro, dt)
        delay_s = model.delay_s + self.gyro_filter.lag_s
        ux, uy, uz = self.delay_line.push(delivered, dt, delay_s)
        roll, pitch, yaw = self.roll, self.pitch, self.yaw
        if held:
            for law, rate in zip((roll, pitch, yaw), gyro, strict=True):
                law.observe(rate, 0.0, dt)
                law.reset(law.rate)
            self.b0_estimator.pause()
            self.heading_filter.reset()
            return
        bx, by, bz = self.b0
        cx, cy, cz = self._coupling
        # known = b0 torque - J^-1 (w x J w)
        wx, wy, wz = gyro
        roll.observe(wx, bx * ux + cx * wy * wz * dt, dt)
        pitch.observe(wy, by * uy + cy * wz * wx * dt, dt)
        yaw.observe(wz, bz * uz + cz * wx * wy * dt, dt)
        if model.heading_smoothing_s:
            self.heading_filter.advance(wz, dt)
        if model.learn_b0 and type(roll) is LinearAdrc and type(pitch) is LinearAdrc:
            self.b0_estimator.learn(roll, pitch, model.b0_scale[0] * ux, model.b0_scale[1] * uy, dt)
            self._update_b0()

    def command(
        self,
        q: Quat,
        target: Quat,
        target_rate: Vec3,
        motors: Vec3,
        saturated: bool,
        learn: bool = True,
        target_accel: Vec3 = ZERO,
    ) -> tuple[Vec3, Vec3]:
        """Return the torque to ask for, and the body rates that it aims at.

        `target_rate` and `target_accel` are the target's own turning, in world axes. `motors` is
        the modelled torque.
        Clear `learn` where the vehicle may touch the ground, which would pass for its own response.
        """
        model = self._params.model
        if model.learn_b0:
            self.b0_estimator.watch(q, target, learn)
        smoothing_s = model.heading_smoothing_s
        heading_noise = self.heading_filter.correction(q, smoothing_s) if smoothing_s else 0.0
        q, rate, gyroscopic = self._predict(q)
        wanted, feed = self._angle_loops(q, rate, target, target_rate, heading_noise)
        if target_accel != ZERO:
            feed = add(feed, unrotate(q, target_accel))
        return self._rate_loops(wanted, rate, feed, gyroscopic, motors, saturated), wanted

    def command_rates(self, wanted: Vec3, motors: Vec3, saturated: bool) -> Vec3:
        """Return the torque that flies these body rates, with no angle loop."""
        self.b0_estimator.pause()
        self.heading_filter.reset()
        _, rate, gyroscopic = self._predict(IDENTITY)
        return self._rate_loops(wanted, rate, ZERO, gyroscopic, motors, saturated)

    def command_axis(
        self, q: Quat, axis: Vec3, direction: Vec3, motors: Vec3, saturated: bool
    ) -> tuple[Vec3, Vec3]:
        """As `command`, with no heading: hold a body axis along a direction of the world."""
        tilt, spins = self._params.tilt, self._regime[1]
        self.b0_estimator.pause()
        self.heading_filter.reset()
        q, rate, _ = self._predict(q, motors, 0.5 * self._lag_s if spins else 0.0)
        # e is the rotation vector from N, the axis, to the direction.
        wanted_axis = unrotate(q, direction)
        normal = cross(axis, wanted_axis)
        sine = norm(normal)
        angle = atan2(sine, dot(axis, wanted_axis))
        speed = closing_speed(angle, tilt.angle_gain, tilt.braking_rad_s2, tilt.max_rate_rad_s)[0]
        closing = scaled(normal, speed / sine) if sine else (speed, 0.0, 0.0)
        # wanted = k e + (r - k e_z) N,  so that the yaw rate r is left as it is.
        x, y, z = add(closing, axis, rate[2] - closing[2])
        # A spinning body answers a torque a quarter turn away. So the gyroscopic torque is that of
        # the wanted rates, and the error, which stays put in the world, is followed round the body.
        cx, cy, cz = self._coupling
        gyroscopic = cx * y * z, cy * z * x, cz * x * y
        feed = add(
            scaled(cross(axis, closing), -rate[2]),
            (rate[0], rate[1], 0.0),
            -tilt.feed_forward * tilt.angle_gain,
        )
        wanted = x, y, z if spins else 0.0
        return self._rate_loops(wanted, rate, feed, gyroscopic, motors, saturated), wanted

    def _predict(
        self, q: Quat, motors: Vec3 = ZERO, further_s: float = 0.0
    ) -> tuple[Quat, Vec3, Vec3]:
        """Return the attitude and rates when this command arrives, and the gyroscopic torque.

        Or `further_s` later than that, under the torque `motors`.
        """
        roll, pitch, yaw = self.roll, self.pitch, self.yaw
        delay_s = self._params.model.delay_s + further_s
        # g = -J^-1 (w x J w)
        x, y, z = roll.rate, pitch.rate, yaw.rate
        cx, cy, cz = self._coupling
        gx, gy, gz = cx * y * z, cy * z * x, cz * x * y
        # w_ahead = w + b0 (impulse under way) + (g + disturbance) delay
        bx, by, bz = self.b0
        px, py, pz = self.delay_line.pending
        if further_s:
            px, py, pz = add((px, py, pz), motors, further_s)
        ahead_s = delay_s + self.gyro_filter.lag_s  # Filtered rates are older than the attitude.
        wx = x + bx * px + (gx + roll.disturbance) * ahead_s
        wy = y + by * py + (gy + pitch.disturbance) * ahead_s
        wz = z + bz * pz + (gz + yaw.disturbance) * ahead_s
        # q_ahead = q exp(delay (w + w_ahead) / 2)
        half_s = 0.5 * delay_s
        q = multiply(q, exp(half_s * (x + wx), half_s * (y + wy), half_s * (z + wz)))
        return q, (wx, wy, wz), (gx, gy, gz)

    def _angle_loops(
        self, q: Quat, rate: Vec3, target: Quat, target_rate: Vec3, heading_noise: float
    ) -> tuple[Vec3, Vec3]:
        """Return the body rates that close the error, and how fast those will change."""
        tilt, yaw = self._params.tilt, self._params.yaw
        # conj(q) target = tilt * yaw, so that an error in yaw never bends the thrust axis's path.
        tilt_error, axis_x, axis_y, yaw_error = split(relative(q, target))
        yaw_error -= heading_noise
        bx, by, _ = self.b0
        braking = tilt.braking_rad_s2 * clamp(bx if bx < by else by, 0.0, 1.0)
        speed, slope = closing_speed(tilt_error, tilt.angle_gain, braking, tilt.max_rate_rad_s)
        yaw_speed, yaw_slope = closing_speed(
            abs(yaw_error), yaw.angle_gain, yaw.braking_rad_s2, yaw.max_rate_rad_s
        )
        # wanted = closing + w_target
        close_x, close_y = speed * axis_x, speed * axis_y
        close_z = yaw_speed if yaw_error > 0.0 else -yaw_speed
        own_x, own_y, own_z = ZERO if target_rate == ZERO else unrotate(q, target_rate)
        # wanted' = slope (w_target - w) - w_z (z x closing)
        # The last term: the tilt error stays put in the world, so it swings round a yawing body.
        wx, wy, wz = rate
        slope *= tilt.feed_forward
        feed = (
            slope * (own_x - wx) + wz * close_y,
            slope * (own_y - wy) - wz * close_x,
            yaw_slope * yaw.feed_forward * (own_z - wz),
        )
        return (close_x + own_x, close_y + own_y, close_z + own_z), feed

    def _rate_loops(
        self, wanted: Vec3, rate: Vec3, feed: Vec3, gyroscopic: Vec3, motors: Vec3, saturated: bool
    ) -> Vec3:
        """Return the torque that brings the rates to those wanted."""
        bx, by, bz = self.b0
        gx, gy, gz = gyroscopic
        mx, my, mz = motors
        # u = (law's acceleration - g) / b0
        ux = (self.roll.command(wanted[0], rate[0], bx * mx + gx, feed[0], saturated) - gx) / bx
        uy = (self.pitch.command(wanted[1], rate[1], by * my + gy, feed[1], saturated) - gy) / by
        uz = (self.yaw.command(wanted[2], rate[2], bz * mz + gz, feed[2], saturated) - gz) / bz
        # torque = u + lead (u - modelled torque), which makes the motors 1 + lead times as quick.
        lead, yaw_lead = self._params.tilt.lead, self._params.yaw.lead
        return ux + lead * (ux - mx), uy + lead * (uy - my), uz + yaw_lead * (uz - mz)


def _concerning(params: Params) -> tuple[object, ...]:
    """Return the groups of parameters that this loop reads."""
    return params.tilt, params.yaw, params.model, params.law, params.filter
