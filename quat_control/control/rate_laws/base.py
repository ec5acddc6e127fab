"""What the attitude loop asks of the rate law of one body axis."""

from __future__ import annotations

from abc import abstractmethod

from quat_control.config.attitude import AxisParams
from quat_control.config.laws import LawParams
from quat_control.control.snapshot import Stateful


class RateLaw(Stateful):
    """Torques are angular accelerations, in rad/s^2. Each step calls `observe`, then `command`."""

    rate: float
    """The estimated rate."""
    disturbance: float
    """The estimated acceleration that the model does not explain."""

    def __init__(self, gains: AxisParams, law: LawParams, lag_s: float) -> None:
        """`lag_s` is the motors' time constant."""
        self._lag_s = lag_s
        self.configure(gains, law)
        self.reset(0.0)

    @abstractmethod
    def configure(self, gains: AxisParams, law: LawParams) -> None: ...

    @abstractmethod
    def reset(self, rate: float, disturbance: float = 0.0) -> None:
        """Start afresh, as if this rate and this disturbance had long been steady."""

    @abstractmethod
    def observe(self, gyro: float, known: float, dt: float) -> None:
        """Take in a sample, and the change of rate that the model expects since the last."""

    @abstractmethod
    def command(
        self, target: float, rate: float, accel: float, feed: float, saturated: bool
    ) -> float:
        """Return the acceleration to ask for.

        `rate` and the modelled `accel` are those at the time that the command will arrive. `feed`
        is the acceleration to feed forward. `saturated` tells of the command before.
        """
