"""The MAVLink messages that are read. Their fields are in the order of the wire."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quat_control.logs.series import Series


class Layout(NamedTuple):
    name: str
    seed: int
    """MAVLink's CRC_EXTRA, which goes into the checksum."""
    fields: str
    """Groups of a numpy type and names. Fields after the last that is read are left out."""

    @property
    def dtype(self) -> np.dtype[np.void]:
        groups = (group.split() for group in self.fields.split(","))
        return np.dtype([(name, "<" + kind) for kind, *names in groups for name in names])


def _each(form: str, numbers: range) -> str:
    return " ".join(form.format(number) for number in numbers)


_IMU = "xacc yacc zacc xgyro ygyro zgyro"
_PLACE = "u4 time_boot_ms, f4 x y z vx vy vz"
_ESCS = f"V24 electrical, u2 {_each('rpm[{}]', range(4))}"
LAYOUTS = {
    0: Layout("HEARTBEAT", 50, "u4 custom_mode, u1 type autopilot base_mode system_status"),
    1: Layout("SYS_STATUS", 124, "V14 sensors, u2 voltage_battery"),
    22: Layout("PARAM_VALUE", 220, "f4 param_value, V4 numbers, S16 param_id, u1 param_type"),
    26: Layout("SCALED_IMU", 170, f"u4 time_boot_ms, i2 {_IMU}"),
    27: Layout("RAW_IMU", 144, f"u8 time_usec, i2 {_IMU}"),
    30: Layout("ATTITUDE", 39, "u4 time_boot_ms, f4 roll pitch yaw rollspeed pitchspeed yawspeed"),
    32: Layout("LOCAL_POSITION_NED", 185, _PLACE),
    33: Layout(
        "GLOBAL_POSITION_INT", 104, "u4 time_boot_ms, i4 lat lon alt relative_alt, i2 vx vy vz"
    ),
    36: Layout(
        "SERVO_OUTPUT_RAW",
        222,
        f"u4 time_usec, u2 {_each('servo{}_raw', range(1, 9))}, u1 port, "
        f"u2 {_each('servo{}_raw', range(9, 17))}",
    ),
    83: Layout(
        "ATTITUDE_TARGET",
        22,
        f"u4 time_boot_ms, f4 {_each('q[{}]', range(4))} "
        "body_roll_rate body_pitch_rate body_yaw_rate thrust",
    ),
    85: Layout("POSITION_TARGET_LOCAL_NED", 140, f"{_PLACE}, V20 more, u2 type_mask"),
    105: Layout("HIGHRES_IMU", 93, f"u8 time_usec, f4 {_IMU}"),
    245: Layout("EXTENDED_SYS_STATE", 130, "u1 vtol_state landed_state"),
    253: Layout("STATUSTEXT", 83, "u1 severity, S50 text"),
    11030: Layout("ESC_TELEMETRY_1_TO_4", 144, _ESCS),
    11031: Layout("ESC_TELEMETRY_5_TO_8", 133, _ESCS),
}
WANTED = {
    layout.name: [name for name in layout.dtype.names or () if layout.dtype[name].kind != "V"]
    for layout in LAYOUTS.values()
}
TEXTS = ("param_id", "text")
SENDER = "sender"
"""The field for the system's number times 256, plus the component's. An export may lack it."""

Telemetry = dict[str, Series]
"""By the message's name. Times are those at which the ground station heard it."""
