"""What good gains are: the limits that they keep, and the cost that they make small."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, log, sqrt

from quat_control.tuning.tune.measures import Response

SHARPNESS = {"cautious": 0.0, "balanced": 0.5, "sharp": 1.0}
HOLD_NOISE_FACTOR = sqrt(2.0)  # The position loop may add as much noise as the attitude loop's.

# The weights of the fields of a Response. Yaw is too weak to turn quickly whatever its gains.
_WEIGHTS = {"tilt": (2.2, 0.5, 0.5, 1.0, 0.5, 1.0), "yaw": (0.5, 0.5, 0.5, 0.3, 1.2, 0.0)}
# There a load is for the autopilot's integrator to bear, which is not identified.
_WEIGHTS_AT_RATES = (2.2, 0.5, 0.5, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Goal:
    noise_percent: float
    delay_margin_s: float
    gain_margin: float
    braking_share: float
    """The most of an axis's spare torque that a turn may count on to stop."""
    rate_scale: float
    """The fastest turn, over the default's."""
    mass_margin: float
    """The factor, up and down, by which the mass may be wrong."""

    @property
    def hold_noise_percent(self) -> float:
        """The limit on all the motor noise while a place is held."""
        return float(f"{HOLD_NOISE_FACTOR * self.noise_percent:.3g}")

    @property
    def hold_delay_margin_s(self) -> float:
        """At the whole of its own margin, the tilt loop has none left for a loop around it."""
        return 0.5 * self.delay_margin_s


def goal_for(sharpness: float, delay_s: float) -> Goal:
    """Sharpness runs from 0 to 1. A link with more delay must also bear more that is undeclared."""

    def between(cautious: float, sharp: float) -> float:
        return float(f"{cautious * (sharp / cautious) ** sharpness:.3g}")

    return Goal(
        noise_percent=between(0.4, 0.7),
        delay_margin_s=between(max(0.025, 1.5 * delay_s), max(0.012, delay_s)),
        gain_margin=between(3.0, 2.5),
        braking_share=between(0.5, 0.8),
        rate_scale=between(1.0, 2.0),
        mass_margin=between(1.5, 1.3),
    )


def cost(axis: str, response: Response, level: str = "motors") -> float:
    """Return the weighted geometric mean of the measures, which no choice of units can sway."""
    weights = _WEIGHTS_AT_RATES if level == "rates" else _WEIGHTS[axis]
    logs = (weight * log(value) for weight, value in zip(weights, response, strict=True))
    return exp(sum(logs) / sum(weights))
