# A 1.2 kg quadrotor whose thrusters each tilt on two axes. See docs/tiltrotor.md.
format: 1
name: tiltrotor
mass_kg: 1.2
inertia_kg_m2: [0.012, 0.012, 0.022]
delay_s: 0.008
body_drag_kg_m: 0.05
motors:
  thrust_coefficient_n_s2: 8.0e-6
  torque_per_thrust_m: 0.016
  min_speed_rad_s: 100
  max_speed_rad_s: 1000
  lag_up_s: 0.03
  lag_down_s: 0.03
joints:  # With no limits given, they turn without end.
  outer_axis: arm
  max_speed_rad_s: 8
  lag_s: 0.05
rotors:  # PX4's order, with the opposite spins. Positions are forward, left, up.
  - {position_m: [0.17678, -0.17678, 0], spin: cw}    # front right
  - {position_m: [-0.17678, 0.17678, 0], spin: cw}    # rear left
  - {position_m: [0.17678, 0.17678, 0], spin: ccw}    # front left
  - {position_m: [-0.17678, -0.17678, 0], spin: ccw}  # rear right
