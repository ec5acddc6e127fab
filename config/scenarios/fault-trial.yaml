format: 1
description: Take off, move and land. `campaign --faults` spoils a sensor during the move.
duration_s: 35
stop_when_landed: true
events:
  - {at_s: 0.5, request: arm}
  - {at_s: 0.6, pose: {position_m: [0, 0, 3.5]}}
  - {at_s: 5, pose: {position_m: [2, 1, 4]}}
  - {at_s: 12, request: land}
limits:
  - {measure: travel_m, max: 10}
