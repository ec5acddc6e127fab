"""A blackbox log as a flight log. The sensors of Betaflight and INAV are in FLU already."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from quat_control.errors import InputError, suggest
from quat_control.logs import axes
from quat_control.logs.blackbox.flight import GYROS, Flight
from quat_control.logs.blackbox.status import onboard_from
from quat_control.logs.inference.plausibility import gyro_against_orientation, typical_length
from quat_control.logs.onboard import Track
from quat_control.logs.series import RAD_PER_DEG, Series, indexed
from quat_control.logs.tracked import Sensed, TrackedLog
from quat_control.state import GRAVITY_M_S2

Load = Callable[[Path, Callable[[str], None], Callable[[float], None], int | None], Flight]
_TOPIC = re.compile(r"\s*(\d{0,9})[\s/]*(.*)", re.A | re.S)  # As in 2, gyroRaw or 2/gyroRaw.
_FIRST_ROWS = 200  # In which it still stands on the ground.
_COMPARED_HZ = 100.0


class BlackboxLog(TrackedLog):
    @np.errstate(all="ignore")
    def __init__(
        self, path: Path, load: Load, topic: str | None, progress: Callable[[float], None]
    ) -> None:
        super().__init__(path, progress)
        (number, name), *_ = _TOPIC.findall((topic or "").strip())
        flight = load(path, self.warn, progress, int(number) if number else None)
        main = flight.main
        if not (gyros := [gyro for gyro in GYROS if main.has(*indexed(gyro, 3))]):
            raise self.refusal("holds no gyro; turn it on in the blackbox's fields")
        if (name := name or gyros[0]) not in gyros:
            raise InputError(f"{path}: has no samples in '{name}'; {suggest(name, gyros)}")
        step = 0.1 if flight.positive("blackbox_high_resolution") else 1.0
        unit_rad_s = flight.units.get(f"{name}[0]")
        gyro = main.track(*indexed(name, 3), scale=unit_rad_s or step * _gyro_unit(flight))
        aim = _vector(main, "setpoint", step * RAD_PER_DEG) or _vector(
            main, "axisRate", RAD_PER_DEG
        )
        onboard = onboard_from(flight, aim, self.infer)
        rate = f"{gyro.rate_hz:.0f} Hz"
        self.infer(f"a blackbox log of {onboard.autopilot}, so FLU; samples are {name} ({rate})")
        revision = flight.header.get("Firmware revision", onboard.autopilot)
        if onboard.autopilot not in revision:
            self.warn(f"its firmware is '{revision[:60]}', and is read as {onboard.autopilot}")
        attitude = self._checked(_attitude(main), gyro)
        sensed = Sensed(gyro, self._accel(flight), attitude, position=_position(main))
        self.hold(name, sensed, onboard)

    def _accel(self, flight: Flight) -> Track | None:
        accel = _vector(flight.main, "accSmooth", 1.0)
        if not accel or not (length := typical_length(accel.values[:_FIRST_ROWS])):
            return None
        if not (unit_m_s2 := flight.units.get("accSmooth[0]")):
            if not (counts := flight.positive("acc_1G")):
                counts = 2.0 ** round(np.log2(length))
                self.infer(f"the accelerometer has {counts:g} counts a g, by the size of gravity")
            unit_m_s2 = GRAVITY_M_S2 / counts
        return Track(accel.time_s, accel.values * unit_m_s2)

    def _checked(self, attitude: Track | None, gyro: Track) -> Track | None:
        """Forks of these autopilots log attitudes in ways of their own."""
        if attitude:
            some = slice(None, None, max(round(gyro.rate_hz / _COMPARED_HZ), 1))
            fit = gyro_against_orientation(
                gyro.time_s[some], gyro.values[some], attitude.values[some]
            )
            if fit.bad:
                self.warn("the attitude disagrees with the gyro, and is left out")
                return None
        return attitude


def _vector(main: Series, name: str, scale: float) -> Track | None:
    return main.track(*indexed(name, 3), scale=scale) if main.has(*indexed(name, 3)) else None


def _gyro_unit(flight: Flight) -> float:
    """Return rad/s a count. The header has deg/s, as the bits of a float."""
    text = flight.header.get("gyro_scale") or flight.header.get("gyro.scale", "")
    if re.fullmatch("0x[0-9a-fA-F]{8}", text):
        scale: float = struct.unpack(">f", bytes.fromhex(text[2:]))[0]
        in_rad_us = flight.header.get("Firmware type") == "Baseflight"
        return scale * (1e6 if in_rad_us else RAD_PER_DEG)
    per_us = flight.positive("gyroScale")  # Blackbox Explorer exports it in rad/us.
    return 1e6 * per_us if per_us else RAD_PER_DEG


def _attitude(main: Series) -> Track | None:
    if packed := _vector(main, "imuQuaternion", 1.0 / 32767.0):  # x, y and z, with x to the north.
        x, y, z = packed.values.T.astype(float)
        w = np.sqrt(np.maximum(1.0 - x * x - y * y - z * z, 0.0))
        return Track(main.time_s, np.sqrt(0.5) * np.column_stack([w - z, x - y, y + x, z + w]))
    if angles := _vector(main, "attitude", 0.1 * RAD_PER_DEG):  # The last is a compass heading.
        rpy = angles.values * [1.0, 1.0, -1.0] + [0.0, 0.0, 0.5 * np.pi]
        return axes.from_rpy(Track(main.time_s, rpy))
    return None


def _position(main: Series) -> Track | None:
    """INAV has north, east and up, in centimetres."""
    names = [f"{name}[{axis}]" for name in ("navPos", "navVel") for axis in (1, 0, 2)]
    if not main.has(*names):
        return None
    every = max(round(main.rate_hz / _COMPARED_HZ), 1)  # It changes no faster.
    time_s, values = main.track(*names, scale=0.01)
    return Track(time_s[::every], values[::every]) if values.any() else None
