# A 2 kg quadrotor on a 500 mm frame. Copy this file to describe your own: see docs/vehicles.md.
format: 1
name: x500
mass_kg: 2.0
inertia_kg_m2: [0.0217, 0.0217, 0.040]
delay_s: 0.008
body_drag_kg_m: 0.03
rotor_drag_kg: 8.06e-5
motors:
  thrust_coefficient_n_s2: 8.54858e-6
  torque_per_thrust_m: 0.016
  min_speed_rad_s: 150
  max_speed_rad_s: 1000
  lag_up_s: 0.0125
  lag_down_s: 0.025
rotors:  # PX4's order. Positions are forward, left, up.
  - {position_m: [0.174, -0.174, 0], spin: ccw}  # front right
  - {position_m: [-0.174, 0.174, 0], spin: ccw}  # rear left
  - {position_m: [0.174, 0.174, 0], spin: cw}    # front left
  - {position_m: [-0.174, -0.174, 0], spin: cw}  # rear right
