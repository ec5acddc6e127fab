# The x500, holding its place against wind and loads.
# These gains were tuned in simulation and have never flown: see docs/paths.md.
/**:
  ros__parameters:
    tilt:
      angle_gain: 10.0
      rate_gain: 21.0
      observer_bandwidth_rad_s: 70.0
      observer_damping: 0.7
      direct_share: 0.5
      slow_bandwidth_rad_s: 15.0
      braking_rad_s2: 62.0
    model:
      heading_smoothing_s: 0.05
    position:
      bandwidth_rad_s: [4.2, 4.2, 4.4]
      force_bandwidth_rad_s: 32.0
    rotor_failure:
      action: obey
