/**:
  ros__parameters:
    plant:
      mass_scale: 1.0
      inertia_scale: 1.0
      lag_scale: 1.0
      thrust_scale: 1.0
      drag_scale: 1.0
      drag_height_arms: 0.0
      delay_s: 0.008
      delay_jitter_s: 0.0
      motor_timeout_s: 0.3
      wind_m_s: [0.0, 0.0, 0.0]
      gust_m_s: 0.0
      imu:
        rate_hz: 250.0
        jitter: 0.0
        orientation: true
        orientation_noise_rad: 0.001
        gyro_noise_rad_s: 0.01
        gyro_bias_rad_s: [0.002, -0.002, 0.001]
        gyro_vibration_rad_s: 0.02
        vibration: none
        tone_rad_s: 0.0
        tone_hz: 44.0
        accel_noise_m_s2: 0.1
        accel_bias_m_s2: [0.02, -0.02, 0.05]
        accel_vibration_m_s2: 0.5
      odometry: {source: odom, rate_hz: 50.0, delay_s: 0.015, position_noise_m: 0.003,
        velocity_noise_m_s: 0.02, orientation_noise_rad: 0.002}
      ground: {slope_deg: 0.0, friction: 0.8}
    start:
      position_m: [0.0, 0.0, 0.0]
      rpy_deg: [0.0, 0.0, 0.0]
      velocity_m_s: [0.0, 0.0, 0.0]
      rate_rad_s: [0.0, 0.0, 0.0]
      random_attitude: false
      random_rate_rad_s: 0.0
