format: 1
description: Hover at 0, 45, 90 and 180 deg of pitch, and 45 deg of roll, under a steady torque.
vehicle: tiltrotor
duration_s: 21
start: {position_m: [0, 0, 3]}
events:
  - {at_s: 0.2, pose: {position_m: [0, 0, 3]}}
  - {at_s: 0.2, request: arm}
  - {at_s: 0.5, disturb: {torque_rad_s2: [8, -8, 4.5]}}  # 0.1 N m about each axis.
  - {at_s: 4, pose: {position_m: [0, 0, 3], pitch_deg: 45}}
  - {at_s: 8, pose: {position_m: [0, 0, 3], pitch_deg: 90}}
  - {at_s: 12, pose: {position_m: [0, 0, 3], pitch_deg: 180}}
  - {at_s: 16, pose: {position_m: [0, 0, 3], roll_deg: 45}}
limits:
  - {measure: attitude_error_deg, from_s: 3, to_s: 3.99, max: 2}
  - {measure: position_error_m, from_s: 3, to_s: 3.99, max: 0.05}
  - {measure: attitude_error_deg, from_s: 7, to_s: 7.99, max: 2}
  - {measure: position_error_m, from_s: 7, to_s: 7.99, max: 0.05}
  - {measure: attitude_error_deg, from_s: 11, to_s: 11.99, max: 2}
  - {measure: position_error_m, from_s: 11, to_s: 11.99, max: 0.05}
  - {measure: attitude_error_deg, from_s: 15, to_s: 15.99, max: 2}
  - {measure: position_error_m, from_s: 15, to_s: 15.99, max: 0.05}
  - {measure: attitude_error_deg, from_s: 20, to_s: 21, max: 2}
  - {measure: position_error_m, from_s: 20, to_s: 21, max: 0.05}
