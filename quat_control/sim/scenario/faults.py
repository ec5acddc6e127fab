"""The sensor faults that a scenario can ask for. `injection.py` carries them out."""

from __future__ import annotations

from dataclasses import MISSING, dataclass

from quat_control.errors import InputError
from quat_control.files.schema import Settings, flag, number, text
from quat_control.sim.scenario.limits import MAX_DURATION_S

FAULT = "fault."  # Before the names of a fault that is given with `--set`.
OF_THE_FIX = ("fix", "position", "velocity", "heading")
OF_THE_IMU = ("imu", "gyro", "accelerometer", "orientation")
_ALL = (*OF_THE_FIX, *OF_THE_IMU)
_MEASURED = tuple(sensor for sensor in _ALL if sensor != "imu")  # A size needs one unit.
_SENSORS = {
    "freeze": _ALL,
    "bias": _MEASURED,
    "jump": _MEASURED,
    "drift": _MEASURED,
    "scale": ("fix", "position", "velocity", "gyro", "accelerometer"),
    "reverse": _MEASURED,
    "delay": _ALL,
    "dropout": _ALL,
    "wrong_heading": ("fix", "heading", "imu", "orientation"),
}
_SIZELESS = ("freeze", "reverse", "dropout")
_LONGEST_DELAY_S = 10.0


@dataclass(frozen=True, kw_only=True)
class Fault(Settings):
    at_s: float = number(MISSING, "s", (0.0, MAX_DURATION_S), "When it begins.")
    sensor: str = text(MISSING, "What goes wrong.", _ALL)
    kind: str = text(MISSING, "How it goes wrong.", tuple(_SENSORS))
    size: float | None = number(None, "", (-1e4, 1e4), "Its unit follows from kind and sensor.")
    axis: str = text("all", "The axis that is wrong.", ("all", "x", "y", "z"))
    for_s: float | None = number(None, "s", (0.001, MAX_DURATION_S), "By default it never ends.")
    fresh_stamps: bool = flag(False, "A delayed message is stamped as if it were not.")

    def __post_init__(self) -> None:
        super().__post_init__()
        kind = self.kind
        if self.sensor not in _SENSORS[kind]:
            raise InputError(f"sensor is {self.sensor}; {kind} fits {', '.join(_SENSORS[kind])}")
        if self.size is None and kind not in _SIZELESS:
            raise InputError(f"size is missing; {kind} needs one")
        if self.size is not None and kind in _SIZELESS:
            raise InputError(f"size is given, but {kind} has none; its length is for_s")
        if kind == "delay" and not 0.0 < (self.size or 0.0) <= _LONGEST_DELAY_S:
            raise InputError(f"size is {self.size:g}; a delay is over 0 and up to 10 s")
        if self.fresh_stamps and kind != "delay":
            raise InputError("fresh_stamps is only for a delay")
        if self.axis != "all" and (kind in ("dropout", "wrong_heading") or self.holds_back):
            raise InputError(f"axis is {self.axis}, but this {kind} cannot act on one axis")
        if self.sensor == "heading" and self.axis not in ("all", "z"):
            raise InputError(f"axis is {self.axis}, but a heading is about z")

    @property
    def holds_back(self) -> bool:
        """Whether whole messages come late, under their true stamps."""
        return self.kind == "delay" and self.sensor in ("fix", "imu") and not self.fresh_stamps

    @property
    def label(self) -> str:
        return f"{self.sensor} {self.kind}" + (", fresh stamps" if self.fresh_stamps else "")
