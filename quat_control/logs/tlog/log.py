"""Telemetry as a flight log: one sample for each ATTITUDE message."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from quat_control.errors import InputError
from quat_control.logs import axes
from quat_control.logs.onboard import Track
from quat_control.logs.series import RAD_PER_DEG, indexed, without_strays
from quat_control.logs.tlog.clock import on_autopilot_clock
from quat_control.logs.tlog.messages import SENDER, Telemetry
from quat_control.logs.tlog.status import find, onboard_from
from quat_control.logs.tracked import Load, Sensed, TrackedLog
from quat_control.state import GRAVITY_M_S2

_ANGLES, _RATES = ("roll", "pitch", "yaw"), ("rollspeed", "pitchspeed", "yawspeed")
_ACCEL, _VELOCITY = ("xacc", "yacc", "zacc"), ("vx", "vy", "vz")
_MILLI_G = GRAVITY_M_S2 / 1000.0
_ACCELS = {"HIGHRES_IMU": 1.0, "SCALED_IMU": _MILLI_G, "RAW_IMU": _MILLI_G}
_EARTH_RADIUS_M = 6_371_000.0
_SLOW_HZ = 20.0


class TelemetryLog(TrackedLog):
    @np.errstate(all="ignore")
    def __init__(
        self,
        path: Path,
        load: Load[Telemetry],
        topic: str | None,
        progress: Callable[[float], None],
    ) -> None:
        super().__init__(path, progress)
        telemetry = self._one_vehicle(load(path, self.warn, progress), topic)
        attitude = find(telemetry, "ATTITUDE", *_ANGLES)
        if not attitude or not (attitude := without_strays(attitude)):
            raise self.refusal("holds no ATTITUDE message")
        telemetry = on_autopilot_clock({**telemetry, "ATTITUDE": attitude})
        attitude = telemetry["ATTITUDE"]
        rate = f"{attitude.rate_hz:.3g} Hz"
        self.infer(f"MAVLink telemetry, so NED and FRD; samples are ATTITUDE ({rate})")
        if attitude.rate_hz < _SLOW_HZ:
            self.warn(
                f"samples come at {rate}, too slowly to judge the control by; "
                "the autopilot's own log has more"
            )
        orientation = axes.enu_flu_from_ned_frd(axes.from_rpy(attitude.track(*_ANGLES)))
        gyro = attitude.track(*_RATES, scale=axes.FRD_SIGNS) if attitude.has(*_RATES) else None
        sensed = Sensed(
            gyro or self.differenced(orientation),
            _accel(telemetry),
            orientation,
            position=_position(telemetry),
            target=_target(telemetry),
        )
        self.hold("ATTITUDE", sensed, onboard_from(telemetry, self.warn))

    def _one_vehicle(self, telemetry: Telemetry, topic: str | None) -> Telemetry:
        """Keep what the autopilot sent. `topic` is the number of its system."""
        if not (attitude := find(telemetry, "ATTITUDE", SENDER)):
            return telemetry
        senders: dict[str, int] = {}
        for sender, _ in Counter(attitude.fields[SENDER].tolist()).most_common():
            senders.setdefault(str(int(sender) >> 8), sender)
        system, listed = (topic or next(iter(senders))).strip(), ", ".join(senders)
        if system not in senders:
            raise InputError(f"{self.path}: has no system '{topic}'; expected one of {listed}")
        if topic is None and len(senders) > 1:
            self.warn(f"took system {system} of {listed}; give another's number as the topic")
        kept = (s.where(s.fields[SENDER] == senders[system]) for s in telemetry.values())
        return {series.name: series for series in kept if len(series.time_s)}


def _accel(telemetry: Telemetry) -> Track | None:
    for name, unit_m_s2 in _ACCELS.items():
        if series := find(telemetry, name, *_ACCEL):
            return series.track(*_ACCEL, scale=unit_m_s2 * axes.FRD_SIGNS)
    return None


def _position(telemetry: Telemetry) -> Track | None:
    if series := find(telemetry, "LOCAL_POSITION_NED", "x", "y", "z", *_VELOCITY):
        position, unit_m_s = axes.enu_from_ned(series.track("x", "y", "z")).values, 1.0
    elif series := find(telemetry, "GLOBAL_POSITION_INT", "lat", "lon", "relative_alt", *_VELOCITY):
        if not len((series := series.where(series.fields["lat"] != 0)).time_s):
            return None
        latitude, longitude = series.track("lat", "lon", scale=1e-7 * RAD_PER_DEG).values.T
        east = (np.unwrap(longitude) - longitude[0]) * np.cos(latitude[0]) * _EARTH_RADIUS_M
        north = (latitude - latitude[0]) * _EARTH_RADIUS_M
        position = np.column_stack([east, north, series.fields["relative_alt"] * 1e-3])
        unit_m_s = 0.01
    else:
        return None
    velocity = axes.enu_from_ned(series.track(*_VELOCITY, scale=unit_m_s)).values
    return Track(series.time_s, np.hstack([position, velocity]))


def _target(telemetry: Telemetry) -> Track | None:
    if not (series := find(telemetry, "ATTITUDE_TARGET", *indexed("q", 4), "thrust")):
        return None
    attitude = axes.enu_flu_from_ned_frd(series.track(*indexed("q", 4)))
    return axes.beside(attitude, series.fields["thrust"])
