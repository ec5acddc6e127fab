"""What ArduPilot says of its own flight: modes, arming, failsafes and texts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from quat_control.logs.ardupilot import codes
from quat_control.logs.ardupilot.messages import Messages
from quat_control.logs.onboard import Failsafe, ModeChange, Switch, Text
from quat_control.logs.series import mode_changes


def parameters(messages: Messages) -> dict[str, float]:
    return {name: float(value) for _, name, value in _rows(messages, "PARM", "Name", "Value")}


def modes(messages: Messages, copter: bool) -> list[ModeChange]:
    series = messages.get("MODE")
    if not series or not (field := series.first_of("ModeNum", "Mode")):
        return []
    return mode_changes(series.time_s, series.fields[field], lambda n: codes.mode_name(n, copter))


def armed(messages: Messages, start_s: float) -> list[Switch]:
    found = [Switch(time_s, bool(state)) for time_s, state in _rows(messages, "ARM", "ArmState")]
    found = _changes(found or _events(messages, codes.ARMED_BY_EVENT))
    if found and found[0].time_s > start_s:
        found.insert(0, Switch(start_s, not found[0].on))
    return found


def landed(messages: Messages, start_s: float) -> list[Switch]:
    found = _changes(_events(messages, codes.LANDED_BY_EVENT))
    if found and found[0].time_s > start_s and not found[0].on:  # A landing is also logged at boot.
        found.insert(0, Switch(start_s, True))
    return found


def failsafes(messages: Messages) -> list[Failsafe]:
    found: list[Failsafe] = []
    active: dict[int, int] = {}
    for time_s, subsystem, code in _rows(messages, "ERR", "Subsys", "ECode"):
        if code and subsystem in codes.FAILSAFES and subsystem not in active:
            active[subsystem] = len(found)
            found.append(Failsafe(codes.FAILSAFES[subsystem], time_s))
        elif not code and subsystem in active:
            index = active.pop(subsystem)
            found[index] = found[index]._replace(to_s=time_s)
    return found


def texts(messages: Messages) -> list[Text]:
    """The file gives a text no level. An error's code is put into words."""
    found = [Text(time_s, "info", text) for time_s, text in _rows(messages, "MSG", "Message")]
    for time_s, subsystem, code in _rows(messages, "ERR", "Subsys", "ECode"):
        name = codes.FAILSAFES.get(subsystem) or codes.OTHER_ERRORS.get(subsystem, "error")
        said = f"ERR {subsystem:.0f}-{code:.0f}: {name}"
        if not code:
            found.append(Text(time_s, "info", f"{said}, cleared"))
        else:
            found.append(Text(time_s, "error" if subsystem in codes.FAILSAFES else "warning", said))
    return sorted(found, key=lambda text: text.time_s)


def _events(messages: Messages, states: Mapping[int, bool]) -> list[Switch]:
    return [Switch(time_s, states[n]) for time_s, n in _rows(messages, "EV", "Id") if n in states]


def _changes(states: list[Switch]) -> list[Switch]:
    return [state for n, state in enumerate(states) if not n or state.on != states[n - 1].on]


def _rows(messages: Messages, name: str, *fields: str) -> Iterator[tuple[Any, ...]]:
    series = messages.get(name)
    if not series or not series.has(*fields):
        return iter(())
    return zip(series.time_s.tolist(), *(series.fields[f].tolist() for f in fields), strict=True)
