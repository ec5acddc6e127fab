"""What PX4 says of its own flight: modes, arming, failsafes and setpoints."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quat_control.logs import axes
from quat_control.logs.onboard import Failsafe, ModeChange, Onboard, Switch, Track
from quat_control.logs.px4 import topics as px4
from quat_control.logs.px4.motors import motors_from, rotor_speeds
from quat_control.logs.px4.topics import Topics
from quat_control.logs.series import failsafes, held, indexed, mode_changes, switches

_MODES = {  # By nav_state. 6 to 9 have been given again to other modes, so they stay numbers.
    0: "Manual",
    1: "Altitude",
    2: "Position",
    3: "Mission",
    4: "Hold",
    5: "Return",
    10: "Acro",
    12: "Descend",
    13: "Termination",
    14: "Offboard",
    15: "Stabilized",
    16: "Rattitude",
    17: "Takeoff",
    18: "Land",
    19: "Follow",
    20: "Precision land",
    21: "Orbit",
    22: "VTOL takeoff",
    **{23 + n: f"External {n + 1}" for n in range(8)},
}
_ARMED = 2
# A flag explains a failsafe if it rose at most so long before it, or was logged so long after.
_CAUSE_BEFORE_S, _CAUSE_AFTER_S = 15.0, 0.6


def onboard_from(topics: Topics, infer: Callable[[str], None]) -> Onboard:
    landed, battery = _switches(topics, "vehicle_land_detected", "landed"), None
    if series := topics.find("battery_status", "voltage_v"):
        battery = series.track("voltage_v") if (series.fields["voltage_v"] > 0.0).any() else None
    rates = topics.find("vehicle_rates_setpoint", *px4.RPY)
    motors = motors_from(topics, landed, infer)
    return Onboard(
        "PX4",
        topics.version,
        _modes(topics),
        _armed(topics),
        landed,
        _failsafes(topics),
        topics.texts,
        topics.parameters,
        motors,
        _position_setpoint(topics),
        rates.track(*px4.RPY, scale=axes.FRD_SIGNS) if rates else None,
        rotor_speeds(topics, len(motors.names)) if motors else None,
        battery,
        _hover_thrust(topics),
        _demands(topics),
    )


def _demands(topics: Topics) -> Track | None:
    torque = topics.find("vehicle_torque_setpoint", *indexed("xyz", 3))
    if torque and (thrust := topics.find("vehicle_thrust_setpoint", "xyz[2]")):
        upward = -held(thrust.time_s, thrust.fields["xyz[2]"], torque.time_s)
        return axes.beside(torque.track(*indexed("xyz", 3), scale=axes.FRD_SIGNS), upward)
    old = topics.find("actuator_controls_0", *indexed("control", 4))  # Until 1.13.
    return old.track(*indexed("control", 4), scale=axes.DEMAND_SIGNS) if old else None


def _hover_thrust(topics: Topics) -> float | None:
    series = topics.find("hover_thrust_estimate", "hover_thrust", "valid")
    valid = series.fields["hover_thrust"][series.fields["valid"] != 0] if series else ()
    return float(np.median(valid)) if len(valid) else None


def _switches(topics: Topics, topic: str, name: str) -> list[Switch]:
    series = topics.find(topic, name)
    return switches(series.time_s, series.fields[name]) if series else []


def _modes(topics: Topics) -> list[ModeChange]:
    if not (status := topics.find("vehicle_status", "nav_state")):
        return []
    return mode_changes(
        status.time_s, status.fields["nav_state"], lambda code: _MODES.get(code, f"mode {code}")
    )


def _armed(topics: Topics) -> list[Switch]:
    if armed := _switches(topics, "actuator_armed", "armed"):
        return armed
    status = topics.find("vehicle_status", "arming_state")
    return switches(status.time_s, status.fields["arming_state"] == _ARMED) if status else []


def _failsafes(topics: Topics) -> list[Failsafe]:
    found, rises = [], []
    for series in topics.series:
        for flag in filter(series.has, px4.FAILURES):
            found += failsafes(px4.FAILURES[flag], series.time_s, series.fields[flag])
        for flag in filter(series.has, px4.CAUSES):  # Many are set all along, and do no harm.
            rows = 1 + np.flatnonzero(np.diff(series.fields[flag].astype(float)) > 0.0)
            rises += [(time_s, px4.CAUSES[flag]) for time_s in series.time_s[rows].tolist()]
    if status := topics.find("vehicle_status", "failsafe"):
        for failsafe in failsafes("failsafe", status.time_s, status.fields["failsafe"]):
            start_s = failsafe.from_s
            near = (name for t, name in rises if -_CAUSE_AFTER_S <= start_s - t <= _CAUSE_BEFORE_S)
            found.append(failsafe._replace(name=", ".join(dict.fromkeys(near)) or failsafe.name))
    return sorted(found, key=lambda failsafe: failsafe.from_s)


def _position_setpoint(topics: Topics) -> Track | None:
    for topic, names in (
        ("vehicle_local_position_setpoint", px4.POSITION),
        ("trajectory_setpoint", px4.POSITION),
        ("trajectory_setpoint", indexed("position", 3)),
    ):
        if series := topics.find(topic, *names):
            return axes.enu_from_ned(series.track(*names))
    return None
