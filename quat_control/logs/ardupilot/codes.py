"""What ArduCopter's numbers for modes, events and errors stand for."""

from __future__ import annotations

import re

_MODES = {
    0: "Stabilize",
    1: "Acro",
    2: "AltHold",
    3: "Auto",
    4: "Guided",
    5: "Loiter",
    6: "RTL",
    7: "Circle",
    9: "Land",
    11: "Drift",
    13: "Sport",
    14: "Flip",
    15: "AutoTune",
    16: "PosHold",
    17: "Brake",
    18: "Throw",
    19: "Avoid_ADSB",
    20: "Guided_NoGPS",
    21: "Smart_RTL",
    22: "FlowHold",
    23: "Follow",
    24: "ZigZag",
    25: "SystemID",
    27: "Auto RTL",
    28: "Turtle",
}
MANUAL_THROTTLE = {"Stabilize", "Acro", "Drift", "Flip", "SystemID", "Turtle"}
ARMED_BY_EVENT = {10: True, 11: False}
LANDED_BY_EVENT = {18: True, 28: False}
FAILSAFES = {  # By the subsystem of an ERR message. Its code is 0 once the fault has cleared.
    5: "radio lost",
    6: "low battery",
    7: "GPS lost",
    8: "ground station lost",
    9: "geofence",
    12: "crash check",
    15: "parachute",
    17: "estimator failsafe",
    19: "processor overload",
    20: "aircraft near",
    23: "terrain data lost",
    25: "thrust loss",
    26: "sensor failsafe",
    29: "vibration failsafe",
    30: "internal error",
    31: "dead reckoning",
}
OTHER_ERRORS = {
    1: "main loop",
    2: "radio",
    3: "compass",
    4: "optical flow",
    10: "change of mode",
    11: "GPS",
    13: "flip",
    16: "estimator variance",
    18: "barometer",
    21: "terrain",
    22: "navigation",
    24: "change of estimator",
}
_FIRMWARE = re.compile(r"(?:Ardu|APM:)(Copter|Plane|Rover|Sub) V(\S+)")
_UNKNOWN_MODE = 255


def mode_name(number: int, copter: bool) -> str:
    return _MODES[number] if copter and number in _MODES else f"mode {number}"


def mode_number(cell: str) -> float:
    """A text log gives a mode by its name."""
    numbers = {re.sub("[_ ]", "", name).lower(): number for number, name in _MODES.items()}
    if cell[:1].isdigit():
        return float(cell)
    return numbers.get(re.sub("[_ ]", "", cell).lower(), _UNKNOWN_MODE)


def firmware(texts: list[str]) -> tuple[str, str]:
    """Return the kind of vehicle and the version, from what it says at boot. Either may be ''."""
    found = next(filter(None, map(_FIRMWARE.search, texts)), None)
    return (found[1], found[2]) if found else ("", "")
