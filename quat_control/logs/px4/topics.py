"""The topics and fields of PX4 that are read, by the names that a ULog gives them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from quat_control.logs.onboard import Parameters, Text
from quat_control.logs.series import Array, Series, indexed
from quat_control.vehicle import MOST_ROTORS

Q, DELTA_Q, RESETS = indexed("q", 4), indexed("delta_q_reset", 4), "quat_reset_counter"
ACCEL = indexed("accelerometer_m_s2", 3)
GYROS = {  # The first is not filtered. The third and fourth are of releases before 1.10.
    "sensor_combined": indexed("gyro_rad", 3),
    "vehicle_angular_velocity": indexed("xyz", 3),
    "vehicle_attitude": ("rollspeed", "pitchspeed", "yawspeed"),
    "control_state": ("roll_rate", "pitch_rate", "yaw_rate"),
    "vehicle_odometry": indexed("angular_velocity", 3),
}
POSITION: tuple[str, ...] = ("x", "y", "z")
VELOCITY: tuple[str, ...] = ("vx", "vy", "vz")
VALID, VELOCITY_VALID = ("xy_valid", "z_valid"), ("v_xy_valid", "v_z_valid")
ODOMETRY = (*indexed("position", 3), *indexed("velocity", 3))
MOTORS = {
    "actuator_motors": indexed("control", MOST_ROTORS),
    "actuator_outputs": indexed("output", MOST_ROTORS),
}
Q_D, RPY_D = indexed("q_d", 4), ("roll_body", "pitch_body", "yaw_body")
RPY = ("roll", "pitch", "yaw")
ESCS = indexed("esc", MOST_ROTORS)
CAUSES = {  # Flags that explain a failsafe. Until 1.14, the first three were in vehicle_status.
    "rc_signal_lost": "radio lost",
    "data_link_lost": "ground station lost",
    "geofence_violated": "geofence",
    "manual_control_signal_lost": "radio lost",
    "gcs_connection_lost": "ground station lost",
    "geofence_breached": "geofence",
    "primary_geofence_breached": "geofence",
    "offboard_control_signal_lost": "offboard signal lost",
    "local_position_invalid": "position lost",
    "global_position_invalid": "position lost",
    "local_altitude_invalid": "height lost",
    "battery_warning": "low battery",
    "battery_low_remaining_time": "low battery",
    "wind_limit_exceeded": "wind",
    "flight_time_limit_exceeded": "flight time",
    "mission_failure": "mission failure",
}
FAILURES = {  # Flags that are findings of their own. The last two are the names from 1.16.
    "fd_roll": "roll past its limit",
    "fd_pitch": "pitch past its limit",
    "fd_motor": "motor failure",
    "fd_imbalanced_prop": "unbalanced propeller",
    "manual_lockdown": "kill switch",
    "force_failsafe": "flight termination",
    "kill": "kill switch",
    "termination": "flight termination",
}
WANTED: dict[str, Sequence[str]] = {
    **{name: (*gyro, *Q, *DELTA_Q, RESETS, *ACCEL) for name, gyro in GYROS.items()},
    "vehicle_odometry": (*GYROS["vehicle_odometry"], *Q, *ODOMETRY, "pose_frame", "velocity_frame"),
    "vehicle_local_position": (*POSITION, *VELOCITY, *VALID, *VELOCITY_VALID),
    **MOTORS,
    "vehicle_attitude_setpoint": (*Q_D, *RPY_D, "thrust_body[2]", "thrust"),
    "vehicle_rates_setpoint": RPY,
    "vehicle_local_position_setpoint": POSITION,
    "trajectory_setpoint": (*POSITION, *indexed("position", 3)),
    "vehicle_status": ("nav_state", "arming_state", "failsafe", *CAUSES),
    "vehicle_status_flags": tuple(CAUSES),
    "failsafe_flags": tuple(CAUSES),
    "failure_detector_status": tuple(FAILURES),
    "actuator_armed": ("armed", *FAILURES),
    "vehicle_land_detected": ("landed",),
    "hover_thrust_estimate": ("hover_thrust", "valid"),
    "vehicle_torque_setpoint": indexed("xyz", 3),
    "vehicle_thrust_setpoint": ("xyz[2]",),
    "actuator_controls_0": indexed("control", 4),
    "battery_status": ("voltage_v",),
    "esc_status": [f"{esc}.{part}" for esc in ESCS for part in ("esc_rpm", "actuator_function")],
}
_LONGEST_LAG_US = 100_000


@dataclass
class Topics:
    """All that a recording of PX4 holds. Of one topic, the first instance comes first."""

    series: list[Series]
    version: str = ""
    parameters: Parameters = field(default_factory=dict)
    texts: Sequence[Text] = ()

    def find(self, name: str, *fields: str) -> Series | None:
        return next((s for s in self.series if s.name == name and s.has(*fields)), None)


def series_from(name: str, data: Mapping[str, Array]) -> Series:
    """Copy the wanted fields of a topic, which has a `timestamp`."""
    time_us = data["timestamp"].astype(float)
    if "timestamp_sample" in data and not name.startswith("actuator"):
        # When it was measured, rather than published. A command counts from when it is sent.
        lag_us = time_us - data["timestamp_sample"]
        np.subtract(time_us, lag_us, out=time_us, where=(lag_us > 0) & (lag_us < _LONGEST_LAG_US))
    time_us *= 1e-6
    return Series(name, time_us, {key: data[key].copy() for key in WANTED[name] if key in data})
