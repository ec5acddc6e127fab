# The x500, well identified, with an IMU at 100 Hz and 20 ms from sample to motors.
# These gains were tuned in simulation and have never flown: see docs/comparison.md.
/**:
  ros__parameters:
    tilt:
      angle_gain: 11.6
      braking_rad_s2: 60.0
      max_rate_rad_s: 20.0
      rate_gain: 17.1
      feed_forward: 0.344
      observer_bandwidth_rad_s: 88.9
      observer_damping: 7.9
      direct_share: 0.0
      slow_bandwidth_rad_s: 10.9
      lead: 0.793
    yaw:
      angle_gain: 3.84
      braking_rad_s2: 5.2
      max_rate_rad_s: 4.3
      rate_gain: 9.09
      feed_forward: 0.035
      observer_bandwidth_rad_s: 9.72
      observer_damping: 0.767
      direct_share: 1.0
      slow_bandwidth_rad_s: 3.46
      lead: 0.0
    model:
      delay_s: 0.02
      learn_b0: true
      heading_smoothing_s: 0.05
