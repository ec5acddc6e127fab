"""What other autopilots call the parameters that advice speaks of."""

from __future__ import annotations

from quat_control.logs.onboard import Parameters

# For each role, the names that releases have given it, the newest first.
_NAMES = {
    "PX4": {
        "rate_p": "MC_{axis}RATE_P",
        "rate_d": "MC_{axis}RATE_D",
        "angle_p": "MC_{axis}_P",
        "position_p": "MPC_XY_VEL_P_ACC MPC_XY_VEL_P",
        "lean": "MPC_TILTMAX_AIR",
        "notch": "IMU_GYRO_NF0_FRQ IMU_GYRO_NF_FREQ",
        "lowpass": "IMU_GYRO_CUTOFF",
    },
    "ArduPilot": {
        "rate_p": "ATC_RAT_{axis}_P RATE_{axis}_P",
        "rate_d": "ATC_RAT_{axis}_D RATE_{axis}_D",
        "angle_p": "ATC_ANG_{axis}_P STB_{axis}_P",
        "position_p": "PSC_VELXY_P PSC_NE_VEL_P VEL_XY_P",
        "lean": "ANGLE_MAX ATC_ANGLE_MAX",
        "notch": "INS_HNTCH_FREQ INS_NOTCH_FREQ",
        "lowpass": "INS_GYRO_FILTER INS_MPU6K_FILTER",
    },
    "Betaflight": {
        "rate_p": "p_{axis}",
        "rate_d": "d_{axis}",
        "notch": "gyro_notch1_hz",
        "lowpass": "gyro_lpf1_static_hz gyro_lowpass_hz",
    },
    "INAV": {
        "rate_p": "mc_p_{axis}",
        "rate_d": "mc_d_{axis}",
        "angle_p": "mc_p_level",
        "position_p": "nav_mc_vel_xy_p",
        "lean": "nav_mc_bank_angle",
        "lowpass": "gyro_main_lpf_hz gyro_lpf_hz",
    },
    "Crazyflie": {
        "rate_p": "pid_rate.{axis}_kp",
        "rate_d": "pid_rate.{axis}_kd",
        "angle_p": "pid_attitude.{axis}_kp",
    },
}
LEAST_FILTERED_HZ = {"PX4": 30.0, "ArduPilot": 30.0, "Betaflight": 80.0, "INAV": 80.0}
"""A notch lower down is too near to the rate loop of the vehicles that each usually flies."""
_AXES = {"PX4": ("ROLL", "PITCH", "YAW"), "ArduPilot": ("RLL", "PIT", "YAW")}
_PLAIN_AXES = "roll", "pitch", "yaw"
_IN_A_BLACKBOX = tuple(f"{axis}PID" for axis in _PLAIN_AXES)  # P, I and D on one line.


def name_of(autopilot: str, parameters: Parameters, role: str, axis: int = 0) -> str:
    """Return the name that the log has, or else the newest. Empty if there is no such parameter."""
    pattern = _NAMES.get(autopilot, {}).get(role, "")
    names = pattern.format(axis=_AXES.get(autopilot, _PLAIN_AXES)[axis]).split()
    return next((name for name in names if name in parameters), names[0] if names else "")


def gains_and_filters(autopilot: str, parameters: Parameters) -> dict[str, float | str]:
    roles = _NAMES.get(autopilot, {})
    names = [name_of(autopilot, parameters, role, axis) for role in roles for axis in range(3)]
    return {name: parameters[name] for name in (*_IN_A_BLACKBOX, *names) if name in parameters}
