# A 3.1 kg octocopter with four coaxial pairs of the x500's motors.
# Each lower rotor works in the wash of the upper one, and gives less thrust.
format: 1
name: x8
mass_kg: 3.1
inertia_kg_m2: [0.05, 0.05, 0.09]
delay_s: 0.008
body_drag_kg_m: 0.045
rotor_drag_kg: 8.06e-5
motors:
  thrust_coefficient_n_s2: 8.54858e-6
  torque_per_thrust_m: 0.016
  min_speed_rad_s: 150
  max_speed_rad_s: 1000
  lag_up_s: 0.0125
  lag_down_s: 0.025
rotors:  # The upper four, then the lower four. Positions are forward, left, up.
  - {position_m: [0.22, -0.22, 0.04], spin: ccw}  # front right
  - {position_m: [0.22, 0.22, 0.04], spin: cw}  # front left
  - {position_m: [-0.22, 0.22, 0.04], spin: ccw}  # rear left
  - {position_m: [-0.22, -0.22, 0.04], spin: cw}  # rear right
  - {position_m: [0.22, 0.22, -0.04], spin: ccw, thrust_factor: 0.8}  # front left
  - {position_m: [0.22, -0.22, -0.04], spin: cw, thrust_factor: 0.8}  # front right
  - {position_m: [-0.22, -0.22, -0.04], spin: ccw, thrust_factor: 0.8}  # rear right
  - {position_m: [-0.22, 0.22, -0.04], spin: cw, thrust_factor: 0.8}  # rear left
