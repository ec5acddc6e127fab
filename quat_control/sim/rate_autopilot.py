"""An autopilot's rate loop, for flights at `output.level: rates`, as `identify` has found it."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import exp

from quat_control.config import default_params
from quat_control.control.actuation.airframe import FixedAirframe
from quat_control.control.estimation.rotor_model import FixedRotors
from quat_control.control.stages import Demand
from quat_control.messages.conversions import collective_n
from quat_control.rotations.floats import ZERO, Vec3
from quat_control.sim.plant.truth import Truth
from quat_control.state import Mode, Output
from quat_control.vehicle import RateLoop, Vehicle

INTEGRAL_1_S = 1.0
"""The integral gain over the proportional. PX4's defaults have 1.3 and ArduCopter's 1."""


class RateAutopilot:
    """About each axis,  lag a' + a = gain (e + INTEGRAL_1_S integral of e),  where e is the error
    in rate and a the angular acceleration that the rotors give.

    Our commands reach it after `delay_s`. It sits beside its gyro and its motors, so it sees the
    true rates and its own commands bear no delay.
    """

    def __init__(self, vehicle: Vehicle, loop: RateLoop, delay_s: float) -> None:
        self._vehicle, self._loop, self._delay_s = vehicle, loop, delay_s
        self._params = default_params(vehicle)
        self._airframe, self._rotors = FixedAirframe(vehicle), FixedRotors(vehicle)
        self._delivered = self._airframe.command(self._params, Demand(steady_rad_s=0.0))
        self._sent: deque[tuple[float, tuple[float, ...]]] = deque()
        self._integral = [0.0, 0.0, 0.0]
        self._last_s: float | None = None

    def obey(self, truth: Truth, output: Output) -> Sequence[float]:
        """Return the rotor speeds. While the controller stops or idles them, they are its own."""
        if output.mode in (Mode.DISARMED, Mode.GROUND, Mode.KILLED):
            self._sent.clear()
            self._last_s = None
            return output.speeds_rad_s
        thrust_n = collective_n(self._vehicle, output.thrusts_n)
        return self.step(truth, output.target_rate_rad_s, thrust_n)

    def step(self, truth: Truth, wanted_rad_s: Vec3, thrust_n: float) -> Sequence[float]:
        """Take the command that answers the sample of this moment, and return the rotor speeds."""
        dt = 0.0 if self._last_s is None else truth.time_s - self._last_s
        self._last_s = truth.time_s
        self._sent.append((truth.time_s, (*wanted_rad_s, thrust_n)))
        *wanted, thrust_n = self._heard(truth.time_s - self._delay_s)
        if dt <= 0.0 or truth.on_ground:
            self._integral = [0.0, 0.0, 0.0]
        torque, found_at_rad_s = list(ZERO), None
        if dt > 0.0:
            rotors = self._rotors.advance(self._delivered, dt)
            motors_share = 1.0 - exp(-dt / self._vehicle.motors.lag_s)
            for axis, given in enumerate(rotors.torque):
                # At the middle of the coming step, over which this command holds.
                error = wanted[axis] - truth.rate_rad_s[axis] - 0.5 * dt * given
                if not rotors.saturated:
                    self._integral[axis] += INTEGRAL_1_S * error * dt
                asked = self._loop.gain_1_s[axis] * (error + self._integral[axis])
                lead = (1.0 - exp(-dt / self._loop.lag_s[axis])) / motors_share
                torque[axis] = given + lead * (asked - given)
        else:
            found_at_rad_s = self._vehicle.hover_speed_rad_s
        x, y, z = torque
        demand = Demand((0.0, 0.0, thrust_n), (x, y, z), found_at_rad_s=found_at_rad_s)
        self._delivered = self._airframe.command(self._params, demand)
        return self._delivered.speeds_rad_s

    def _heard(self, at_s: float) -> list[float]:
        """Return the command of this time, between samples too, so that any delay counts."""
        sent = self._sent
        while len(sent) > 1 and sent[1][0] <= at_s:
            sent.popleft()
        (from_s, old), (to_s, new) = sent[0], sent[min(1, len(sent) - 1)]
        share = (at_s - from_s) / (to_s - from_s) if from_s < at_s < to_s else 0.0
        return [a + share * (b - a) for a, b in zip(old, new, strict=True)]
