# The racer, flown hard: any lean, and on after a rotor fails.
# These gains were tuned in simulation and have never flown: see docs/paths.md.
/**:
  ros__parameters:
    tilt:
      angle_gain: 12.4
      rate_gain: 26.5
      feed_forward: 0.0
      observer_bandwidth_rad_s: 42.0
      direct_share: 0.35
      slow_bandwidth_rad_s: 12.0
      lead: 0.5
      braking_rad_s2: 200.0
      max_rate_rad_s: 16.0
    model:
      heading_smoothing_s: 0.05
    position:
      bandwidth_rad_s: [4.9, 4.9, 5.8]
      force_bandwidth_rad_s: 38.0
      force_noise_m_s2: 0.24
      easing_s: 0.03
      max_lean_deg: 180.0
    safety:
      max_tilt_deg: 180.0
    rotor_failure:
      action: obey
