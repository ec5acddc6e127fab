# An invented 8 kg quadrotor on a 1.1 m frame, with 24 inch propellers and slow motors.
format: 1
name: heavy
mass_kg: 8.0
inertia_kg_m2: [0.45, 0.45, 0.82]
delay_s: 0.015
body_drag_kg_m: 0.1
rotor_drag_kg: 6.0e-4
motors:
  thrust_coefficient_n_s2: 2.0e-4
  torque_per_thrust_m: 0.03
  min_speed_rad_s: 70
  max_speed_rad_s: 460
  lag_up_s: 0.06
  lag_down_s: 0.09
rotors:
  - {position_m: [0.39, -0.39, 0], spin: ccw}
  - {position_m: [-0.39, 0.39, 0], spin: ccw}
  - {position_m: [0.39, 0.39, 0], spin: cw}
  - {position_m: [-0.39, -0.39, 0], spin: cw}
