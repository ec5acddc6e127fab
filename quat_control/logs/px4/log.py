"""PX4's topics as a flight log."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from quat_control.errors import InputError, suggest
from quat_control.logs import axes
from quat_control.logs.onboard import Track
from quat_control.logs.px4 import topics as px4
from quat_control.logs.px4.status import onboard_from
from quat_control.logs.px4.topics import Topics
from quat_control.logs.series import Array, Series, whole
from quat_control.logs.tracked import Load, Resets, Sensed, TrackedLog

_NED = 1  # In vehicle_odometry's pose_frame and velocity_frame.


class Px4Log(TrackedLog):
    @np.errstate(all="ignore")
    def __init__(
        self, path: Path, load: Load[Topics], topic: str | None, progress: Callable[[float], None]
    ) -> None:
        super().__init__(path, progress)
        topics = load(path, self.warn, progress)
        gyros = [s for name, fields in px4.GYROS.items() if (s := topics.find(name, *fields))]
        if not gyros:
            raise self.refusal("holds no gyro, in " + " or ".join(px4.GYROS))
        names = dict.fromkeys(["vehicle_attitude", *px4.GYROS])
        attitudes = [s for name in names if (s := topics.find(name, *px4.Q))]
        most = max(len(series.time_s) for series in gyros)
        gyro = clock = next(s for s in gyros if 2 * len(s.time_s) >= most)
        if topic is not None:
            choices = {series.name: series for series in (*gyros, *attitudes)}
            if (name := topic.strip(" /")) not in choices:
                raise InputError(f"{path}: has no samples in '{topic}'; {suggest(name, choices)}")
            clock = choices[name]
            gyro = clock if clock.has(*px4.GYROS[name]) else gyro
        attitude = attitudes[0] if attitudes else None
        accel = next((s for s in topics.series if s.has(*px4.ACCEL)), None)
        self._describe(clock, gyro, attitude)
        sensed = Sensed(
            gyro.track(*px4.GYROS[gyro.name], scale=axes.FRD_SIGNS),
            accel.track(*px4.ACCEL, scale=axes.FRD_SIGNS) if accel else None,
            axes.enu_flu_from_ned_frd(attitude.track(*px4.Q)) if attitude else None,
            _resets(attitude) if attitude else None,
            _position(topics),
            _target(topics),
            clock.time_s,
        )
        self.hold(clock.name, sensed, onboard_from(topics, self.infer))

    def _describe(self, clock: Series, gyro: Series, attitude: Series | None) -> None:
        self.infer(f"a PX4 log, so NED and FRD; samples are {clock.name} ({clock.rate_hz:.0f} Hz)")
        for what, series in (("the gyro", gyro), ("the attitude", attitude)):
            if series and series.name != clock.name:
                self.infer(f"{what} is interpolated from {series.name} ({series.rate_hz:.0f} Hz)")


def _resets(attitude: Series) -> Resets | None:
    if not attitude.has(px4.RESETS):
        return None
    turns = None
    if attitude.has(*px4.DELTA_Q):  # A turn about the world's axes.
        w, x, y, z = attitude.track(*px4.DELTA_Q).values.T
        turns = np.column_stack([w, y, x, -z])
    return Resets(whole(attitude.fields[px4.RESETS]), turns)


def _position(topics: Topics) -> Track | None:
    if place := topics.find("vehicle_local_position", *px4.POSITION):
        position, velocity = px4.POSITION, px4.VELOCITY
        valid, moving = _all_are(place, 1, *px4.VALID), _all_are(place, 1, *px4.VELOCITY_VALID)
    elif place := topics.find("vehicle_odometry", *px4.ODOMETRY):
        position, velocity = px4.ODOMETRY[:3], px4.ODOMETRY[3:]
        valid = _all_are(place, _NED, "pose_frame") & np.isfinite(place.fields[position[0]])
        moving = _all_are(place, _NED, "velocity_frame")
    else:
        return None
    values = axes.enu_from_ned(place.track(*position)).values
    if place.has(*velocity):
        velocities = axes.enu_from_ned(place.track(*velocity)).values
        values = np.hstack([values, np.where(moving[:, None], velocities, np.nan)])
    return Track(place.time_s[valid], values[valid])


def _all_are(series: Series, value: int, *names: str) -> Array:
    """Return the rows in which each of these fields has the value, or was not logged."""
    rows = np.ones(len(series.time_s), bool)
    for name in filter(series.has, names):
        rows &= series.fields[name] == value
    return rows


def _target(topics: Topics) -> Track | None:
    if not (series := topics.find("vehicle_attitude_setpoint")):
        return None
    q = np.zeros((len(series.time_s), 4))
    if series.has(*px4.Q_D):
        q[:] = series.track(*px4.Q_D).values
    if series.has(*px4.RPY_D):  # Old releases leave the quaternion empty in some modes.
        empty = ~(np.abs(q).sum(axis=1) > 0.0)
        q[empty] = axes.from_rpy(series.track(*px4.RPY_D)).values[empty]
    thrust = np.full(len(q), np.nan)
    if name := series.first_of("thrust", "thrust_body[2]"):
        thrust = series.fields[name] * (1.0 if name == "thrust" else -1.0)
    return axes.beside(axes.enu_flu_from_ned_frd(Track(series.time_s, q)), thrust)
