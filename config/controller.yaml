# Every parameter of the controller, with its default for the x500. Defaults follow from the
# vehicle, so copy only the lines that you change. Written by `make docs`.
/**:
  ros__parameters:
    tilt:
      # Turn rate asked for per radian of a small error. (0.1 to 50 1/s)
      angle_gain: 6.377
      # Deceleration planned for the end of a large turn. (0.05 to 2000 rad/s^2)
      braking_rad_s2: 56.01
      # Fastest turn asked for. (0.1 to 35 rad/s)
      max_rate_rad_s: 6.0
      # Bandwidth of the rate loop. Start above 2 x angle_gain; less needs a well-known vehicle.
      # (0.5 to 200 1/s)
      rate_gain: 14.49
      # Share of the wanted rate's own change that is fed forward. (0 to 1)
      feed_forward: 0.3
      # Higher rejects gusts sooner but passes more gyro noise. (0.5 to 500 rad/s)
      observer_bandwidth_rad_s: 57.97
      # Higher trusts the gyro more and moves the disturbance more slowly. (0.2 to 10)
      observer_damping: 1.0
      # Share of the estimated disturbance that is cancelled at once. (0 to 1)
      direct_share: 0.4
      # How soon the rest of the disturbance is cancelled. (0.5 to 200 rad/s)
      slow_bandwidth_rad_s: 14.49
      # Overdrives the motors so that they seem 1 + lead times as quick. (0 to 5)
      lead: 0.0
    yaw:
      # Turn rate asked for per radian of a small error. (0.1 to 50 1/s)
      angle_gain: 2.173
      # Deceleration planned for the end of a large turn. (0.05 to 2000 rad/s^2)
      braking_rad_s2: 2.332
      # Fastest turn asked for. (0.1 to 35 rad/s)
      max_rate_rad_s: 2.0
      # Bandwidth of the rate loop. Start above 2 x angle_gain; less needs a well-known vehicle.
      # (0.5 to 200 1/s)
      rate_gain: 4.829
      # Share of the wanted rate's own change that is fed forward. (0 to 1)
      feed_forward: 0.3
      # Higher rejects gusts sooner but passes more gyro noise. (0.5 to 500 rad/s)
      observer_bandwidth_rad_s: 7.726
      # Higher trusts the gyro more and moves the disturbance more slowly. (0.2 to 10)
      observer_damping: 1.0
      # Share of the estimated disturbance that is cancelled at once. (0 to 1)
      direct_share: 1.0
      # How soon the rest of the disturbance is cancelled. (0.5 to 200 rad/s)
      slow_bandwidth_rad_s: 4.829
      # Overdrives the motors so that they seem 1 + lead times as quick. (0 to 5)
      lead: 0.0
    model:
      # Delay from IMU sample to motors that the predictor bridges. (0 to 0.1 s)
      delay_s: 0.008
      # Roll, pitch and yaw response to torque, relative to the vehicle file's. Higher makes the
      # commands gentler. (three numbers, each 0.1 to 10)
      b0_scale: [1.0, 1.0, 1.0]
      # Learn the roll and pitch response in commanded turns, from 0.4 to 2.5 times b0_scale. For
      # ladrc1 only, and only where the delay and the motor lag are well known. (true or false)
      learn_b0: false
      # Over this time the gyro is trusted above a noisy heading. 0: off. (0 to 0.5 s)
      heading_smoothing_s: 0.0
    law:
      # The rate law. (one of ladrc1, ladrc2, han, pid_eso, pid)
      kind: ladrc1
      # ladrc2, han, pid_eso: observer bandwidth over sqrt(observer_bandwidth_rad_s x rate_gain).
      # (0.1 to 3)
      observer_scale: 0.85
      # ladrc2, han: bandwidth of the acceleration loop over the motors'. (0.3 to 3)
      accel_gain: 1.4
      # han: largest jerk, in units of braking_rad_s2 per motor lag. (0.2 to 10)
      han_jerk: 1.0
      # han: time constant of the tracking differentiator x rate_gain. (0.05 to 2)
      han_smoothing: 0.5
      # han: the observer discounts gyro surprises larger than this. (0.01 to 10 rad/s)
      han_linear_rad_s: 0.2
      # pid, pid_eso: P over rate_gain. (0.1 to 5)
      pid_p: 1.3
      # pid: I over P x rate_gain. (0 to 2)
      pid_i: 0.3
      # pid, pid_eso: D, on the angular acceleration. (0 to 2)
      pid_d: 0.2
      # pid_eso: I over P x rate_gain. The observer already removes offsets. (0 to 2)
      pid_eso_i: 0.0
    filter:
      # Cut-off of the gyro's low-pass. 0 is off; under 5 counts as 5. (0 to 500 Hz)
      lowpass_hz: 0.0
      # Centres of three notches. 0 is off; under 5 counts as 5. (three numbers, each 0 to 500 Hz)
      notch_hz: [0.0, 0.0, 0.0]
      # Width of each notch at -3 dB. More than its centre counts as its centre. (three numbers,
      # each 0.5 to 200 Hz)
      notch_width_hz: [15.0, 15.0, 15.0]
    joints:
      # Splay a tilt-rotor's thrusters against each other near gimbal lock. It calms the outer
      # joints, for up to 1.4 times the thrust. (true or false)
      lock_fade: false
    position:
      # Bandwidth of the position loop along x, y and z. (three numbers, each 0.1 to 10 rad/s)
      bandwidth_rad_s: [2.319, 2.319, 3.014]
      # With no accelerometer to use, higher rejects wind sooner but passes more position noise.
      # (0.2 to 50 rad/s)
      observer_bandwidth_rad_s: 9.275
      # With one, higher rejects wind sooner but passes more vibration. 0: use only the fixes. (0 to
      # 200 rad/s)
      force_bandwidth_rad_s: 23.19
      # While the force changes by less, it is followed an eighth as fast, for quiet. 0: never. (0
      # to 2 m/s^2)
      force_noise_m_s2: 0.0
      # Each fix's correction is let in over this time. Lower holds tighter, with more noise. (0.01
      # to 0.5 s)
      easing_s: 0.15
      # Horizontal speed limit of pose and velocity commands. (0.1 to 30 m/s)
      max_speed_m_s: 3.0
      # Vertical speed limit of pose and velocity commands. (0.1 to 10 m/s)
      max_climb_m_s: 1.5
      # Largest lean in position modes, with safety.max_tilt_deg. Past 90, lift may point down. (5
      # to 180 deg)
      max_lean_deg: 35.0
      # How far `takeoff` climbs. (0.2 to 50 m)
      takeoff_height_m: 1.5
      # Descent speed of `land`. In the last 0.5 m it slows by a fifth. (0.1 to 3 m/s)
      landing_speed_m_s: 0.6
      # Damps a load on a cable, by yielding this far for each m/s^2 of its pull. Try 0.1. (0 to 0.3
      # s^2)
      swing_damping_s2: 0.0
    mission:
      # A move is done this near its end, and under this much a second. (0.01 to 10 m)
      arrival_m: 0.1
      # If it is lower than this over home, `return_home` climbs first. (0 to 500 m)
      return_height_m: 1.0
    estimator:
      # Attitude from the IMU's orientation (`imu`), from its gyro and accelerometer (`raw`), or
      # from the first that it has (`auto`). A change waits until disarmed. (one of auto, imu, raw)
      source: auto
      # Roll, pitch and yaw of the IMU in the body, as in a URDF. A change waits until disarmed.
      # (three numbers, each -360 to 360 deg)
      mounting_rpy_deg: [0.0, 0.0, 0.0]
      # Take the heading from `odom` or `pose`. Turn off if they carry no real orientation. (true or
      # false)
      use_pose_heading: true
      # Navigate, and judge the fixes and the ground, by it. Turn off if it is known bad. (true or
      # false)
      use_accelerometer: true
    safety:
      # With no usable IMU sample for this long, the motors stop. (0.02 to 5 s)
      imu_timeout_s: 0.25
      # An IMU that is back within this time resumes; later, it disarms. (0 to 10 s)
      imu_resume_s: 1.0
      # With no fix for this long, position modes go to failsafe. (0.05 to 10 s)
      position_timeout_s: 0.5
      # Attitude, thrust and velocity commands lapse after this long. (0.05 to 3600 s)
      command_timeout_s: 1.0
      # A command of body rates lapses after this long. (0.02 to 10 s)
      rates_timeout_s: 0.3
      # How long a failsafe with no position hovers before it descends. (0 to 60 s)
      blind_hold_s: 3.0
      # Arming is refused past this tilt. (1 to 180 deg)
      arm_max_tilt_deg: 45.0
      # Whether arming only idles the motors. auto: if a fix shows the vehicle at rest on the
      # ground. Otherwise it holds level at hover thrust. (one of auto, always, never)
      arm_idle: auto
      # For arm_idle auto: below this z the vehicle is on the ground. (-10000 to 10000 m)
      ground_height_m: 0.3
      # The vehicle is never asked to tilt further. A tilt-rotor's default is 180. (5 to 180 deg)
      max_tilt_deg: 60.0
      # Height of the fence above the place of arming. (0.5 to 100000 m)
      fence_height_m: 120.0
      # Radius of the fence around the place of arming. (0.5 to 1e+07 m)
      fence_distance_m: 500.0
      # Stuck at more tilt, and tilt error, than this is a crash. On take-off, at once. (15 to 170
      # deg)
      crash_tilt_deg: 40.0
      # How long it must be stuck before the motors stop. 0: never, nor on take-off. (0 to 60 s)
      crash_time_s: 1.5
      # How long it may move away from its target, unbraked. 0: for ever, unbidden too. (0 to 60 s)
      astray_time_s: 1.5
      # Soften the gains while the vehicle oscillates by itself. (true or false)
      soften_gains: true
      # Warn when hovering takes more than this share of full thrust. (0.3 to 2)
      warn_hover_thrust: 0.92
      # Land when it takes more, or in time to be down before it will. (0.3 to 2)
      max_hover_thrust: 0.96
    land:
      # Landed needs less thrust than this share of the learnt hover thrust. (0.05 to 0.8)
      max_thrust: 0.4
      # Landed needs the accelerometer to feel this much, upward. (0.3 to 0.95 g)
      min_support: 0.7
      # Landed needs less vertical speed. (0.05 to 2 m/s)
      max_climb_m_s: 0.3
      # Landed needs a slower turn. (0.05 to 3 rad/s)
      max_rate_rad_s: 0.3
      # All of those must hold for this long. (0.05 to 5 s)
      time_s: 0.25
      # An idling vehicle that feels less than this is falling, and flies. (0.05 to 0.7 g)
      fall_support: 0.4
      # So is one that sinks faster. (0.3 to 10 m/s)
      fall_speed_m_s: 1.5
    battery:
      # Warn below this share of a full charge. 0: never. (0 to 1)
      warn_charge: 0.25
      # Land below this share. 0: never. (0 to 1)
      land_charge: 0.15
      # Warn below this voltage of a cell, under load. 0: never. (0 to 4.4 V)
      warn_cell_v: 3.5
      # Land below this voltage. 0: never. (0 to 4.4 V)
      land_cell_v: 3.3
      # Cells in series. 0: as the message says, or else guessed while disarmed. (a whole number, 0
      # to 32)
      cells: 0
      # How long readings must stay low in flight, so that sag passes. (0 to 60 s)
      time_s: 3.0
      # Warn when no usable reading has come for this long. (0.1 to 600 s)
      timeout_s: 5.0
    rotor_failure:
      # Look for a dead or weak rotor, and fly on the rest. (true or false)
      detect: true
      # Once one is found: land at once, or keep obeying commands. (one of land, obey)
      action: land
    output:
      # Compute everything and command nothing. Turning it off takes over where the vehicle is.
      # (true or false)
      shadow: false
      # What is obeyed. rates: an autopilot's rate loop follows `~/rates`, and ours is idle. (one of
      # motors, rates)
      level: motors
    excite:
      # How long `excite` shakes the vehicle. (9 to 60 s)
      duration_s: 13.0
      # Size of the shaking. At 1 its peaks take up to 60% of the thrust that a rotor can spare.
      # (0.1 to 1.5)
      strength: 1.0
      # It stops past this tilt. (5 to 45 deg)
      max_tilt_deg: 25.0
      # It stops past this turn rate. (0.2 to 6 rad/s)
      max_rate_rad_s: 3.0
      # It stops this far from the position held. (0.1 to 10 m)
      max_drift_m: 1.0
