"""Judge the battery by its charge and by its voltage. Either can show that it is low."""

from __future__ import annotations

from math import ceil
from typing import Final

from quat_control.config.battery import BatteryParams
from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.control.supervision.streams import NEVER
from quat_control.state import Battery

_GOOD: Final = 0
_LOW: Final = 1
_EMPTY: Final = 2
_FAULTS: Final = ("", faults.BATTERY_LOW, faults.BATTERY_EMPTY)

_FULL_CELL_V: Final = 4.4  # Just over a high-voltage lithium cell's 4.35.
_DEAD_CELL_V: Final = 2.0
_OVERFULL: Final = 1.1  # A larger charge was given in per cent.


class Gauge(Stateful):
    """One quantity. Its clocks run only between readings, so that one reading proves nothing."""

    SAVED = ("level", "last_level", "heard_s", "low_s", "empty_s")

    def __init__(self) -> None:
        self.level = self.last_level = _GOOD
        """The first has lasted. The second is that of the newest reading."""
        self.heard_s = NEVER
        self.low_s = self.empty_s = 0.0

    def read(self, params: BatteryParams, level: int, now_s: float, armed: bool) -> None:
        gap_s = min(now_s - self.heard_s, params.timeout_s)
        if armed:
            self.low_s = self._time_at(_LOW, self.low_s, level, gap_s)
            self.empty_s = self._time_at(_EMPTY, self.empty_s, level, gap_s)
            # It never improves in flight: the voltage recovers as soon as the load eases.
            if level == _EMPTY and self.empty_s >= params.time_s:
                self.level = _EMPTY
            elif level >= _LOW and self.low_s >= params.time_s:
                self.level = max(self.level, _LOW)
        else:  # There is no load to sag under, and the pack may have been changed.
            self.level = level
            self.low_s = self.empty_s = 0.0
        self.last_level = level
        self.heard_s = now_s

    def forget(self) -> None:
        self.level = self.last_level = _GOOD
        self.low_s = self.empty_s = 0.0

    def _time_at(self, bound: int, time_s: float, level: int, gap_s: float) -> float:
        """A good reading winds the clock back, not to zero, or noise could put it off for ever."""
        if level < bound:
            return max(time_s - gap_s, 0.0)
        return time_s + gap_s if self.last_level >= bound else time_s


class BatteryWatch(Stateful):
    SAVED = ("charge", "voltage", "cells", "heard", "fault", "silent")

    def __init__(self) -> None:
        self.charge = Gauge()
        self.voltage = Gauge()
        self.cells = 0
        self.heard = False
        """Whether a usable reading has ever come. Until then, nothing is watched."""
        self.fault = ""
        self.silent = False

    def read(self, params: BatteryParams, reading: Battery, now_s: float, armed: bool) -> None:
        """Take in a reading that has passed `checks.battery`."""
        volts, charge = reading.voltage_v, reading.charge
        # Zero is what a driver sends that never fills the field in, unless it has sent more.
        if charge is not None and (charge > 0.0 or self.charge.heard_s != NEVER):
            share = charge / 100.0 if charge > _OVERFULL else charge
            level = _level(share, params.warn_charge, params.land_charge)
            self.charge.read(params, level, now_s, armed)
            self.heard = True
        if volts is not None:
            if not armed or not self.cells:
                self.cells = _cells_of(volts, reading.cells)
            cell_v = volts / (params.cells or self.cells)
            level = _level(cell_v, params.warn_cell_v, params.land_cell_v)
            self.voltage.read(params, level, now_s, armed)
            self.heard = True
        self.update(params, now_s, armed)

    def update(self, params: BatteryParams, now_s: float, armed: bool) -> None:
        expiry_s = now_s - params.timeout_s
        no_charge, no_voltage = self.charge.heard_s < expiry_s, self.voltage.heard_s < expiry_s
        if no_charge and not armed:
            self.charge.forget()
        if no_voltage and not armed:
            self.voltage.forget()
        self.silent = self.heard and no_charge and no_voltage
        self.fault = _FAULTS[max(self.charge.level, self.voltage.level)]


def _level(value: float, warn: float, land: float) -> int:
    return _EMPTY if value < land else _LOW if value < warn else _GOOD


def _cells_of(volts: float, stated: int) -> int:
    """Believe the count if it can be true: some drivers list the whole pack as one cell.

    The guess is the fewest cells that can give this voltage, so it never makes a pack look low.
    """
    if stated * _DEAD_CELL_V <= volts <= stated * _FULL_CELL_V:
        return stated
    return ceil(volts / _FULL_CELL_V)
