"""When a battery counts as low. They act only once a message has come on `battery`."""

from __future__ import annotations

from dataclasses import dataclass

from quat_control.files.schema import Settings, integer, number


@dataclass(frozen=True, kw_only=True)
class BatteryParams(Settings):
    warn_charge: float = number(
        0.25, "", (0.0, 1.0), "Warn below this share of a full charge. 0: never."
    )
    land_charge: float = number(0.15, "", (0.0, 1.0), "Land below this share. 0: never.")
    warn_cell_v: float = number(
        3.5, "V", (0.0, 4.4), "Warn below this voltage of a cell, under load. 0: never."
    )
    land_cell_v: float = number(3.3, "V", (0.0, 4.4), "Land below this voltage. 0: never.")
    cells: int = integer(
        0, (0, 32), "Cells in series. 0: as the message says, or else guessed while disarmed."
    )
    time_s: float = number(
        3.0, "s", (0.0, 60.0), "How long readings must stay low in flight, so that sag passes."
    )
    timeout_s: float = number(
        5.0, "s", (0.1, 600.0), "Warn when no usable reading has come for this long."
    )
