# A 3.6 kg flat octocopter on an 800 mm frame, with the motors of the x500.
format: 1
name: octo
mass_kg: 3.6
inertia_kg_m2: [0.1, 0.1, 0.18]
delay_s: 0.008
body_drag_kg_m: 0.055
rotor_drag_kg: 8.06e-5
motors:
  thrust_coefficient_n_s2: 8.54858e-6
  torque_per_thrust_m: 0.016
  min_speed_rad_s: 150
  max_speed_rad_s: 1000
  lag_up_s: 0.0125
  lag_down_s: 0.025
rotors:  # Round the ring, which is NOT PX4's order. Positions are forward, left, up.
  - {position_m: [0.369552, 0.153073, 0], spin: cw}  # front left
  - {position_m: [0.153073, 0.369552, 0], spin: ccw}  # left front
  - {position_m: [-0.153073, 0.369552, 0], spin: cw}  # left rear
  - {position_m: [-0.369552, 0.153073, 0], spin: ccw}  # rear left
  - {position_m: [-0.369552, -0.153073, 0], spin: cw}  # rear right
  - {position_m: [-0.153073, -0.369552, 0], spin: ccw}  # right rear
  - {position_m: [0.153073, -0.369552, 0], spin: cw}  # right front
  - {position_m: [0.369552, -0.153073, 0], spin: ccw}  # front right
