# The racer, flown hard: any lean, and on after a rotor fails.
# These gains were tuned in simulation and have never flown: see docs/paths.md.
/**:
  ros__parameters:
    tilt:
      angle_gain: 11.5
      rate_gain: 25.0
      observer_bandwidth_rad_s: 70.0
      lead: 0.0
      braking_rad_s2: 200.0
      max_rate_rad_s: 16.0
    model:
      heading_smoothing_s: 0.05
    position:
      bandwidth_rad_s: [5.0, 5.0, 5.0]
      force_bandwidth_rad_s: 30.0
      max_lean_deg: 180.0
    safety:
      max_tilt_deg: 180.0
    rotor_failure:
      action: obey
