"""The controller's `~/status`, to and from a DiagnosticStatus. docs/missions.md lists its keys."""

from __future__ import annotations

from typing import Any

from quat_control.errors import InputError
from quat_control.messages.conversions import TYPES, Make, set_level
from quat_control.state import Activity, Mode, Status

_BETWEEN_FAULTS = "; "  # Some of them hold a comma.


def write_status(make: Make, status: Status) -> Any:
    values = {
        "mode": status.mode.value,
        "activity": status.activity.value,
        "done": str(status.done).lower(),
        "faults": _BETWEEN_FAULTS.join(status.faults),
        "command_count": str(status.command_count),
        "command": status.command,
        "accepted": str(status.accepted).lower(),
        "answer": status.answer,
        "time_s": f"{status.time_s:.3f}",
        "position_m": " ".join(f"{part:.3f}" for part in status.position_m or ()),
        "yaw_deg": f"{status.yaw_deg:.1f}",
    }
    msg = make(TYPES["controller/status"])
    for key, value in values.items():
        pair = make("diagnostic_msgs/msg/KeyValue")
        pair.key, pair.value = key, value
        msg.values.append(pair)
    summary = f"{status.mode.value}: {status.activity.value}{', done' if status.done else ''}"
    msg.message = _BETWEEN_FAULTS.join((summary, *status.faults))
    forced = status.activity is Activity.FORCED_LANDING and not status.done
    set_level(msg, status.mode, forced, bool(status.faults))
    return msg


def read_status(msg: Any) -> Status:
    values = {pair.key: pair.value for pair in msg.values}
    try:
        place = [float(part) for part in values["position_m"].split()]
        return Status(
            Mode(values["mode"]),
            Activity(values["activity"]),
            values["done"] == "true",
            tuple(filter(None, values["faults"].split(_BETWEEN_FAULTS))),
            int(values["command_count"]),
            values["command"],
            values["accepted"] == "true",
            values["answer"],
            float(values["time_s"]),
            (place[0], place[1], place[2]) if place else None,
            float(values["yaw_deg"]),
        )
    except (LookupError, ValueError) as error:
        raise InputError(f"the status is not that of this release's controller: {error}") from None
