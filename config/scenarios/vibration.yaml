format: 1
description: Take off and hover with an IMU that shakes as a real, badly damped one did.
duration_s: 12
plant:
  imu: {vibration: measured}
params:
  filter: {lowpass_hz: 30, notch_hz: [44, 0, 0]}
events:
  - {at_s: 0.3, request: arm}
  - {at_s: 0.8, request: takeoff}
  - {at_s: 4, pose: {position_m: [0, 0, 1.5]}}
limits:
  - {measure: tilt_deg, from_s: 4, max: 3}
  - {measure: position_error_m, from_s: 6, max: 0.1}
  - {measure: yaw_error_deg, from_s: 6, max: 2}
