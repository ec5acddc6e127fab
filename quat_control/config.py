"""The controller's parameters. Each is a ROS parameter of the same dotted name."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from math import sqrt

from quat_control.rotations.floats import Vec3
from quat_control.schema import Settings, flag, number, text, vector
from quat_control.state import GRAVITY_M_S2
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


@dataclass(frozen=True, kw_only=True)
class PositionParams(Settings):
    bandwidth_rad_s: Vec3 = vector(
        MISSING, "rad/s", (0.1, 10.0), "Bandwidth of the position loop along x, y and z."
    )
    observer_bandwidth_rad_s: float = number(
        MISSING, "rad/s", (0.2, 50.0), "Higher rejects wind sooner but passes more position noise."
    )
    max_speed_m_s: float = number(
        3.0, "m/s", (0.1, 30.0), "Horizontal speed limit of pose and velocity commands."
    )
    max_climb_m_s: float = number(
        1.5, "m/s", (0.1, 10.0), "Vertical speed limit of pose and velocity commands."
    )
    max_lean_deg: float = number(35.0, "deg", (5.0, 60.0), "Largest lean in position modes.")
    takeoff_height_m: float = number(1.5, "m", (0.2, 50.0), "How far `takeoff` climbs.")
    landing_speed_m_s: float = number(0.6, "m/s", (0.1, 3.0), "Descent speed of `land`.")


@dataclass(frozen=True, kw_only=True)
class EstimatorParams(Settings):
    use_pose_heading: bool = flag(
        True, "Take the heading from `odom` or `pose`. Turn off if they carry no real orientation."
    )


@dataclass(frozen=True, kw_only=True)
class SafetyParams(Settings):
    imu_timeout_s: float = number(
        0.25, "s", (0.02, 5.0), "With no usable IMU sample for this long, the motors stop."
    )
    imu_resume_s: float = number(
        1.0, "s", (0.0, 10.0), "An IMU that is back within this time resumes; later, it disarms."
    )
    position_timeout_s: float = number(
        0.5, "s", (0.05, 10.0), "With no fix for this long, position modes go to failsafe."
    )
    command_timeout_s: float = number(
        1.0, "s", (0.05, 3600.0), "Attitude, thrust and velocity commands lapse after this long."
    )
    blind_hold_s: float = number(
        3.0, "s", (0.0, 60.0), "How long a failsafe with no position hovers before it descends."
    )
    arm_max_tilt_deg: float = number(45.0, "deg", (1.0, 180.0), "Arming is refused past this tilt.")
    arm_idle: str = text(
        "auto",
        "Whether arming only idles the motors. auto: if a fix shows the vehicle at rest on the "
        "ground. Otherwise it holds level at hover thrust.",
        ("auto", "always", "never"),
    )
    ground_height_m: float = number(
        0.3, "m", (-1e4, 1e4), "For arm_idle auto: below this z the vehicle is on the ground."
    )


@dataclass(frozen=True, kw_only=True)
class Params(Settings):
    tilt: AxisParams
    yaw: AxisParams
    model: ModelParams
    position: PositionParams
    estimator: EstimatorParams = EstimatorParams()
    safety: SafetyParams = SafetyParams()


def default_params(vehicle: Vehicle) -> Params:
    """Return cautious gains that follow from the vehicle's lag, delay and spare thrust."""
    roll, pitch, yaw = vehicle.authority_rad_s2
    authority, lag = min(roll, pitch), vehicle.motors.lag_s
    # Slow motors are overdriven, as far as there is torque to spare for it.
    lead = _within(lag / 0.02 - 1.0, 0.0, min(3.0, authority / 80.0))
    # All that stands between a command and its effect. The 25 ms are kept in hand for delay that
    # nobody declared.
    sluggishness = lag / (1.0 + lead) + vehicle.delay_s + 0.025
    tilt_braking = _within(min(0.5 * authority, 0.15 / sluggishness**2), 0.5, 60.0)
    # A vehicle with little torque to spare saturates in a loop that its motors could follow.
    rate_gain = min(0.75 / sluggishness, 16.0, 3.5 * sqrt(tilt_braking))
    yaw_gain = _within(2.0 * sqrt(yaw), 0.5, 0.5 * rate_gain)
    climb_room = len(vehicle.rotors) * vehicle.motors.max_thrust_n / vehicle.mass_kg - GRAVITY_M_S2
    across = 0.135 * rate_gain
    return Params(
        tilt=AxisParams(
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
        yaw=AxisParams(
            angle_gain=0.45 * yaw_gain,
            braking_rad_s2=_within(0.4 * yaw, 0.05, 6.0),
            max_rate_rad_s=2.0,
            rate_gain=yaw_gain,
            observer_bandwidth_rad_s=1.6 * yaw_gain,
            slow_bandwidth_rad_s=yaw_gain,
        ),
        model=ModelParams(delay_s=vehicle.delay_s),
        position=PositionParams(
            bandwidth_rad_s=(across, across, min(1.3 * across, 1.2 * sqrt(climb_room))),
            observer_bandwidth_rad_s=4.0 * across,
        ),
    )


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
