"""The table of docs/safety.md. The actions are the code's; the sentences are kept here."""

from __future__ import annotations

from quat_control.control import faults

_REARM = "Disarm, then arm."
_COMMAND = "Any command."
_FINAL = "None in this flight."
_FROM_ORIENTATION = "That rate is taken from the orientation."
_OWN_ATTITUDE = "Our own estimate takes over."
_ON_MODEL = "The thrust model takes over."
_FOUND_AGAIN = "A leap of the fix, as when a tracker finds it again; or disarming."

SENTENCES = {
    # Fault: how it is found, and its way back.
    faults.NO_IMU: (
        "No usable sample for `imu_timeout_s`, and up to 0.1 s more.",
        "Flight resumes if samples return within `imu_resume_s`. Later, it is disarmed.",
    ),
    faults.IMU_FROZEN: (
        "All three rates and the orientation repeat for 0.03 s. The motors stop after "
        "`imu_timeout_s`.",
        "As for no IMU.",
    ),
    faults.GYRO_STUCK: (
        f"A noisy axis repeats to the last bit for 0.03 s. {_FROM_ORIENTATION}",
        "It changes.",
    ),
    faults.GYRO_REVERSED: (
        f"It mirrors the orientation's turn in three checks running. {_FROM_ORIENTATION}",
        "They agree for 2 s, and then in a turn.",
    ),
    faults.GYRO_DISAGREES: (
        f"They differ by 0.25 rad/s and 30% for 0.4 s. {_FROM_ORIENTATION}",
        "They agree for 2 s.",
    ),
    faults.ORIENTATION_FROZEN: (
        f"It repeats while the gyro turns 3 deg. {_OWN_ATTITUDE}",
        "It changes.",
    ),
    faults.ORIENTATION_WRONG: (
        "It leaps 10 deg about anything but the vertical, or drifts 3 deg from both gyro and fix. "
        + _OWN_ATTITUDE,
        "Disarming.",
    ),
    faults.ACCEL_STUCK: (f"A noisy axis repeats for 0.1 s. {_ON_MODEL}", "It changes."),
    faults.ACCEL_NUMB: (
        f"It reads under a quarter of the thrust for 0.15 s. {_ON_MODEL}",
        "It feels it for 5 s.",
    ),
    faults.ACCEL_BIASED: (
        f"It loses [the vote](estimator.md#the-vote). {_ON_MODEL}",
        "It agrees for 5 s.",
    ),
    faults.NO_POSITION: (
        "No credible fix for `position_timeout_s`, or the fixes are shown to be false.",
        "A fix that returns is held. Any command then resumes.",
    ),
    faults.FIX_FROZEN: (
        "A noisy coordinate repeats for 0.15 s in the air. Such fixes are not used.",
        "It changes.",
    ),
    faults.FIX_LATE: (
        "Fixes come, but are older than `position_timeout_s`. They are not used.",
        "One comes in time.",
    ),
    faults.FIX_JUMPED: (
        "Its position fails the gate for 0.25 s, and is [tried](estimator.md#the-trial-of-a-jump). "
        "A velocity command flies on.",
        "A new command, in the new frame.",
    ),
    faults.FIX_DETACHED: ("After a jump, it does not show the vehicle's hop.", _FOUND_AGAIN),
    faults.FIX_DIVERGES: (
        "It loses the vote; or, with no accelerometer, shows a wind near the most that a lean "
        "could hold.",
        _FOUND_AGAIN,
    ),
    faults.FIX_DRIFTS: (
        "The two part, and the IMU sides with the velocity. Only that is used.",
        "They agree for 3 s.",
    ),
    faults.FIX_VELOCITY: (
        "It fails its gate for 0.3 s, or parts from the positions, which are then used alone.",
        "Disarming.",
    ),
    faults.FIX_HEADING: (
        "It is 15 deg from ours for 0.2 s, in the air. The IMU's heading is kept.",
        "It agrees, or the vehicle is down. If positions stray too, the frame is taken to have "
        "turned, as in a jump.",
    ),
    faults.FIX_TILT: ("They are 30 deg apart. The fix gives no heading.", "They agree."),
    faults.ROTOR_DEAD: (
        "It gives under a third of its thrust: see [rotor failure](rotor-failure.md). It is idled.",
        "Arming again.",
    ),
    faults.ROTOR_WEAK: ("It gives under 85%. It is spared.", "It gives more for 0.5 s."),
    faults.ROTOR_LOST: ("Either of those, if `rotor_failure.action` is `land`.", _FINAL),
    faults.NO_COMMAND: (
        "No attitude, thrust or velocity command for `command_timeout_s`.",
        _COMMAND,
    ),
    faults.UNBIDDEN_CLIMB: (
        "Armed at hover thrust and left alone, it rises 1 m; or at 1.5 m/s, with no position.",
        _COMMAND,
    ),
    faults.FELL: (
        "[The land detector](#on-the-ground) feels a fall. A landing is taken up again.",
        _COMMAND,
    ),
    faults.PATH_THRUST_HIGH: (
        "Its smoothed acceleration does, at the hover thrust that was learnt.",
        "The next command.",
    ),
    faults.PATH_THRUST_LOW: ("It falls almost freely.", "The next command."),
    faults.PATH_LEAN: (
        "Its thrust would lean further. Never on a tilt-rotor.",
        "The next command.",
    ),
    faults.PATH_TILT: (
        "Its thrust, or a tilt-rotor's orientation, would tilt further.",
        "The next command.",
    ),
    faults.PATH_TILT_RATE: (
        "Its jerk, or a tilt-rotor's orientation, needs a faster turn.",
        "The next command.",
    ),
    faults.PATH_YAW_RATE: ("Its heading does, over 0.1 s.", "The next command."),
    faults.FENCED: ("The target would pass the fence, and brakes for it.", "A target inside."),
    faults.BREACH: (
        "The vehicle is 0.5 m outside. It flies back to the fence.",
        "A position command; an attitude command once it is back.",
    ),
    faults.STAYS_OUTSIDE: ("It has not gained 0.5 m on the fence in 5 s.", _FINAL),
    faults.ERROR_GROWS: (
        "Over 0.9 m from its target, it recedes at 0.3 m/s for `astray_time_s`, unbraked.",
        "A new command, after a pause in any stream.",
    ),
    faults.ERROR_STILL_GROWS: ("The same, while it holds or lands.", _FINAL),
    faults.SOFTENED: (
        "Six regular swings past 0.5 rad/s that no command explains, or three past 4 rad/s. Each "
        "time, 62% of the gains is left, or 38% if it was violent. See `soften_gains`.",
        "Disarming.",
    ),
    faults.OSCILLATES: ("The same, with 25% left. Attitude mode is left to its pilot.", _FINAL),
    faults.THRUST_LOW: (
        "Hover takes over `warn_hover_thrust`, or a forced landing is under 10 s away.",
        "The reserve returns.",
    ),
    faults.THRUST_GONE: (
        "Hover takes over `max_hover_thrust`, or by its trend will within 6 s of touching down. "
        "Attitude mode only gets the warning.",
        _FINAL,
    ),
    faults.BATTERY_LOW: (
        "[Its readings](ros.md#the-battery) are under `battery.warn_charge` or "
        "`battery.warn_cell_v` for `battery.time_s`.",
        "A better reading, once disarmed.",
    ),
    faults.BATTERY_EMPTY: (
        "The same, under `battery.land_charge` or `battery.land_cell_v`. Arming is refused.",
        _FINAL,
    ),
    faults.BATTERY_SILENT: (
        "One came, and then no usable one for `battery.timeout_s`.",
        "A usable reading.",
    ),
    faults.BLIND_TOO_LONG: ("[Its thrust has ebbed away](#the-blind-descent).", _REARM),
    faults.TAKEOFF_TIPPED: (
        "It tilts `crash_tilt_deg` more than its target, before it is 2 s off the ground, or 1 m "
        "up and steady.",
        _REARM,
    ),
    faults.TAKEOFF_STUCK: (
        "The fixes show no lift-off after 1 s at 90% of full thrust, or it stays under 0.15 m for"
        " 2 s with one rotor at 90%.",
        _REARM,
    ),
    faults.CRASHED: ("It is [held up, on its side](#limits), for `crash_time_s`.", _REARM),
}


def fault_table() -> str:
    lines = ["| Fault | Action | How it is found | Way back |", "|---|---|---|---|"]
    for fault, action in faults.ACTIONS.items():
        found, back = SENTENCES[fault]
        lines.append(f"| {fault.format('x, y or z')} | {action.name.lower()} | {found} | {back} |")
    return "\n".join(lines) + "\n"
