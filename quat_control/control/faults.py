"""Every fault, and the one table of what it leads to. docs/safety.md is made from this."""

from __future__ import annotations

from enum import IntEnum


class Action(IntEnum):
    """In order of severity."""

    WARN = 0
    """Say so, and fly on the rest."""
    HOLD = 1
    """Brake, and stay there until a new command."""
    LAND = 2
    """Land where it is. Commands are ignored."""
    DESCEND = 3
    """Brake by dead reckoning, and come down blind."""
    STOP = 4
    """Stop the motors."""


NO_IMU = "no IMU"
IMU_FROZEN = "the IMU is frozen"
GYRO_STUCK = "the gyro's {} axis is stuck"
GYRO_REVERSED = "the gyro's {} axis is reversed"
GYRO_DISAGREES = "the gyro's {} axis disagrees with the orientation"
ORIENTATION_FROZEN = "the IMU's orientation is frozen"
ORIENTATION_WRONG = "the IMU's orientation turned while the gyro did not"
ACCEL_STUCK = "the accelerometer is stuck or clipped"
ACCEL_NUMB = "the accelerometer does not feel the thrust"
ACCEL_BIASED = "the accelerometer disagrees with the fix and the thrust"

NO_POSITION = "no position"
FIX_FROZEN = "the fix is frozen"
FIX_LATE = "the fix is late"
FIX_JUMPED = "the fix jumped"
FIX_DETACHED = "the fix does not follow the vehicle"
FIX_DIVERGES = "the fix disagrees with the IMU and the thrust"
FIX_DRIFTS = "the fix's position drifts from its velocity"
FIX_VELOCITY = "the fix's velocity is wrong"
FIX_HEADING = "the fix's heading turned while the gyro did not"
FIX_TILT = "the fix and the IMU disagree on tilt"

ROTOR_DEAD = "rotor_{} is dead"
ROTOR_WEAK = "rotor_{} is weak"
ROTOR_LOST = "a rotor has failed"

NO_COMMAND = "commands stopped"
UNBIDDEN_CLIMB = "climbing with no command"
FELL = "it fell while idling"
FENCED = "the fence holds the target back"
BREACH = "outside the fence"
STAYS_OUTSIDE = "it cannot get back inside the fence"
ERROR_GROWS = "the tracking error keeps growing"
ERROR_STILL_GROWS = "it cannot hold its place"
SOFTENED = "the gains were softened after an oscillation"
OSCILLATES = "it oscillates on the softest gains"
THRUST_LOW = "thrust is running out"
THRUST_GONE = "too little thrust is left to fly on"
BATTERY_LOW = "the battery is low"
BATTERY_EMPTY = "the battery is nearly empty"
BATTERY_SILENT = "the battery's readings stopped"
BLIND_TOO_LONG = "the blind descent ran out of time"
TAKEOFF_TIPPED = "it tipped over on take-off"
TAKEOFF_STUCK = "it did not lift off"
CRASHED = "crashed"

PATH_THRUST_HIGH = "the trajectory needs more thrust than the rotors have"
PATH_THRUST_LOW = "the trajectory needs less thrust than the rotors give at idle"
PATH_LEAN = "the trajectory leans past position.max_lean_deg"
PATH_TILT = "the trajectory tilts past safety.max_tilt_deg"
PATH_TILT_RATE = "the trajectory tilts faster than the vehicle can"
PATH_YAW_RATE = "the trajectory turns faster than yaw.max_rate_rad_s"

ACTIONS = {
    NO_IMU: Action.STOP,
    IMU_FROZEN: Action.STOP,
    GYRO_STUCK: Action.WARN,
    GYRO_REVERSED: Action.WARN,
    GYRO_DISAGREES: Action.WARN,
    ORIENTATION_FROZEN: Action.WARN,
    ORIENTATION_WRONG: Action.WARN,
    ACCEL_STUCK: Action.WARN,
    ACCEL_NUMB: Action.WARN,
    ACCEL_BIASED: Action.WARN,
    NO_POSITION: Action.DESCEND,
    FIX_FROZEN: Action.WARN,
    FIX_LATE: Action.WARN,
    FIX_JUMPED: Action.HOLD,
    FIX_DETACHED: Action.WARN,
    FIX_DIVERGES: Action.WARN,
    FIX_DRIFTS: Action.WARN,
    FIX_VELOCITY: Action.WARN,
    FIX_HEADING: Action.WARN,
    FIX_TILT: Action.WARN,
    ROTOR_DEAD: Action.WARN,
    ROTOR_WEAK: Action.WARN,
    ROTOR_LOST: Action.LAND,
    NO_COMMAND: Action.HOLD,
    UNBIDDEN_CLIMB: Action.HOLD,
    FELL: Action.HOLD,
    PATH_THRUST_HIGH: Action.WARN,
    PATH_THRUST_LOW: Action.WARN,
    PATH_LEAN: Action.WARN,
    PATH_TILT: Action.WARN,
    PATH_TILT_RATE: Action.WARN,
    PATH_YAW_RATE: Action.WARN,
    FENCED: Action.WARN,
    BREACH: Action.HOLD,
    STAYS_OUTSIDE: Action.LAND,
    ERROR_GROWS: Action.HOLD,
    ERROR_STILL_GROWS: Action.LAND,
    SOFTENED: Action.WARN,
    OSCILLATES: Action.LAND,
    THRUST_LOW: Action.WARN,
    THRUST_GONE: Action.LAND,
    BATTERY_LOW: Action.WARN,
    BATTERY_EMPTY: Action.LAND,
    BATTERY_SILENT: Action.WARN,
    BLIND_TOO_LONG: Action.STOP,
    TAKEOFF_TIPPED: Action.STOP,
    TAKEOFF_STUCK: Action.STOP,
    CRASHED: Action.STOP,
}
"""A fault of the fix that only warns takes that part of the fix away. If no position is left, that
is a fault of its own."""
