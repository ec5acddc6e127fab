format: 1
description: Hover at 10 m, lose the rotor that the seed picks, and land.
vehicle: racer
duration_s: 40
stop_when_landed: true
start: {position_m: [0, 0, 10]}
events:
  - {at_s: 0.1, pose: {position_m: [0, 0, 10]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 3, kill_rotor: any}
limits:
  - {measure: touchdown_speed_m_s, max: 1.5}
