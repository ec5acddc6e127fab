format: 1
description: Fly a figure of eight, 20 m long, at 10 m/s.
vehicle: racer
duration_s: 10
start: {position_m: [0, 0, 5]}
params:  # Gains for hard flying. They suit the racer alone.
  position:
    bandwidth_rad_s: [4.5, 4.5, 4.5]
    force_bandwidth_rad_s: 25
    max_lean_deg: 85
  safety: {max_tilt_deg: 100}
  tilt:
    angle_gain: 11
    rate_gain: 24
    observer_bandwidth_rad_s: 65
    lead: 0
    braking_rad_s2: 200
    max_rate_rad_s: 16
events:
  - {at_s: 0.1, pose: {position_m: [0, 0, 5]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 1, figure8: {position_m: [0, 0, 5], speed_m_s: 10, length_m: 20, ramp_s: 2.5}}
limits:
  - {measure: position_error_m, from_s: 1, rms: 0.04}
  - {measure: position_error_m, max: 0.1}
  - {measure: speed_m_s, from_s: 9.5, max: 0.2}
