# From `quat-control tune`, for 250 Hz and 8 ms of delay, with seed 0. Limits: motor noise 0.4% of
# hover speed, delay margin 25 ms, gain margin 3. These gains were tuned in simulation, and are only
# as good as the vehicle file.
/**:
  ros__parameters:
    vehicle: "x500"
    tilt:
      angle_gain: 10.2
      braking_rad_s2: 36.0
      max_rate_rad_s: 6.0
      rate_gain: 20.8
      feed_forward: 0.191
      observer_bandwidth_rad_s: 30.6
      observer_damping: 2.64
      direct_share: 0.761
      slow_bandwidth_rad_s: 8.75
      lead: 0.73
    yaw:
      angle_gain: 2.39
      braking_rad_s2: 2.03
      max_rate_rad_s: 2.0
      rate_gain: 6.81
      feed_forward: 0.294
      observer_bandwidth_rad_s: 11.3
      observer_damping: 0.716
      direct_share: 1.0
      slow_bandwidth_rad_s: 4.83
      lead: 0.0
    model:
      delay_s: 0.008
      heading_smoothing_s: 0.0235
    position:
      bandwidth_rad_s: [2.52, 2.52, 2.54]
      observer_bandwidth_rad_s: 10.1
