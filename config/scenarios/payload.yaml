format: 1
description: Hold a place as a payload is hung off centre, then hold level under a steady torque.
duration_s: 14
start: {position_m: [0, 0, 10]}
events:
  # Position mode: the attitude target moves with the noise of the fixes, so the place is judged.
  - {at_s: 0.1, pose: {position_m: [0, 0, 10]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 1, disturb: {payload_share: 0.2, payload_offset_arms: [0.15, 0.1, -0.2]}}
  - {at_s: 6, disturb: {payload_share: 0}}
  # Attitude mode: the target stands still, so the error is what the torque leaves.
  - {at_s: 9, attitude: {rpy_deg: [0, 0, 0]}}
  - {at_s: 9.5, disturb: {torque_rad_s2: [14, -9, 0.75]}}
limits:
  - {measure: position_error_m, to_s: 9, max: 0.5}
  - {measure: position_error_m, from_s: 5, to_s: 6, max: 0.05}
  - {measure: tilt_error_deg, from_s: 9.5, max: 15}
  - {measure: tilt_error_deg, from_s: 12.5, max: 0.2}
  - {measure: yaw_error_deg, from_s: 12.5, max: 0.2}
