"""What to do, on the ground, about each fault that the controller can report."""

from __future__ import annotations

from quat_control.control import faults
from quat_control.vehicle import MOST_ROTORS

_DRIVER = "Check the IMU's driver, cable and power."
_GYRO = "Check the IMU, and the signs and units of its driver. Do not fly it again as it is."
_ORIENTATION = "Check the IMU's own filter, or fly on ours with `estimator.source: raw`."
_TRACKER = "Check that the source of `odom` or `pose` keeps sight of the vehicle."
_FENCE = "Stay inside, or widen `safety.fence_distance_m` and `safety.fence_height_m`."
_PUSHED = (
    "Look for an oscillation, too much wind for `position.max_lean_deg`, too little thrust, or "
    "fixes with a wrong heading."
)
_THRUST = "Charge the battery, or take off weight. Check the vehicle file's mass and top speed."
_SLOWER = "Fly the path more slowly, or round its corners."
_MEASURE = "Measure the vehicle with `quat-control identify`, and check the link's delay."

_CHECK_ROTOR = "Check that rotor's propeller, motor, speed controller and wiring before flying."
_REMEDIES = {
    faults.NO_IMU: f"{_DRIVER} `safety.imu_timeout_s` sets how long a gap may be.",
    faults.IMU_FROZEN: f"{_DRIVER} It went on sending one sample, with new stamps.",
    faults.GYRO_STUCK: f"{_DRIVER} If the vehicle turned fast, widen the gyro's range.",
    faults.GYRO_REVERSED: _GYRO,
    faults.GYRO_DISAGREES: _GYRO,
    faults.ORIENTATION_FROZEN: _ORIENTATION,
    faults.ORIENTATION_WRONG: _ORIENTATION,
    faults.ACCEL_STUCK: "Widen the accelerometer's range, and mount the IMU softly.",
    faults.ACCEL_NUMB: "It must read +9.8 m/s^2 upward at rest: check its unit and signs.",
    faults.ACCEL_BIASED: "Vibration shifts an accelerometer: mount it softly, and calibrate it.",
    faults.NO_POSITION: "Check the source of `odom` or `pose`, and `safety.position_timeout_s`.",
    faults.FIX_FROZEN: f"{_TRACKER} When it has none, it should fall silent, and not repeat.",
    faults.FIX_LATE: "Check the fixes' link, and that they are stamped by the IMU's clock.",
    faults.FIX_JUMPED: (
        "Find why the source of `odom` or `pose` restarted or moved its origin. Commands must "
        "then be given in the new frame."
    ),
    faults.FIX_DETACHED: f"{_TRACKER} Remove stray markers, and bodies with a like pattern.",
    faults.FIX_DIVERGES: (
        f"{_TRACKER} Carry it along each axis by hand, and check the signs, scale and heading."
    ),
    faults.FIX_DRIFTS: "Check the estimator behind `odom`: it moved at another speed than it gave.",
    faults.FIX_VELOCITY: "The twist of `odom` must be in body axes. Mend it, or send `pose` alone.",
    faults.FIX_HEADING: (
        "Make the markers' pattern less symmetric, or look for what disturbs the compass."
    ),
    faults.FIX_TILT: "Check `estimator.mounting_rpy_deg`, and the frame of the fixes.",
    faults.ROTOR_DEAD: _CHECK_ROTOR,
    faults.ROTOR_WEAK: _CHECK_ROTOR,
    faults.ROTOR_LOST: _CHECK_ROTOR,
    faults.NO_COMMAND: "Keep the commands coming, or raise `safety.command_timeout_s`.",
    faults.UNBIDDEN_CLIMB: (
        "Arming gave it hover thrust, which lifted it. Check the vehicle file's mass and motors; "
        "to idle on arming, set `safety.arm_idle: always`."
    ),
    faults.FELL: "It was idling off the ground. Check `safety.arm_idle` and where it was armed.",
    faults.PATH_THRUST_HIGH: _SLOWER,
    faults.PATH_THRUST_LOW: "Make it drop more gently.",
    faults.PATH_LEAN: f"{_SLOWER} Or raise `position.max_lean_deg`.",
    faults.PATH_TILT: f"{_SLOWER} Or raise `safety.max_tilt_deg`.",
    faults.PATH_TILT_RATE: _SLOWER,
    faults.PATH_YAW_RATE: "Turn its heading more slowly, or raise `yaw.max_rate_rad_s`.",
    faults.FENCED: _FENCE,
    faults.BREACH: _FENCE,
    faults.STAYS_OUTSIDE: _PUSHED,
    faults.ERROR_GROWS: _PUSHED,
    faults.ERROR_STILL_GROWS: _PUSHED,
    faults.SOFTENED: _MEASURE,
    faults.OSCILLATES: f"{_MEASURE} Look for a loose IMU or load.",
    faults.THRUST_LOW: _THRUST,
    faults.THRUST_GONE: _THRUST,
    faults.BLIND_TOO_LONG: (
        "Nothing showed the ground. Give it a working accelerometer, or disarm once it is down."
    ),
    faults.TAKEOFF_TIPPED: (
        "With the propellers off, check the rotors' order and spin, and the yaw in "
        "`estimator.mounting_rpy_deg`. Then check each propeller."
    ),
    faults.TAKEOFF_STUCK: "Check the propellers' fit and hand, the weight, and that it is free.",
    faults.CRASHED: "Inspect the vehicle, and look at the seconds before it in the charts.",
}
_DETAILS = (*"xyz", *range(MOST_ROTORS))  # The axis or the rotor that a fault may name.
_BY_NAME = {fault.format(one): text for fault, text in _REMEDIES.items() for one in _DETAILS}
# What is reported beside the table of faults, by a word of it.
_BY_WORD = {
    "readings stopped": "Check the node that publishes `battery`, and `battery.timeout_s`.",
    "battery": "Charge or change it. If it was full, check `battery.cells` and its limits.",
    "excitation": "Hover higher, in calm air, or lower `excite.strength`.",
    "IMU": _REMEDIES[faults.NO_IMU],
    "joints": "Ask for less tilt, or check the joints' limits in the vehicle file.",
    "waits": "Land and disarm, so that the change takes effect.",
}


def remedy(fault: str) -> str:
    return _BY_NAME.get(fault) or next((t for word, t in _BY_WORD.items() if word in fault), "")
