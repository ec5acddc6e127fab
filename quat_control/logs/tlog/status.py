"""What an autopilot's telemetry says of its flight."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from quat_control.logs import axes
from quat_control.logs.ardupilot import codes
from quat_control.logs.ardupilot.motors import motor_channels, motors_from
from quat_control.logs.onboard import Motors, Onboard, Text, Track, level_of
from quat_control.logs.series import (
    RAD_S_PER_RPM,
    Series,
    failsafes,
    held,
    indexed,
    mode_changes,
    switches,
    whole,
)
from quat_control.logs.tlog.messages import WANTED, Telemetry

_PX4, _NO_AUTOPILOT = 12, 8  # MAV_AUTOPILOT
_COPTERS = (2, 3, 4, 13, 14, 15, 29, 35, 43)  # MAV_TYPE
_ARMED_BIT, _ON_GROUND, _IN_TROUBLE, _FLOAT, _UNKNOWN_MV = 128, 1, (5, 6), 9, 65535
_PX4_MODES = {1: "Manual", 2: "Altitude", 3: "Position", 5: "Acro", 6: "Offboard", 7: "Stabilized"}
_PX4_AUTO = 4
_PX4_AUTO_MODES = {2: "Takeoff", 3: "Hold", 4: "Mission", 5: "Return", 6: "Land", 8: "Follow"}
_BODY_RATES = ("body_roll_rate", "body_pitch_rate", "body_yaw_rate")


def find(telemetry: Telemetry, name: str, *fields: str) -> Series | None:
    series = telemetry.get(name)
    return series if series and series.has(*fields) else None


def onboard_from(telemetry: Telemetry, warn: Callable[[str], None]) -> Onboard:
    beats = find(telemetry, "HEARTBEAT", *WANTED["HEARTBEAT"])
    if beats:
        beats = beats.where(beats.fields["autopilot"] != _NO_AUTOPILOT)
    if not beats or not len(beats.time_s):
        beats = Series("HEARTBEAT", np.empty(0), dict.fromkeys(WANTED["HEARTBEAT"], np.empty(0)))
    time_s, beat = beats.time_s, beats.fields
    px4, copter = _PX4 in beat["autopilot"], not len(time_s) or beat["type"][-1] in _COPTERS
    if not copter:
        warn("the vehicle is no multirotor, and is read as if it were one")
    parameters, texts = _parameters(telemetry, px4), _texts(telemetry)
    name = _px4_mode if px4 else lambda number: codes.mode_name(number, copter)
    landed = []
    if state := find(telemetry, "EXTENDED_SYS_STATE", "landed_state"):
        known = state.where(state.fields["landed_state"] > 0)
        landed = switches(known.time_s, known.fields["landed_state"] == _ON_GROUND)
    motors, speeds = _motors(telemetry, parameters, copter)
    target = find(telemetry, "ATTITUDE_TARGET", *_BODY_RATES)
    return Onboard(
        "PX4" if px4 else "ArduPilot",
        codes.firmware([text.text for text in texts])[1],
        mode_changes(time_s, beat["custom_mode"], name),
        switches(time_s, whole(beat["base_mode"]) & _ARMED_BIT),
        landed,
        failsafes("failsafe", time_s, np.isin(beat["system_status"], _IN_TROUBLE)),
        texts,
        parameters,
        motors,
        _position_setpoint(telemetry),
        target.track(*_BODY_RATES, scale=axes.FRD_SIGNS) if target else None,
        speeds,
        _battery(telemetry),
    )


def _px4_mode(number: int) -> str:
    main, sub = number >> 16 & 0xFF, number >> 24
    name = _PX4_AUTO_MODES.get(sub) if main == _PX4_AUTO else _PX4_MODES.get(main)
    return name or f"mode {main}.{sub}"


def _parameters(telemetry: Telemetry, px4: bool) -> dict[str, float]:
    if not (series := find(telemetry, "PARAM_VALUE", "param_id", "param_value", "param_type")):
        return {}
    values = series.fields["param_value"].astype(np.float32)
    if px4:  # It sends the bytes of an integer in the float's place.
        values = np.where(series.fields["param_type"] == _FLOAT, values, values.view(np.int32))
    return dict(zip(series.fields["param_id"].tolist(), values.tolist(), strict=True))


def _texts(telemetry: Telemetry) -> list[Text]:
    if not (series := find(telemetry, "STATUSTEXT", "severity", "text")):
        return []
    levels = map(level_of, whole(series.fields["severity"]).tolist())
    return list(map(Text, series.time_s.tolist(), levels, series.fields["text"].tolist()))


def _motors(
    telemetry: Telemetry, parameters: dict[str, float], copter: bool
) -> tuple[Motors | None, Track | None]:
    if not (series := find(telemetry, "SERVO_OUTPUT_RAW", "port", "servo1_raw")):
        return None, None
    series = series.where(series.fields["port"] == series.fields["port"].min())
    outputs = series.track(*filter(series.has, (f"servo{n}_raw" for n in range(1, 17))))
    if not len(series.time_s) or not (channels := motor_channels(outputs, parameters, copter)):
        return None, None
    columns: list[Track] = []
    for name in ("ESC_TELEMETRY_1_TO_4", "ESC_TELEMETRY_5_TO_8")[: 1 + max(channels) // 4]:
        if escs := find(telemetry, name, *indexed("rpm", 4)):
            columns.append(escs.track(*indexed("rpm", 4), scale=RAD_S_PER_RPM))
    speeds = None
    if 4 * len(columns) > max(channels):
        time_s = columns[0].time_s
        speeds = Track(time_s, np.hstack([held(*part, time_s) for part in columns])[:, channels])
    return motors_from(outputs, channels, parameters), speeds


def _position_setpoint(telemetry: Telemetry) -> Track | None:
    series = find(telemetry, "POSITION_TARGET_LOCAL_NED", "x", "y", "z", "type_mask")
    if not series or "LOCAL_POSITION_NED" not in telemetry:
        return None
    ignored = whole(series.fields["type_mask"])[:, None] >> np.arange(3) & 1
    values = np.where(ignored, np.nan, series.track("x", "y", "z").values)
    return axes.enu_from_ned(Track(series.time_s, values))


def _battery(telemetry: Telemetry) -> Track | None:
    if not (series := find(telemetry, "SYS_STATUS", "voltage_battery")):
        return None
    known = series.where(~np.isin(series.fields["voltage_battery"], (0, _UNKNOWN_MV)))
    return known.track("voltage_battery", scale=1e-3) if len(known.time_s) else None
