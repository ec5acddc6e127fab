format: 1
description: Fly a vertical loop, 4 m high, upside down over the top.
vehicle: racer
duration_s: 6.5
start: {position_m: [0, 0, 5]}
params:  # Gains for hard flying. They suit the racer alone.
  position:
    bandwidth_rad_s: [4.5, 4.5, 4.5]
    force_bandwidth_rad_s: 25
    max_lean_deg: 180
  safety: {max_tilt_deg: 180}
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
  - {at_s: 1, loop: {position_m: [0, 0, 5], radius_m: 2, duration_s: 4.8}}
limits:
  - {measure: position_error_m, from_s: 1, rms: 0.04}
  - {measure: position_error_m, max: 0.1}
  - {measure: tilt_deg, from_s: 6, max: 3}
