# A 30 g Crazyflie 2. Mass, inertia and motor figures are those that RotorPy 3.0 gives for it.
# Idle speed, delay and body drag are estimates.
format: 1
name: crazyflie
mass_kg: 0.03
inertia_kg_m2: [1.43e-5, 1.43e-5, 2.86e-5]  # RotorPy's 2.89e-5 is more than any rigid body can have.
delay_s: 0.008
body_drag_kg_m: 0.0005
rotor_drag_kg: 1.025e-6
motors:
  thrust_coefficient_n_s2: 2.3e-8
  torque_per_thrust_m: 0.0072  # Bitcraze's firmware gives 0.0070 to 0.0074; RotorPy's is 0.0339.
  min_speed_rad_s: 350
  max_speed_rad_s: 2500
  lag_up_s: 0.072
  lag_down_s: 0.072
rotors:  # PX4's order. Positions are forward, left, up.
  - {position_m: [0.0304, -0.0304, 0], spin: ccw}  # front right
  - {position_m: [-0.0304, 0.0304, 0], spin: ccw}  # rear left
  - {position_m: [0.0304, 0.0304, 0], spin: cw}    # front left
  - {position_m: [-0.0304, -0.0304, 0], spin: cw}  # rear right
