format: 1
description: Take off, fly two figures of eight at a steady 2 m/s, and land.
duration_s: 31
events:
  - {at_s: 0.3, request: arm}
  - {at_s: 0.8, request: takeoff}
  - {at_s: 4.5, figure8: {position_m: [0, 0, 1.5], speed_m_s: 2, length_m: 6, laps: 2}}
  - {at_s: 23, request: land}
limits:
  - {measure: position_error_m, from_s: 6.5, to_s: 20.2, rms: 0.1}  # While at full speed.
  - {measure: position_error_m, max: 0.3}
