"""A Crazyflie's log variables as a flight log.

Its body is FLU and its world has z up. For old reasons its pitch angle is positive nose up, against
the y axis, and so is every pitch rate but the gyro's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from quat_control.errors import InputError
from quat_control.logs import axes
from quat_control.logs.onboard import Motors, Onboard, Track
from quat_control.logs.series import RAD_PER_DEG, RAD_S_PER_RPM, Array, Series, held, whole
from quat_control.logs.tracked import Load, Sensed, TrackedLog
from quat_control.state import GRAVITY_M_S2

Source = tuple[Sequence[str], float | Array]
"""Variables, and the factor that takes them to our axes and units."""


def _named(form: str, parts: str) -> list[str]:
    return [form.format(part) for part in parts.split()]


_NOSE_UP = np.array([1.0, -1.0, 1.0])
_XYZ, _RPY, _FOUR = "x y z", "roll pitch yaw", "1 2 3 4"
_FULL_COMMAND, _NO_RPM = 65535.0, 65535.0
_BEARINGS_DEG = (-45.0, -135.0, 135.0, 45.0)
_SOURCES: dict[str, list[Source]] = {
    "gyro": [(_named("gyro.{}", _XYZ), RAD_PER_DEG)],
    "rates": [(_named("stateEstimateZ.rate{}", "Roll Pitch Yaw"), 1e-3 * _NOSE_UP)],
    "accel": [(_named("acc.{}", _XYZ), GRAVITY_M_S2)],
    "quaternion": [
        (_named("stateEstimate.q{}", "w x y z"), 1.0),
        (_named("kalman.q{}", "0 1 2 3"), 1.0),
    ],
    "packed quaternion": [(["stateEstimateZ.quat"], 1.0)],
    "angles": [
        (_named("stateEstimate.{}", _RPY), RAD_PER_DEG * _NOSE_UP),
        (_named("stabilizer.{}", _RPY), RAD_PER_DEG * _NOSE_UP),
    ],
    "position": [
        (_named("stateEstimate.{}", "x y z vx vy vz"), 1.0),
        (_named("stateEstimateZ.{}", "x y z vx vy vz"), 1e-3),
        (_named("stateEstimate.{}", _XYZ), 1.0),
        (_named("stateEstimateZ.{}", _XYZ), 1e-3),
    ],
    "target angles": [(_named("controller.{}", _RPY), RAD_PER_DEG * _NOSE_UP)],
    "target rates": [(_named("controller.{}Rate", _RPY), RAD_PER_DEG * _NOSE_UP)],
    "target position": [
        (_named("ctrltarget.{}", _XYZ), 1.0),
        (_named("ctrltargetZ.{}", _XYZ), 1e-3),
    ],
    "motors": [
        (_named(form, _FOUR), 1.0 / _FULL_COMMAND)
        for form in ("motor.m{}", "motor.m{}s", "pwm.m{}_pwm")
    ],
    "rpm": [(_named("rpm.m{}", _FOUR), 1.0), (_named("motor.m{}_rpm", _FOUR), 1.0)],
    "battery": [(["pm.vbat"], 1.0), (["pm.vbatMV"], 1e-3)],
}
VARIABLES = {name for sources in _SOURCES.values() for names, _ in sources for name in names}


class CrazyflieLog(TrackedLog):
    @np.errstate(all="ignore")
    def __init__(
        self,
        path: Path,
        load: Load[list[Series]],
        topic: str | None,
        progress: Callable[[float], None],
    ) -> None:
        super().__init__(path, progress)
        if topic not in (None, "gyro"):
            raise InputError(f"{path}: has no samples in '{topic}'; a Crazyflie has one gyro")
        events = sorted(load(path, self.warn, progress), key=lambda series: -len(series.time_s))
        tracks = {role: _first(events, sources) for role, sources in _SOURCES.items()}
        attitude = _attitude(tracks)
        gyro = tracks["gyro"] or self._checked(tracks["rates"], attitude)
        gyro = gyro or self.differenced(attitude, "holds neither gyro.x to gyro.z nor an attitude")
        self.infer(f"a Crazyflie log, so FLU with z up; samples come at {gyro.rate_hz:.0f} Hz")
        motors = None
        if commands := tracks["motors"]:
            motors = Motors(commands, "fraction", ((0.0, 1.0),) * 4, _BEARINGS_DEG)
        if speeds := _if_used(tracks["rpm"]):
            rpm = np.where(speeds.values == _NO_RPM, np.nan, speeds.values)
            speeds = Track(speeds.time_s, rpm * RAD_S_PER_RPM)
        target = None
        if angles := _if_used(tracks["target angles"]):
            target = axes.beside(axes.from_rpy(angles), np.nan)
        onboard = Onboard(
            "Crazyflie",
            motors=motors,
            position_setpoint_m=_if_used(tracks["target position"]),
            rate_setpoint_rad_s=_if_used(tracks["target rates"]),
            rotor_speeds_rad_s=speeds,
            battery_v=tracks["battery"],
        )
        position = _if_used(tracks["position"])
        self.hold("gyro", Sensed(gyro, tracks["accel"], attitude, None, position, target), onboard)

    def _checked(self, rates: Track | None, attitude: Track | None) -> Track | None:
        """Builds of the firmware differ in the sign of ratePitch, so the attitude settles it."""
        if rates and attitude:
            seen = held(*axes.rates_of(attitude), rates.time_s)
            if np.nansum(seen[:, 1] * rates.values[:, 1]) < 0.0:
                self.infer("stateEstimateZ.ratePitch is positive nose down, by the attitude")
                return Track(rates.time_s, rates.values * _NOSE_UP)
        return rates


def _first(events: Sequence[Series], sources: Sequence[Source]) -> Track | None:
    for names, scale in sources:
        for series in events:
            if series.has(*names):
                return series.track(*names, scale=scale)
    return None


def _if_used(track: Track | None) -> Track | None:
    """The variables of a controller or a deck that is not in use stay zero."""
    return track if track and track.values.any() else None


def _attitude(tracks: dict[str, Track | None]) -> Track | None:
    if q := _if_used(tracks["quaternion"]):
        return Track(q.time_s, q.values.astype(float))
    if packed := tracks["packed quaternion"]:
        return Track(packed.time_s, _unpacked(whole(packed.values[:, 0])))
    return axes.from_rpy(angles) if (angles := tracks["angles"]) else None


def _unpacked(packed: Array) -> Array:
    """Undo the 'smallest three' packing of x, y, z and w into 32 bits.

    The top two bits name the largest, which is left out. Each of the others has a sign bit, then
    nine bits for its size from 0 to sqrt(1/2).
    """
    bits = packed[:, None] >> np.array([20, 10, 0]) & 0x3FF
    smallest = np.where(bits & 0x200, -1.0, 1.0) * (bits & 0x1FF) / 511.0 * np.sqrt(0.5)
    is_largest = (packed[:, None] >> 30 & 3) == np.arange(4)
    xyzw = np.empty((len(packed), 4))
    xyzw[~is_largest] = smallest.ravel()
    xyzw[is_largest] = np.sqrt(np.maximum(1.0 - np.sum(smallest**2, axis=1), 0.0))
    return np.roll(xyzw, 1, axis=1)
