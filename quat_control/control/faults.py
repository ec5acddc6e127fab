"""Every fault, and the one table of what it leads to. docs/safety.md is made from this."""

from __future__ import annotations

from enum import IntEnum
from typing import Final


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


NO_IMU: Final = "no IMU"
IMU_FROZEN: Final = "the IMU is frozen"
GYRO_STUCK: Final = "the gyro's {} axis is stuck"
GYRO_REVERSED: Final = "the gyro's {} axis is reversed"
GYRO_DISAGREES: Final = "the gyro's {} axis disagrees with the orientation"
ORIENTATION_FROZEN: Final = "the IMU's orientation is frozen"
ORIENTATION_WRONG: Final = "the IMU's orientation turned while the gyro did not"
ACCEL_STUCK: Final = "the accelerometer is stuck or clipped"
ACCEL_NUMB: Final = "the accelerometer does not feel the thrust"
ACCEL_BIASED: Final = "the accelerometer disagrees with the fix and the thrust"

NO_POSITION: Final = "no position"
FIX_FROZEN: Final = "the fix is frozen"
FIX_LATE: Final = "the fix is late"
FIX_JUMPED: Final = "the fix jumped"
FIX_DETACHED: Final = "the fix does not follow the vehicle"
FIX_DIVERGES: Final = "the fix disagrees with the IMU and the thrust"
FIX_DRIFTS: Final = "the fix's position drifts from its velocity"
FIX_VELOCITY: Final = "the fix's velocity is wrong"
FIX_HEADING: Final = "the fix's heading turned while the gyro did not"
FIX_TILT: Final = "the fix and the IMU disagree on tilt"

ROTOR_DEAD: Final = "rotor_{} is dead"
ROTOR_WEAK: Final = "rotor_{} is weak"
ROTOR_LOST: Final = "a rotor has failed"

NO_COMMAND: Final = "commands stopped"
UNBIDDEN_CLIMB: Final = "climbing with no command"
FELL: Final = "it fell while idling"
FENCED: Final = "the fence holds the target back"
BREACH: Final = "outside the fence"
STAYS_OUTSIDE: Final = "it cannot get back inside the fence"
ERROR_GROWS: Final = "the tracking error keeps growing"
ERROR_STILL_GROWS: Final = "it cannot hold its place"
SOFTENED: Final = "the gains were softened after an oscillation"
OSCILLATES: Final = "it oscillates on the softest gains"
THRUST_LOW: Final = "thrust is running out"
THRUST_GONE: Final = "too little thrust is left to fly on"
BATTERY_LOW: Final = "the battery is low"
BATTERY_EMPTY: Final = "the battery is nearly empty"
BATTERY_SILENT: Final = "the battery's readings stopped"
BLIND_TOO_LONG: Final = "the blind descent ran out of time"
TAKEOFF_TIPPED: Final = "it tipped over on take-off"
TAKEOFF_STUCK: Final = "it did not lift off"
CRASHED: Final = "crashed"

PATH_THRUST_HIGH: Final = "the trajectory needs more thrust than the rotors have"
PATH_THRUST_LOW: Final = "the trajectory needs less thrust than the rotors give at idle"
PATH_LEAN: Final = "the trajectory leans past position.max_lean_deg"
PATH_TILT: Final = "the trajectory tilts past safety.max_tilt_deg"
PATH_TILT_RATE: Final = "the trajectory tilts faster than the vehicle can"
PATH_YAW_RATE: Final = "the trajectory turns faster than yaw.max_rate_rad_s"

ACTIONS: Final = {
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
