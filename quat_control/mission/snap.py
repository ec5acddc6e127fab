"""A path of least snap through waypoints, from rest to rest.

For given times, that path is the interpolating spline of degree 7 (Mellinger and Kumar, 2011). The
shares of time are chosen to lower the snap further, and points are added where the path swings
wide (Richter, Bry and Roy, 2016). Then all of it is slowed to the limits, which keeps its shape.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import ceil, inf, radians, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.optimize import minimize

from quat_control.control.checks import MAX_DISTANCE_M, MAX_SPEED_M_S
from quat_control.errors import InputError
from quat_control.files.schema import Spec
from quat_control.rotations.floats import Vec3, about_z
from quat_control.state import MAX_WAYPOINTS, Trajectory, Waypoint

Array = NDArray[np.float64]

POSITION = Spec("vector", "", "m", (-MAX_DISTANCE_M, MAX_DISTANCE_M))
YAW = Spec("number", "", "deg", (-3600.0, 3600.0))
_SPEED = Spec("number", "", "m/s", (0.01, MAX_SPEED_M_S))
_ACCEL = Spec("number", "", "m/s^2", (0.01, 100.0))
_CORRIDOR = Spec("number", "", "m", (0.01, inf))

_MOST_GIVEN, _MOST_KNOTS = 500, 4000
_SAME_M = 0.001
_DEGREE = 7
_AT_REST = [(order, np.zeros(3)) for order in (1, 2, 3)]
_MOST_CHANGE = 3.0  # Of the logarithm of a leg's time, from the first guess.
_ALONG = np.linspace(0.0, 1.0, 65)  # Where each leg is looked at.
_MARGIN = 1.002  # For a peak that lies between those places.
_STEP_S = 0.05


def minimum_snap(
    waypoints: Iterable[Sequence[float]],
    speed_m_s: float = 2.0,
    accel_m_s2: float = 2.0,
    *,
    corridor_m: float = 0.5,
    yaw_deg: float | None = None,
) -> Trajectory:
    """Return a trajectory through positions (m), the first of which is where it starts.

    It keeps within the speed and the acceleration, and within `corridor_m` of the straight legs.
    With no `yaw_deg` its points have no orientation. Bad input raises InputError.
    """
    speed_m_s = _SPEED.check("speed_m_s", speed_m_s)
    accel_m_s2 = _ACCEL.check("accel_m_s2", accel_m_s2)
    corridor_m = _CORRIDOR.check("corridor_m", corridor_m)
    heading = None if yaw_deg is None else about_z(radians(YAW.check("yaw_deg", yaw_deg)))
    places = distinct_places(waypoints)
    if len(places) < 2:
        raise InputError("a path needs two waypoints that differ: its start, and its end")
    origin = np.array(places[0])  # Taken out, so that large coordinates lose no digits.
    spline, knots = _within_corridor(np.array(places) - origin, corridor_m)

    # Taking k times as long divides the speed by k, and the acceleration by k^2.
    speed, accel = (np.linalg.norm(spline(_along(knots), n), axis=-1).max() for n in (1, 2))
    stretch = _MARGIN * max(speed / speed_m_s, sqrt(accel / accel_m_s2))
    counts = [ceil(stretch * span / _STEP_S) for span in np.diff(knots)]
    if sum(counts) >= MAX_WAYPOINTS:
        raise InputError(
            f"the path takes {stretch * knots[-1]:.0f} s; the limit is about "
            f"{MAX_WAYPOINTS * _STEP_S:.0f} s, so fly it faster or in parts"
        )
    # Each leg is cut evenly, so that every waypoint is a point of the trajectory.
    legs = map(np.linspace, knots[:-1], knots[1:], [count + 1 for count in counts])
    times = np.concatenate([[0.0], *(leg[1:] for leg in legs)])
    positions, velocities, accels = (
        map(tuple, values.tolist())
        for values in (
            origin + spline(times),
            spline(times, 1) / stretch,
            spline(times, 2) / stretch**2,
        )
    )
    rows = zip((stretch * times).tolist(), positions, velocities, accels, strict=True)
    return Trajectory(tuple(Waypoint(t, p, heading, v, a) for t, p, v, a in rows))


def distinct_places(waypoints: Iterable[Sequence[float]]) -> list[Vec3]:
    """Check each waypoint, and leave out any that repeats the one before."""
    if not isinstance(waypoints, Iterable):
        raise InputError("waypoints must be a list of positions, each (x, y, z)")
    places: list[Vec3] = []
    for index, waypoint in enumerate(waypoints):
        if index == _MOST_GIVEN:
            raise InputError(f"there are over {_MOST_GIVEN} waypoints; fly the path in parts")
        place = POSITION.check(f"waypoint {index}", waypoint)
        if not places or np.linalg.norm(np.subtract(place, places[-1])) > _SAME_M:
            places.append(place)
    return places


def _within_corridor(places: Array, corridor_m: float) -> tuple[Any, Array]:
    """Return the spline and its knots. A leg that swings wide is pinned at its middle."""
    while len(places) <= _MOST_KNOTS:
        knots = _knots(_best_spans(places))
        spline = _spline(knots, places)
        legs = np.diff(places, axis=0)[:, None]
        offsets = spline(_along(knots)) - places[:-1, None]
        shares = np.clip((offsets * legs).sum(-1) / (legs * legs).sum(-1), 0.0, 1.0)
        swings_m = np.linalg.norm(offsets - shares[..., None] * legs, axis=-1).max(axis=1)
        wide = np.flatnonzero(_MARGIN * swings_m > corridor_m)
        if not len(wide):
            return spline, knots
        places = np.insert(places, wide + 1, 0.5 * (places[wide] + places[wide + 1]), axis=0)
    raise InputError(f"no smooth path was found within corridor_m, {corridor_m:g} m: widen it")


def _best_spans(places: Array) -> Array:
    """Return the time of each leg, to any scale, that gives the least snap for their total."""

    def cost(logs: Array) -> tuple[float, Array]:
        spans = np.exp(logs)
        knots = _knots(spans)
        spline, middles = _spline(knots, places), knots[:-1] + 0.5 * spans
        p1, p2, p3, p4, p5, p6, p7 = (spline(middles, order) for order in range(1, _DEGREE + 1))
        # J is the integral of |snap|^2, and pn the nth derivative. Anywhere on a leg of time T,
        #   dJ/dT = 2 (p5.p3 - p6.p2 + p7.p1) - p4.p4
        slopes = spans * (2.0 * (p5 * p3 - p6 * p2 + p7 * p1) - p4 * p4).sum(axis=1)
        # J goes as time^-7, so  J = -sum(T dJ/dT) / 7,  and  J (total time)^7  has no scale.
        snap = max(-slopes.sum() / _DEGREE, np.finfo(float).tiny)
        value = np.log(snap) + _DEGREE * np.log(knots[-1])
        return value, slopes / snap + _DEGREE * spans / knots[-1]

    guess = 0.5 * np.log(np.linalg.norm(np.diff(places, axis=0), axis=1))
    bounds = np.column_stack((guess - _MOST_CHANGE, guess + _MOST_CHANGE))
    best = minimize(cost, guess, jac=True, bounds=bounds, options={"maxiter": 200})
    return np.asarray(np.exp(best.x))


def _spline(knots: Array, places: Array) -> Any:
    return make_interp_spline(knots, places, k=_DEGREE, bc_type=(_AT_REST, _AT_REST))


def _knots(spans: Array) -> Array:
    return np.concatenate(([0.0], np.cumsum(spans)))


def _along(knots: Array) -> Array:
    """Return times along each leg, a row for each."""
    return knots[:-1, None] + np.diff(knots)[:, None] * _ALONG
