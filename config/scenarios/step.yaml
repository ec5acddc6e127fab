format: 1
description: Roll by 30 deg in one step, and back, in attitude mode.
duration_s: 4
start: {position_m: [0, 0, 10]}
events:
  - {at_s: 0.1, attitude: {rpy_deg: [0, 0, 0]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 1, attitude: {rpy_deg: [30, 0, 0]}}
  - {at_s: 2.5, attitude: {rpy_deg: [0, 0, 0]}}
limits:
  - {measure: tilt_error_deg, from_s: 1, to_s: 2.5, settle_to: 1.5, within_s: 0.6}
  - {measure: tilt_error_deg, from_s: 2.5, settle_to: 1.5, within_s: 0.6}
  - {measure: yaw_error_deg, max: 2}
