"""The parameters of the attitude loop."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, replace
from math import sqrt

from quat_control.files.schema import Settings, flag, number, vector
from quat_control.rotations.floats import Vec3
from quat_control.vehicle import Vehicle


@dataclass(frozen=True, kw_only=True)
class AxisParams(Settings):
    """The angle loop and the rate loop of tilt (roll and pitch alike) or of yaw."""

    angle_gain: float = number(
        MISSING, "1/s", (0.1, 50.0), "Turn rate asked for per radian of a small error."
    )
    braking_rad_s2: float = number(
        MISSING, "rad/s^2", (0.05, 2000.0), "Deceleration planned for the end of a large turn."
    )
    max_rate_rad_s: float = number(MISSING, "rad/s", (0.1, 35.0), "Fastest turn asked for.")
    rate_gain: float = number(
        MISSING, "1/s", (0.5, 200.0), "Bandwidth of the rate loop. Keep it above 2 x angle_gain."
    )
    feed_forward: float = number(
        0.3, "", (0.0, 1.0), "Share of the wanted rate's own change that is fed forward."
    )
    observer_bandwidth_rad_s: float = number(
        MISSING, "rad/s", (0.5, 500.0), "Higher rejects gusts sooner but passes more gyro noise."
    )
    observer_damping: float = number(
        1.0, "", (0.2, 10.0), "Higher trusts the gyro more and moves the disturbance more slowly."
    )
    direct_share: float = number(
        1.0, "", (0.0, 1.0), "Share of the estimated disturbance that is cancelled at once."
    )
    slow_bandwidth_rad_s: float = number(
        MISSING, "rad/s", (0.5, 200.0), "How soon the rest of the disturbance is cancelled."
    )
    lead: float = number(
        0.0, "", (0.0, 5.0), "Overdrives the motors so that they seem 1 + lead times as quick."
    )

    @property
    def lag_s(self) -> float:
        """How far the angle trails a target that moves."""
        return 1.0 / self.angle_gain + self.feed_forward / self.rate_gain


@dataclass(frozen=True, kw_only=True)
class ModelParams(Settings):
    delay_s: float = number(
        MISSING, "s", (0.0, 0.1), "Delay from IMU sample to motors that the predictor bridges."
    )
    b0_scale: Vec3 = vector(
        (1.0, 1.0, 1.0),
        "",
        (0.1, 10.0),
        "Roll, pitch and yaw response to torque, relative to the vehicle file's. "
        "Higher makes the commands gentler.",
    )
    learn_b0: bool = flag(
        False,
        "Learn the roll and pitch response in commanded turns, from 0.4 to 2.5 times b0_scale. "
        "For ladrc1 only, and only where the delay and the motor lag are well known.",
    )
    heading_smoothing_s: float = number(
        0.0, "s", (0.0, 0.5), "Over this time the gyro is trusted above a noisy heading. 0: off."
    )


def default_axes(vehicle: Vehicle) -> tuple[AxisParams, AxisParams]:
    """Return cautious tilt and yaw gains, from the vehicle's lag, delay and spare torque."""
    roll, pitch, yaw = vehicle.authority_rad_s2
    authority, lag = min(roll, pitch), vehicle.motors.lag_s
    # Slow motors are overdriven, as far as there is torque to spare for it.
    lead = _within(lag / 0.02 - 1.0, 0.0, min(3.0, authority / 80.0))
    if vehicle.joints:  # Overdriving would only run a servo into its speed limit.
        lead, lag = 0.0, vehicle.lag_s
    # All that stands between a command and its effect. The 25 ms are kept in hand for delay that
    # nobody declared.
    sluggishness = lag / (1.0 + lead) + vehicle.delay_s + 0.025
    tilt_braking = _within(min(0.5 * authority, 0.15 / sluggishness**2), 0.5, 60.0)
    # A vehicle with little torque to spare saturates in a loop that its motors could follow.
    rate_gain = min(0.75 / sluggishness, 16.0, 3.5 * sqrt(tilt_braking))
    yaw_gain = _within(2.0 * sqrt(yaw), 0.5, 0.5 * rate_gain)
    tilt, heading = (
        AxisParams(
            angle_gain=0.44 * rate_gain,
            braking_rad_s2=tilt_braking,
            max_rate_rad_s=6.0,
            rate_gain=rate_gain,
            observer_bandwidth_rad_s=4.0 * rate_gain,
            observer_damping=1.0,
            direct_share=0.4,
            slow_bandwidth_rad_s=rate_gain,
            lead=lead,
        ),
        AxisParams(
            angle_gain=0.45 * yaw_gain,
            braking_rad_s2=_within(0.4 * yaw, 0.05, 6.0),
            max_rate_rad_s=2.0,
            rate_gain=yaw_gain,
            observer_bandwidth_rad_s=1.6 * yaw_gain,
            slow_bandwidth_rad_s=yaw_gain,
        ),
    )
    if vehicle.joints is None:
        return tilt, heading
    # A tilt-rotor is as strong in yaw as in tilt, and its joints must keep up with any turn.
    fastest = 0.3 * vehicle.joints.max_speed_rad_s
    tilt = replace(
        tilt,
        angle_gain=0.48 * rate_gain,
        braking_rad_s2=min(tilt_braking, 4.0 * fastest),
        max_rate_rad_s=min(tilt.max_rate_rad_s, fastest),
    )
    return tilt, tilt


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
