"""The parameters of the attitude loop."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, replace
from math import sqrt

from quat_control.files.schema import Settings, flag, number, vector
from quat_control.rotations.floats import Vec3
from quat_control.vehicle import Vehicle

# The rule for the default gains: see docs/theory.md. Its form follows from the loop, but every
# number is empirical, and has been checked only in simulation.
_WANTED_LAG_S = 0.02  # Slower motors are overdriven until they seem this quick,
_MOST_LEAD = 3.0  # within the noise that this adds,
_AUTHORITY_PER_LEAD_RAD_S2 = 80.0  # and the torque that there is to spare.
_UNDECLARED_DELAY_S = 0.025  # Kept in hand for delay that is not in the vehicle file.

_RATE_PHASE_RAD = 0.75  # rate_gain x total lag: the phase that the lag costs at crossover.
_MOST_RATE_GAIN = 16.0
_RATE_GAIN_PER_ROOT_BRAKING = 3.5  # Keeps the angle loop linear up to an error of 0.4 rad.
_ANGLE_PER_RATE_GAIN = 0.44  # The damping ratio is about 1 / (2 sqrt(this)).
_OBSERVER_PER_RATE_GAIN = 4.0
_DIRECT_SHARE = 0.4  # Cancelling all at once would use up the delay margin.
_BRAKING_SHARE = 0.5  # Of the authority. The rest is for feedback, and for a wrong inertia.
_BRAKING_ONSET_RAD = 0.15  # braking x total lag^2: brakes that act late must be planned gently.
_BRAKING_RAD_S2 = 0.5, 60.0
_MAX_RATE_RAD_S = 6.0

_YAW_GAIN_PER_ROOT_AUTHORITY = 2.0
_LEAST_YAW_GAIN = 0.5
_MOST_YAW_PER_TILT_GAIN = 0.5
_YAW_ANGLE_PER_RATE_GAIN = 0.45
_YAW_OBSERVER_PER_RATE_GAIN = 1.6  # Yaw torque is weak, so gyro noise costs much rotor speed.
_YAW_BRAKING_SHARE = 0.4
_YAW_BRAKING_RAD_S2 = 0.05, 6.0
_YAW_MAX_RATE_RAD_S = 2.0

_JOINT_SPEED_SHARE = 0.3  # What a tilt-rotor's turn may take. The rest is for making torque.
_JOINT_STOP_S = 0.25  # It plans no quicker stop from its fastest turn.
_JOINT_ANGLE_PER_RATE_GAIN = 0.48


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
        MISSING,
        "1/s",
        (0.5, 200.0),
        "Bandwidth of the rate loop. Start above 2 x angle_gain; less needs a well-known vehicle.",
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
    most_lead = min(_MOST_LEAD, authority / _AUTHORITY_PER_LEAD_RAD_S2)
    lead = _within(lag / _WANTED_LAG_S - 1.0, 0.0, most_lead)
    if vehicle.joints:  # Overdriving would only run a servo into its speed limit.
        lead, lag = 0.0, vehicle.lag_s
    # All that stands between a command and its effect.
    total_lag_s = lag / (1.0 + lead) + vehicle.delay_s + _UNDECLARED_DELAY_S
    braking = min(_BRAKING_SHARE * authority, _BRAKING_ONSET_RAD / total_lag_s**2)
    braking = _within(braking, *_BRAKING_RAD_S2)
    # A vehicle with little torque to spare saturates in a loop that its motors could follow.
    rate_gain = min(
        _RATE_PHASE_RAD / total_lag_s, _MOST_RATE_GAIN, _RATE_GAIN_PER_ROOT_BRAKING * sqrt(braking)
    )
    yaw_gain = _YAW_GAIN_PER_ROOT_AUTHORITY * sqrt(yaw)
    yaw_gain = _within(yaw_gain, _LEAST_YAW_GAIN, _MOST_YAW_PER_TILT_GAIN * rate_gain)
    tilt, heading = (
        AxisParams(
            angle_gain=_ANGLE_PER_RATE_GAIN * rate_gain,
            braking_rad_s2=braking,
            max_rate_rad_s=_MAX_RATE_RAD_S,
            rate_gain=rate_gain,
            observer_bandwidth_rad_s=_OBSERVER_PER_RATE_GAIN * rate_gain,
            observer_damping=1.0,
            direct_share=_DIRECT_SHARE,
            slow_bandwidth_rad_s=rate_gain,
            lead=lead,
        ),
        AxisParams(
            angle_gain=_YAW_ANGLE_PER_RATE_GAIN * yaw_gain,
            braking_rad_s2=_within(_YAW_BRAKING_SHARE * yaw, *_YAW_BRAKING_RAD_S2),
            max_rate_rad_s=_YAW_MAX_RATE_RAD_S,
            rate_gain=yaw_gain,
            observer_bandwidth_rad_s=_YAW_OBSERVER_PER_RATE_GAIN * yaw_gain,
            slow_bandwidth_rad_s=yaw_gain,
        ),
    )
    if vehicle.joints is None:
        return tilt, heading
    # A tilt-rotor is as strong in yaw as in tilt, and its joints must keep up with any turn.
    fastest = _JOINT_SPEED_SHARE * vehicle.joints.max_speed_rad_s
    tilt = replace(
        tilt,
        angle_gain=_JOINT_ANGLE_PER_RATE_GAIN * rate_gain,
        braking_rad_s2=min(braking, fastest / _JOINT_STOP_S),
        max_rate_rad_s=min(tilt.max_rate_rad_s, fastest),
    )
    return tilt, tilt


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
