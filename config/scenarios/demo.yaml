format: 1
description: Take off, fly a figure of eight through a gust and a payload change, and land.
duration_s: 31
events:
  - {at_s: 0.3, request: arm}
  - {at_s: 0.8, request: takeoff}
  - {at_s: 4.5, figure8: {position_m: [0, 0, 1.5], speed_m_s: 2, length_m: 6, laps: 2}}
  - {at_s: 8, disturb: {wind_m_s: [0, 4, 0], gust_m_s: 0.8}}
  - {at_s: 11, disturb: {wind_m_s: [0, 0, 0], gust_m_s: 0}}
  - {at_s: 15, disturb: {payload_share: 0.15, payload_offset_arms: [0.25, 0.15, -0.2]}}
  - {at_s: 23, request: land}
limits:
  - {measure: position_error_m, from_s: 4.5, to_s: 23, rms: 0.2}
  - {measure: position_error_m, max: 0.5}
  - {measure: tilt_deg, max: 40}
