format: 1
description: Five metres sideways and back, while level.
vehicle: tiltrotor
duration_s: 15
start: {position_m: [0, 0, 3]}
events:
  - {at_s: 0.2, pose: {position_m: [0, 0, 3]}}
  - {at_s: 0.2, request: arm}
  - {at_s: 1, pose: {position_m: [0, 5, 3]}}
  - {at_s: 8, pose: {position_m: [0, 0, 3]}}
limits:
  - {measure: tilt_deg, max: 2}
  - {measure: position_error_m, from_s: 7.5, to_s: 7.99, max: 0.05}
  - {measure: position_error_m, from_s: 14.5, max: 0.05}
