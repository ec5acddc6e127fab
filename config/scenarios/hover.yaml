format: 1
description: Take off and hold one place.
duration_s: 10
events:
  - {at_s: 0.3, request: arm}
  - {at_s: 0.8, request: takeoff}
  - {at_s: 4, pose: {position_m: [0, 0, 1.5]}}
limits:
  - {measure: position_error_m, from_s: 6, max: 0.05}
  - {measure: yaw_error_deg, from_s: 6, max: 1}
  - {measure: tilt_deg, max: 3}
