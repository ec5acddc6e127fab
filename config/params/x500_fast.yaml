# The x500, well identified, with an IMU at 250 Hz and 8 ms from sample to motors.
# These gains were tuned in simulation and have never flown: see docs/comparison.md.
/**:
  ros__parameters:
    tilt:
      angle_gain: 15.0
      braking_rad_s2: 62.1
      max_rate_rad_s: 16.4
      rate_gain: 25.8
      feed_forward: 0.281
      observer_bandwidth_rad_s: 148.0
      observer_damping: 0.488
      direct_share: 0.52
      slow_bandwidth_rad_s: 15.1
      lead: 0.0
    yaw:
      angle_gain: 7.62
      braking_rad_s2: 4.79
      max_rate_rad_s: 5.5
      rate_gain: 11.8
      feed_forward: 0.023
      observer_bandwidth_rad_s: 12.2
      observer_damping: 1.07
      direct_share: 1.0
      slow_bandwidth_rad_s: 10.0
      lead: 0.0
    model:
      delay_s: 0.008
      learn_b0: true
      heading_smoothing_s: 0.05
