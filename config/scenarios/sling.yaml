format: 1
description: Carry 0.4 kg on a 1 m cable through a sudden move, and damp its swing.
duration_s: 14
start: {position_m: [0, 0, 5]}
plant:
  sling: {mass_kg: 0.4, cable_m: 1, hook_m: [0, 0, -0.08]}
params: {position.swing_damping_s2: 0.1}
events:
  - {at_s: 0.1, pose: {position_m: [0, 0, 5]}}
  - {at_s: 0.1, request: arm}
  - {at_s: 2, pose: {position_m: [1, 0, 5]}}
limits:
  - {measure: swing_deg, max: 45}
  - {measure: swing_deg, from_s: 12, max: 12}  # With no damping, 26 deg are left.
  - {measure: position_error_m, from_s: 7, max: 0.1}
