"""The square-root controller, which the angle loops and the position loop share."""

from __future__ import annotations

from math import sqrt


def closing_speed(error: float, gain: float, braking: float, limit: float) -> tuple[float, float]:
    """Return the speed at which to close an error of this size, and its slope against the error.

    It is gain x error when near, and further out the speed from which `braking` can still stop:
    sqrt(2 braking error - (braking / gain)^2). The two meet with one slope.
    """
    knee = braking / gain
    speed = gain * error
    if speed > knee:
        speed = sqrt(2.0 * braking * error - knee * knee)
        gain = braking / speed
    return (speed, gain) if speed < limit else (limit, 0.0)
