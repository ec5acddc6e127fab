format: 1
description: Take off and move; the pose freezes, and it must land softly near by.
duration_s: 30
stop_when_landed: true
plant: {odometry: {source: pose}}
events:
  - {at_s: 0.5, request: arm}
  - {at_s: 0.6, pose: {position_m: [0, 0, 2]}}
  - {at_s: 5, pose: {position_m: [1.5, 0, 2]}}
  - {at_s: 5.5, fault: {sensor: fix, kind: freeze}}
expect_faults: [frozen]
limits:
  - {measure: travel_m, max: 4}
  - {measure: touchdown_speed_m_s, max: 1.5}
