format: 1
description: Take off, and shake each axis with known sines, for `quat-control identify`.
duration_s: 18
events:
  - {at_s: 0.3, request: arm}
  - {at_s: 0.8, request: takeoff}
  - {at_s: 4.5, request: excite}
limits:
  - {measure: position_error_m, from_s: 4.5, max: 0.3}
  - {measure: tilt_deg, max: 15}
  - {measure: rate_rad_s, from_s: 4.5, max: 3}
