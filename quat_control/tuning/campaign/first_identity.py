"""The identity that the first release gave a campaign, by which its results files are known.

It was a hash of the campaign's `repr`, default gains and all. So this module holds that release's
fields and defaults. They are a stored format: never bring them up to date.
"""

from __future__ import annotations

import hashlib
from dataclasses import is_dataclass, replace
from math import sqrt
from typing import Any

import numpy as np

from quat_control.tuning.campaign.campaign import Campaign
from quat_control.vehicle import Vehicle

FIRST_LAW = 1
_FIELDS = {
    "Scenario": "name description duration_s start events limits params plant vehicle",
    "Start": "position_m rpy_deg velocity_m_s rate_rad_s random_attitude random_rate_rad_s",
    "TimedAction": "at_s action",
    "Request": "action",
    "Attitude": "rpy_deg thrust_weights",
    "GoTo": "position_m yaw_deg roll_deg pitch_deg",
    "Velocity": "velocity_m_s yaw_rate_deg_s",
    "Figure8": "position_m speed_m_s length_m laps ramp_s yaw_deg",
    "Turn": "position_m axis angle_deg duration_s from_rpy_deg",
    "Disturb": "wind_m_s gust_m_s force_weights torque_rad_s2 payload_share payload_offset_arms "
    "weak_rotor rotor_health",
    "Limit": "measure from_s to_s max rms settle_to within_s",
    "Vehicle": "name mass_kg inertia_kg_m2 delay_s body_drag_kg_m rotor_drag_kg motors rotors "
    "joints",
    "Motors": "thrust_coefficient_n_s2 torque_per_thrust_m max_speed_rad_s min_speed_rad_s "
    "lag_up_s lag_down_s",
    "Rotor": "position_m spin",
    "Joints": "outer_axis outer_limit_deg inner_limit_deg max_speed_rad_s lag_s",
    "PlantParams": "mass_scale inertia_scale lag_scale thrust_scale drag_scale drag_height_arms "
    "delay_s delay_jitter_s motor_timeout_s wind_m_s gust_m_s imu odometry ground",
    "ImuParams": "rate_hz jitter orientation orientation_noise_rad gyro_noise_rad_s "
    "gyro_bias_rad_s gyro_vibration_rad_s vibration tone_rad_s tone_hz accel_noise_m_s2 "
    "accel_bias_m_s2 accel_vibration_m_s2",
    "OdometryParams": "source rate_hz delay_s position_noise_m velocity_noise_m_s "
    "orientation_noise_rad",
    "GroundParams": "slope_deg friction",
}
_RENAMED = {"GoTo": "Pose"}
_GROUP_CLASSES = {"tilt": "Axis", "yaw": "Axis", "joints": "Joint"}
_CRAZYFLIE_TORQUE_PER_THRUST_M = 0.0339  # The preset has since been corrected.


def first_identities(campaign: Campaign) -> list[str]:
    """Return what the same command was called then: nothing, if it could not have been given."""
    vehicle, scenario = campaign.vehicle, campaign.scenario
    if campaign.faults or scenario.faults or len(vehicle.rotors) != 4:
        return []
    if campaign.plant.sling.mass_kg or campaign.plant.ground.effect_radius_m:
        return []
    vehicles = [vehicle]
    if vehicle.name == "crazyflie":
        motors = replace(vehicle.motors, torque_per_thrust_m=_CRAZYFLIE_TORQUE_PER_THRUST_M)
        vehicles.append(replace(vehicle, motors=motors))
    texts = [
        f"Campaign(scenario={_repr(scenario)}, vehicle={_repr(flown)}, "
        f"params={_params_repr(flown, campaign.stated_params)}, plant={_repr(campaign.plant)}, "
        f"spread={campaign.spread!r}, release='0.1.0')"
        for flown in vehicles
    ]
    return [hashlib.sha256(text.encode()).hexdigest()[:20] for text in texts]


def _repr(value: Any) -> str:
    name = type(value).__name__
    if name in _FIELDS and (is_dataclass(value) or isinstance(value, tuple)):
        parts = (f"{key}={_repr(getattr(value, key))}" for key in _FIELDS[name].split())
        return f"{_RENAMED.get(name, name)}({', '.join(parts)})"
    if isinstance(value, tuple):
        return f"({', '.join(map(_repr, value))}{',' if len(value) == 1 else ''})"
    return repr(value)


def _params_repr(vehicle: Vehicle, stated: dict[str, Any]) -> str:
    groups = []
    for group, values in _defaults(vehicle).items():
        parts = (f"{key}={stated.get(f'{group}.{key}', value)!r}" for key, value in values.items())
        name = _GROUP_CLASSES.get(group, group.title())
        groups.append(f"{group}={name}Params({', '.join(parts)})")
    return f"Params({', '.join(groups)})"


