format: 1
name: every key
description: Each key of a scenario file, away from its default.
vehicle: tiltrotor
duration_s: 20
start:
  position_m: [1, 2, 3]
  rpy_deg: [4, 5, 6]
  velocity_m_s: [0.1, 0.2, 0.3]
  rate_rad_s: [0.4, 0.5, 0.6]
  random_attitude: true
  random_rate_rad_s: 0.7
plant: {mass_scale: 1.1, imu: {rate_hz: 200}}
params: {tilt: {rate_gain: 7.5}}
events:
  - {at_s: 0.1, request: arm}
  - {at_s: 0.2, request: takeoff}
  - {at_s: 1, attitude: {rpy_deg: [7, 8, 9], thrust_weights: 1.05}}
  - {at_s: 2, pose: {position_m: [2, 3, 4], yaw_deg: 10, roll_deg: 11, pitch_deg: 12}}
  - {at_s: 3, velocity: {velocity_m_s: [0.3, 0.2, 0.1], yaw_rate_deg_s: 13}}
  - at_s: 4
    figure8: {position_m: [3, 4, 5], speed_m_s: 1.5, length_m: 2, laps: 2, ramp_s: 1, yaw_deg: 14}
  - at_s: 12
    turn:
      {position_m: [3, 4, 6], axis: [1, 2, 0], angle_deg: 90, duration_s: 3, from_rpy_deg: [1, 2, 3]}
  - at_s: 15
    disturb:
      wind_m_s: [1, -2, 0.5]
      gust_m_s: 0.4
      force_weights: [0.01, 0.02, 0.03]
      torque_rad_s2: [1, 2, 0.3]
      payload_share: 0.1
      payload_offset_arms: [0.1, 0.2, -0.3]
      weak_rotor: 3
      rotor_health: 0.9
  - {at_s: 16, request: excite}
  - {at_s: 17, request: land}
  - {at_s: 18, request: disarm}
  - {at_s: 19, request: kill}
limits:
  - {measure: position_error_m, from_s: 1, to_s: 9, max: 0.5}
  - {measure: tilt_deg, rms: 20}
  - {measure: attitude_error_deg, from_s: 2, settle_to: 3, within_s: 4}
