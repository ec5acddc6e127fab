format: 1
description: One whole turn in pitch, in 12 s, on the spot.
vehicle: tiltrotor
duration_s: 15
start: {position_m: [0, 0, 3]}
events:
  - {at_s: 0.2, pose: {position_m: [0, 0, 3]}}
  - {at_s: 0.2, request: arm}
  - {at_s: 1.5, turn: {position_m: [0, 0, 3], axis: [0, 1, 0], angle_deg: 360, duration_s: 12}}
limits:
  - {measure: attitude_error_deg, max: 10}
  - {measure: position_error_m, max: 0.15}
