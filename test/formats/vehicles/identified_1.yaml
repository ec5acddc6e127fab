# Written by `quat-control identify`. What is not identified is the base vehicle's.
#        fit R2  b0, rad/s^2 per N m   inertia, kg m^2
# roll   1.00    30.78 +- 0.34         0.03249 +- 0.00036
# pitch  0.99    30.78 +- 0.34         0.03249 +- 0.00035
# yaw    0.94    16.67 +- 0.26         0.05998 +- 0.00093
# Motor lag 18.4 +- 0.8 ms. Delay 7.7 +- 0.5 ms. Together 26.1 +- 0.9 ms.
format: 1
mass_kg: 2.0
inertia_kg_m2: [0.03249, 0.03249, 0.05998]
delay_s: 0.0077
body_drag_kg_m: 0.03
rotor_drag_kg: 8.06e-05
motors: {thrust_coefficient_n_s2: 8.54858e-06, torque_per_thrust_m: 0.016, max_speed_rad_s: 1000.0,
  min_speed_rad_s: 150.0, lag_up_s: 0.01227, lag_down_s: 0.02453}
rotors:
- position_m: [0.174, -0.174, 0.0]
  spin: ccw
- position_m: [-0.174, 0.174, 0.0]
  spin: ccw
- position_m: [0.174, 0.174, 0.0]
  spin: cw
- position_m: [-0.174, -0.174, 0.0]
  spin: cw
