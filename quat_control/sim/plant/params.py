"""How the simulated vehicle, its sensors and its world differ from the vehicle file."""

from __future__ import annotations

from dataclasses import MISSING, dataclass

from quat_control.files.schema import Settings, flag, number, text, vector
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.vehicle import Vehicle

PREFIX = "plant."
START = "start."  # Before the names of a scenario's start, in `--set`.
STEP_ROUNDING = 1e-6  # A span that is this share over a whole number of steps needs no more.


@dataclass(frozen=True, kw_only=True)
class ImuParams(Settings):
    rate_hz: float = number(250.0, "Hz", (50.0, 1000.0), "Sample rate, and so the control rate.")
    jitter: float = number(
        0.0, "", (0.0, 0.45), "Largest shift of a sample's time, as a share of the period."
    )
    orientation: bool = flag(True, "Whether samples carry an orientation.")
    orientation_noise_rad: float = number(0.001, "rad", (0.0, 0.5), "Noise about each axis.")
    gyro_noise_rad_s: float = number(0.01, "rad/s", (0.0, 5.0), "Noise on each axis.")
    gyro_bias_rad_s: Vec3 = vector((0.002, -0.002, 0.001), "rad/s", (-1.0, 1.0), "Steady offset.")
    gyro_vibration_rad_s: float = number(
        0.02, "rad/s", (0.0, 10.0), "Amplitude at the rotors' speed, in hover."
    )
    vibration: str = text(
        "none", "`measured` adds a real quadrotor's heavy shaking.", ("none", "measured")
    )
    tone_rad_s: float = number(
        0.0, "rad/s", (0.0, 10.0), "Amplitude of a frame resonance on the gyro, in hover."
    )
    tone_hz: float = number(44.0, "Hz", (1.0, 2000.0), "Frequency of that resonance.")
    accel_noise_m_s2: float = number(0.1, "m/s^2", (0.0, 50.0), "Noise on each axis.")
    accel_bias_m_s2: Vec3 = vector((0.02, -0.02, 0.05), "m/s^2", (-5.0, 5.0), "Steady offset.")
    accel_vibration_m_s2: float = number(
        0.5, "m/s^2", (0.0, 100.0), "Amplitude at the rotors' speed, in hover."
    )


@dataclass(frozen=True, kw_only=True)
class OdometryParams(Settings):
    source: str = text("odom", "The topic given. `pose` has no velocity.", ("odom", "pose", "none"))
    rate_hz: float = number(50.0, "Hz", (1.0, 1000.0), "Rate of fixes; at most the IMU's.")
    delay_s: float = number(0.015, "s", (0.0, 1.0), "From a fix's stamp to its arrival.")
    position_noise_m: float = number(0.003, "m", (0.0, 10.0), "Noise along each axis.")
    velocity_noise_m_s: float = number(0.02, "m/s", (0.0, 10.0), "Noise along each axis.")
    orientation_noise_rad: float = number(0.002, "rad", (0.0, 0.5), "Noise about each axis.")


@dataclass(frozen=True, kw_only=True)
class GroundParams(Settings):
    slope_deg: float = number(0.0, "deg", (-30.0, 30.0), "The ground rises toward +x.")
    friction: float = number(0.8, "", (0.0, 2.0), "Coefficient of friction of the feet.")
    effect_radius_m: float = number(
        0.0, "m", (0.0, 2.0), "The rotors' radius, for ground effect. 0: there is none."
    )


@dataclass(frozen=True, kw_only=True)
class SlingParams(Settings):
    mass_kg: float = number(0.0, "kg", (0.0, 100.0), "A load on a cable. 0: there is none.")
    cable_m: float = number(1.0, "m", (0.05, 50.0), "The cable's length.")
    hook_m: Vec3 = vector(
        ZERO, "m", (-1.0, 1.0), "Where it is tied, from the centre of mass, in body axes."
    )


@dataclass(frozen=True, kw_only=True)
class PlantParams(Settings):
    mass_scale: float = number(1.0, "", (0.1, 10.0), "True mass over the vehicle file's.")
    inertia_scale: float = number(1.0, "", (0.1, 10.0), "True inertia over the vehicle file's.")
    lag_scale: float = number(1.0, "", (0.1, 10.0), "True motor lag over the vehicle file's.")
    thrust_scale: float = number(1.0, "", (0.1, 10.0), "True thrust over the vehicle file's.")
    drag_scale: float = number(1.0, "", (0.0, 10.0), "True drag over the vehicle file's.")
    drag_height_arms: float = number(
        0.0, "", (-1.0, 1.0), "Drag acts this many arm lengths above the rotors' plane."
    )
    delay_s: float = number(
        MISSING, "s", (0.0, 0.2), "From an IMU sample to its command at the motors."
    )
    delay_jitter_s: float = number(0.0, "s", (0.0, 0.1), "Largest change of that delay either way.")
    motor_timeout_s: float = number(
        0.3, "s", (0.05, 10.0), "With no command for this long, the motors stop."
    )
    wind_m_s: Vec3 = vector(ZERO, "m/s", (-50.0, 50.0), "Steady wind, added to the scenario's.")
    gust_m_s: float = number(
        0.0, "m/s", (0.0, 20.0), "Turbulence (rms on each axis), added to the scenario's."
    )
    imu: ImuParams = ImuParams()
    odometry: OdometryParams = OdometryParams()
    ground: GroundParams = GroundParams()
    sling: SlingParams = SlingParams()


def default_plant(vehicle: Vehicle) -> PlantParams:
    """Return the plant that the vehicle file describes."""
    return PlantParams(delay_s=vehicle.delay_s)
