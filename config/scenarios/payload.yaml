format: 1
description: Hold level under a steady torque, then hold a place with a payload off centre.
duration_s: 14
start: {position_m: [0, 0, 10]}
events:
  # Attitude mode: the target stands still, so the error is what the torque leaves.
  - {at_s: 0.1, attitude: {rpy_deg: [0, 0, 0]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 1, disturb: {torque_share: [0.15, -0.1, 0.1]}}
  # Position mode: the target leans with the noise of the fixes, so the place is judged.
  - {at_s: 6, pose: {position_m: [0, 0, 10]}}
  - {at_s: 6, disturb: {torque_share: [0, 0, 0]}}
  - {at_s: 9, disturb: {payload_share: 0.2, payload_offset_arms: [0.25, 0.15, -0.2]}}
limits:
  - {measure: tilt_error_deg, from_s: 1, to_s: 6, max: 10}
  - {measure: tilt_error_deg, from_s: 4.5, to_s: 6, max: 0.2}
  - {measure: yaw_error_deg, from_s: 4.5, to_s: 6, max: 0.2}
  - {measure: position_error_m, from_s: 9, max: 0.5}
  - {measure: position_error_m, from_s: 13, max: 0.05}
