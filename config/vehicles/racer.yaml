# A 750 g racing quadrotor, whose thrust is 4.6 times its weight.
format: 1
name: racer
mass_kg: 0.75
inertia_kg_m2: [0.0025, 0.0021, 0.0043]
delay_s: 0.008
body_drag_kg_m: 0.005
rotor_drag_kg: 4.8e-5
motors:
  thrust_coefficient_n_s2: 1.084e-6
  torque_per_thrust_m: 0.016
  min_speed_rad_s: 300
  max_speed_rad_s: 2800
  lag_up_s: 0.03
  lag_down_s: 0.03
rotors:  # PX4's order. Positions are forward, left, up.
  - {position_m: [0.106, -0.106, 0], spin: ccw}  # front right
  - {position_m: [-0.106, 0.106, 0], spin: ccw}  # rear left
  - {position_m: [0.106, 0.106, 0], spin: cw}  # front left
  - {position_m: [-0.106, -0.106, 0], spin: cw}  # rear right
