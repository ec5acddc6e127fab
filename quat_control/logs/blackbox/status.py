"""What Betaflight or INAV says of its own flight."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from quat_control.logs.blackbox.flight import ERPM, MOTORS, Flight
from quat_control.logs.onboard import (
    BETAFLIGHT_X_DEG,
    Failsafe,
    Maker,
    ModeChange,
    Motors,
    Onboard,
    Switch,
    Text,
    Track,
)
from quat_control.logs.series import RAD_S_PER_RPM, failsafes, mode_changes
from quat_control.vehicle import FEWEST_ROTORS

_LEVELLING = {1: "Angle", 2: "Horizon"}  # By the bit of its switch. The first that is on counts.
_BETAFLIGHT_4_MODES = {27: "Turtle", 7: "GPS rescue", **_LEVELLING}
_INAV_MODES = {8: "Return", 19: "Mission", 9: "Position hold", 3: "Altitude hold", **_LEVELLING}
_FAILSAFE_DISARMS = {1: "failsafe", 5: "crash protection", 6: "runaway takeoff"}
_DISARMS = {2: "throttle timeout", 3: "sticks", 4: "switch", 7: "GPS rescue", **_FAILSAFE_DISARMS}
_DSHOT_ZERO, _DSHOT_STEPS, _LEAST_PWM_US = 48.0, 1999.0, 900.0
_USUAL_POLES = 14.0

Release = tuple[int, int]


def onboard_from(
    flight: Flight, rate_setpoint: Track | None, infer: Callable[[str], None]
) -> Onboard:
    revision = flight.header.get("Firmware revision", "")
    is_inav = "INAV" in revision or flight.main.has("axisRate[0]")
    maker: Maker = "INAV" if is_inav else "Betaflight"
    version = re.search(r"(\d{1,4})\.(\d{1,4})\.\d+", revision, re.A)
    release = (int(version[1]), int(version[2])) if version else None
    motors, found = _motors(flight), []
    if flight.slow and flight.slow.has("failsafePhase"):
        found = failsafes("radio lost", flight.slow.time_s, flight.slow.fields["failsafePhase"])
    texts = []
    for time_s, reason in flight.disarms:
        said = f"disarmed by {_DISARMS.get(reason, f'reason {reason}')}"
        texts.append(Text(time_s, "error" if reason in _FAILSAFE_DISARMS else "info", said))
        if reason in _FAILSAFE_DISARMS:
            found.append(Failsafe(said, time_s))
    start = Switch(float(flight.main.time_s[0]), True)  # Arming starts a log.
    return Onboard(
        maker,
        version[0] if version else "",
        _modes(flight, is_inav, release),
        [start, *(Switch(time_s, False) for time_s, _ in flight.disarms[:1])],
        failsafes=found,
        texts=texts,
        parameters={
            key: numbers[0] if len(numbers := flight.numbers(key)) == 1 else value
            for key, value in flight.header.items()
            if not key.startswith("Field ")
        },
        motors=motors,
        rate_setpoint_rad_s=rate_setpoint,
        rotor_speeds_rad_s=_rotor_speeds(flight, len(motors.names), infer) if motors else None,
        battery_v=_battery(flight, is_inav, release),
    )


def _modes(flight: Flight, is_inav: bool, release: Release | None) -> list[ModeChange]:
    """These are the pilot's switches. Their bits have moved from release to release."""
    if not flight.slow or not flight.slow.has("flightModeFlags") or not release:
        return []
    names = _LEVELLING
    if is_inav and release >= (3, 0):
        names = _INAV_MODES
    elif not is_inav and (4, 2) <= release <= (4, 5):
        names = _BETAFLIGHT_4_MODES

    def name(flags: int) -> str:
        return next((name for bit, name in names.items() if flags >> bit & 1), "Acro")

    return mode_changes(flight.slow.time_s, flight.slow.fields["flightModeFlags"], name)


def _motors(flight: Flight) -> Motors | None:
    if len(names := list(filter(flight.main.has, MOTORS))) < FEWEST_ROTORS:
        return None
    time_s, values = flight.main.track(*names)
    ends = flight.numbers("motorOutput")
    ends = ends or flight.numbers("minthrottle") + flight.numbers("maxthrottle")
    is_pwm = (ends[0] if ends else np.nanmin(values)) >= _LEAST_PWM_US
    if not is_pwm:
        values = np.maximum(values - _DSHOT_ZERO, 0.0) / _DSHOT_STEPS
        ends = [(end - _DSHOT_ZERO) / _DSHOT_STEPS for end in ends]
    return Motors(
        Track(time_s, values),
        "pwm" if is_pwm else "fraction",
        ((ends[0], ends[1]),) * len(names) if len(ends) == 2 else None,
        BETAFLIGHT_X_DEG if len(names) == 4 else None,
    )


def _rotor_speeds(flight: Flight, count: int, infer: Callable[[str], None]) -> Track | None:
    """The log has hundreds of electrical turns a minute: one a rotor's turn and pair of poles."""
    if not flight.main.has(*ERPM[:count]) or not flight.main.fields[ERPM[0]].any():
        return None
    if not (poles := flight.positive("motor_poles")):
        poles = _USUAL_POLES
        infer(f"the motors are taken to have {poles:.0f} poles, as the file does not say")
    return flight.main.track(*ERPM[:count], scale=100.0 / (poles / 2.0) * RAD_S_PER_RPM)


def _battery(flight: Flight, is_inav: bool, release: Release | None) -> Track | None:
    """Before Betaflight 3.1 it is in the converter's own counts, which are not read."""
    if not (name := flight.main.first_of("vbat", "vbatLatest")):
        return None
    unit_v = flight.units.get(name)
    if not unit_v and release and release >= ((2, 0) if is_inav else (3, 1)):
        unit_v = 0.01 if is_inav or release >= (4, 0) else 0.1
    logged = unit_v and flight.main.fields[name].any()
    return flight.main.track(name, scale=unit_v) if unit_v and logged else None
