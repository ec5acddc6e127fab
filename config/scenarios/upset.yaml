format: 1
description: Recover from any attitude and a spin of up to 10 rad/s, both drawn from the seed.
duration_s: 7
start: {position_m: [0, 0, 80], random_attitude: true, random_rate_rad_s: 10}
params:
  safety: {arm_max_tilt_deg: 180}
events:
  - {at_s: 0, attitude: {rpy_deg: [0, 0, 0]}}
  - {at_s: 0, request: arm}
limits:
  - {measure: tilt_error_deg, settle_to: 5, within_s: 2.5}
  - {measure: tilt_error_deg, from_s: 6.5, max: 1}
  - {measure: yaw_error_deg, from_s: 6.5, max: 3}
