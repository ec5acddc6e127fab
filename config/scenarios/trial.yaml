format: 1
description: Catch itself, move a metre sideways, and stay there under a sudden torque.
duration_s: 6
start: {position_m: [0, 0, 5]}
events:
  - {at_s: 0.1, pose: {position_m: [0, 0, 5]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 1, pose: {position_m: [0, 1, 5]}}
  - {at_s: 3.5, disturb: {torque_rad_s2: [14, -9, 0.75]}}
limits:
  - {measure: tilt_deg, max: 45}
  - {measure: position_error_m, from_s: 1, max: 1.5}
  - {measure: position_error_m, from_s: 5, max: 0.15}
  - {measure: rate_rad_s, from_s: 5, rms: 0.5}  # It must not be left oscillating.