def _defaults(vehicle: Vehicle) -> dict[str, dict[str, Any]]:
    tilt, yaw = _default_axes(vehicle)
    across = 0.135 * tilt["rate_gain"]
    climb_room = 4 * vehicle.motors.max_thrust_n / vehicle.mass_kg - 9.81
    # fmt: off
    return dict(
        tilt=tilt,
        yaw=yaw,
        model=dict(
            delay_s=vehicle.delay_s, b0_scale=(1.0, 1.0, 1.0), learn_b0=False,
            heading_smoothing_s=0.0,
        ),
        law=dict(
            kind="ladrc1", observer_scale=0.85, accel_gain=1.4, han_jerk=1.0, han_smoothing=0.5,
            han_linear_rad_s=0.2, pid_p=1.3, pid_i=0.3, pid_d=0.2, pid_eso_i=0.0,
        ),
        filter=dict(lowpass_hz=0.0, notch_hz=(0.0, 0.0, 0.0), notch_width_hz=(15.0, 15.0, 15.0)),
        joints=dict(lock_fade=False),
        position=dict(
            bandwidth_rad_s=(across, across, min(1.3 * across, 1.2 * sqrt(climb_room))),
            observer_bandwidth_rad_s=4.0 * across, max_speed_m_s=3.0, max_climb_m_s=1.5,
            max_lean_deg=35.0, takeoff_height_m=1.5, landing_speed_m_s=0.6,
        ),
        estimator=dict(source="auto", mounting_rpy_deg=(0.0, 0.0, 0.0), use_pose_heading=True),
        safety=dict(
            imu_timeout_s=0.25, imu_resume_s=1.0, position_timeout_s=0.5, command_timeout_s=1.0,
            blind_hold_s=3.0, arm_max_tilt_deg=45.0, arm_idle="auto", ground_height_m=0.3,
            max_tilt_deg=180.0 if vehicle.joints else 60.0, fence_height_m=120.0,
            fence_distance_m=500.0, crash_tilt_deg=40.0, crash_time_s=1.5,
        ),
        output=dict(shadow=False, level="motors"),
        excite=dict(
            duration_s=13.0, strength=1.0, max_tilt_deg=25.0, max_rate_rad_s=3.0, max_drift_m=1.0,
        ),
    )
    # fmt: on


def _default_axes(vehicle: Vehicle) -> tuple[dict[str, float], dict[str, float]]:
    roll, pitch, yaw = _authority_rad_s2(vehicle)
    authority, lag = min(roll, pitch), vehicle.motors.lag_s
    lead = min(max(lag / 0.02 - 1.0, 0.0), min(3.0, authority / 80.0))
    if vehicle.joints:
        lead, lag = 0.0, max(lag, vehicle.joints.lag_s)
    sluggishness = lag / (1.0 + lead) + vehicle.delay_s + 0.025
    braking = min(max(min(0.5 * authority, 0.15 / sluggishness**2), 0.5), 60.0)
    gain = min(0.75 / sluggishness, 16.0, 3.5 * sqrt(braking))
    yaw_gain = min(max(2.0 * sqrt(yaw), 0.5), 0.5 * gain)
    tilt = dict(
        angle_gain=0.44 * gain,
        braking_rad_s2=braking,
        max_rate_rad_s=6.0,
        rate_gain=gain,
        feed_forward=0.3,
        observer_bandwidth_rad_s=4.0 * gain,
        observer_damping=1.0,
        direct_share=0.4,
        slow_bandwidth_rad_s=gain,
        lead=lead,
    )
    if vehicle.joints:
        fastest = 0.3 * vehicle.joints.max_speed_rad_s
        tilt.update(
            angle_gain=0.48 * gain,
            braking_rad_s2=min(braking, 4.0 * fastest),
            max_rate_rad_s=min(6.0, fastest),
        )
        return tilt, tilt
    return tilt, tilt | dict(
        angle_gain=0.45 * yaw_gain,
        braking_rad_s2=min(max(0.4 * yaw, 0.05), 6.0),
        max_rate_rad_s=2.0,
        rate_gain=yaw_gain,
        observer_bandwidth_rad_s=1.6 * yaw_gain,
        direct_share=1.0,
        slow_bandwidth_rad_s=yaw_gain,
        lead=0.0,
    )


def _authority_rad_s2(vehicle: Vehicle) -> list[float]:
    """As `Vehicle.authority_rad_s2`, rounded as it was then."""
    motors = vehicle.motors
    columns = [
        (1.0, r.position_m[1], -r.position_m[0], -r.spin_sign * motors.torque_per_thrust_m)
        for r in vehicle.rotors
    ]
    mixer = np.linalg.inv(np.array(columns).T)
    hover = mixer[:, 0] * vehicle.weight_n
    room = np.minimum(motors.max_thrust_n - hover, hover - motors.min_thrust_n)
    torques = (room[:, None] / np.maximum(np.abs(mixer[:, 1:]), 1e-12)).min(axis=0)
    return [float(value) for value in torques / vehicle.inertia_kg_m2]
