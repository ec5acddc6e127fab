"""The DataFlash messages and fields that are read, in old releases and in current ones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from quat_control.logs.series import Array, Series, held, without_strays

GYRO, ACCEL = ("GyrX", "GyrY", "GyrZ"), ("AccX", "AccY", "AccZ")
ANGLES, TARGET_ANGLES = ("Roll", "Pitch", "Yaw"), ("DesRoll", "DesPitch", "DesYaw")
RATES, TARGET_RATES = ("R", "P", "Y"), ("RDes", "PDes", "YDes")
DEMANDS = ("ROut", "POut", "YOut", "AOut")
POSITION, VELOCITY = ("PN", "PE", "PD"), ("VN", "VE", "VD")
FILTERS = ("XKF1", "NKF1", "EKF1")  # EKF3, EKF2 and the first EKF.
INSTANCES = ("I", "C", "Inst", "Instance")
TIMES = {"TimeUS": 1e-6, "TimeMS": 1e-3}
TEXTS = ("Name", "Message")
_CHANNELS = tuple(f"{prefix}{n}" for prefix in ("C", "Ch", "Chan") for n in range(1, 19))
_FIELDS = {
    **dict.fromkeys(("IMU", "IMU2", "IMU3"), ("I", *GYRO, *ACCEL)),
    **dict.fromkeys(("ATT", "ANG"), (*ANGLES, *TARGET_ANGLES)),
    "RATE": (*RATES, *TARGET_RATES, *DEMANDS),
    **dict.fromkeys(FILTERS, ("C", *POSITION, *VELOCITY)),
    **dict.fromkeys(("RCOU", "RCO2"), _CHANNELS),
    "PSCN": ("TPN", "PN"),
    "PSCE": ("TPE", "PE"),
    "PSCD": ("TPD", "PD"),
    "PSC": ("TPX", "PX", "TPY", "PY"),
    "NTUN": ("DPosX", "PosX", "DPosY", "PosY"),
    "CTUN": ("DAlt", "Alt", "ThO", "ThrOut", "ThH"),
    "ESC": ("Instance", "RPM"),
    **{f"ESC{n}": ("RPM",) for n in range(1, 9)},
    "BAT": ("Inst", "Instance", "Volt"),
    "CURR": ("Volt",),
    "MODE": ("Mode", "ModeNum"),
    "ARM": ("ArmState",),
    "EV": ("Id",),
    "ERR": ("Subsys", "ECode"),
    "MSG": ("Message",),
    "PARM": ("Name", "Value"),
}
WANTED = {name: (*TIMES, *fields) for name, fields in _FIELDS.items()}

Messages = dict[str, Series]
"""By name. Where a field tells instances apart, the first has the name, and each is `IMU[1]`."""


class Rows(NamedTuple):
    """The wanted fields of one kind of message, and where in the file each row stands."""

    name: str
    places: Array
    fields: dict[str, Array]


def on_one_clock(kinds: Iterable[Rows]) -> Messages:
    """Until Copter 3.3 some messages had no time. They get that of the row before them."""
    kinds = [rows for rows in kinds if len(rows.places)]
    times = {
        rows.name: rows.fields[field].astype(float) * unit_s
        for rows in kinds
        for field, unit_s in TIMES.items()
        if field in rows.fields
    }
    timed = [rows for rows in kinds if rows.name in times]
    if not timed:
        return {}
    clock = max(timed, key=lambda rows: len(rows.places))
    for rows in kinds:
        if rows.name not in times:
            times[rows.name] = held(clock.places, times[clock.name], rows.places)
    return by_instance(Series(rows.name, times[rows.name], rows.fields) for rows in kinds)


def by_instance(found: Iterable[Series]) -> Messages:
    messages: Messages = {}
    for series in found:
        parts = [series]
        if field := series.first_of(*INSTANCES):
            numbers = series.fields[field]
            parts = [
                series.where(numbers == n)._replace(name=f"{series.name}[{n:.0f}]")
                for n in np.unique(numbers[(numbers >= 0) & (numbers < 32)]).tolist()
            ]
        for part in parts:
            # Events are rare, so a long time between them is no sign of damage.
            is_event = series.name in ("MODE", "ARM", "EV", "ERR", "MSG", "PARM")
            if kept := part if is_event else without_strays(part):
                messages[kept.name] = kept
                messages.setdefault(kept.name.partition("[")[0], kept)
    return messages
