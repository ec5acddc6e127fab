# The x500, holding its place against wind and loads.
# These gains were tuned in simulation and have never flown: see docs/paths.md.
/**:
  ros__parameters:
    tilt:
      angle_gain: 12.6
      rate_gain: 25.0
      feed_forward: 0.0
      observer_bandwidth_rad_s: 38.0
      direct_share: 0.45
      slow_bandwidth_rad_s: 10.0
      lead: 0.2
      braking_rad_s2: 62.0
    model:
      heading_smoothing_s: 0.05
    position:
      bandwidth_rad_s: [4.25, 4.25, 4.5]
      force_bandwidth_rad_s: 54.0
      force_noise_m_s2: 0.25
      easing_s: 0.22
    rotor_failure:
      action: obey
