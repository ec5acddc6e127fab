"""The way from the controller to the motors: limits, delay and time-out."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import inf

from quat_control.sim.plant import noise
from quat_control.sim.plant.params import PlantParams
from quat_control.sim.plant.truth import chosen_rotor
from quat_control.vehicle import Vehicle


class CommandQueue:
    """Commands arrive in the order sent. `early_s` of the delay is left for the plant to add."""

    def __init__(
        self, vehicle: Vehicle, params: PlantParams, seed: int, early_s: float = 0.0
    ) -> None:
        self._top_rad_s = vehicle.motors.max_speed_rad_s
        self._delay_s, self._timeout_s = params.delay_s - early_s, params.motor_timeout_s
        self._jitter = noise.Uniform(noise.generator(seed, "delay"), params.delay_jitter_s)
        self._pending: deque[tuple[float, list[float], Sequence[float]]] = deque()
        self._stopped = [0.0] * len(vehicle.rotors)
        self._seed, self._dead = seed, set[int]()
        self.live_rotor = 0  # The first that is not dead, whose speed the IMU's shaking follows.
        self._timeout_at_s = inf
        self.next_due_s = inf
        self.targets_rad_s = self._stopped
        """The speeds that the motors are making for."""

    def send(
        self, sample_time_s: float, speeds_rad_s: Sequence[float], joints_rad: Sequence[float] = ()
    ) -> float:
        """Take the answer to the IMU sample of that time, and return when it is due.

        A speed that is NaN or negative stops its motor.
        """
        top = self._top_rad_s
        speeds = [(speed if speed < top else top) if speed > 0.0 else 0.0 for speed in speeds_rad_s]
        due_s = sample_time_s + self._delay_s + self._jitter.draw()
        self._pending.append((due_s, speeds, joints_rad))
        self.next_due_s = self._pending[0][0]
        return due_s

    def deliver(self, time_s: float) -> Sequence[float]:
        """Make the next command's speeds the targets, and return its joint angles."""
        _, self.targets_rad_s, joints_rad = self._pending.popleft()
        if self._dead:
            self._stop_the_dead()
        self.next_due_s = self._pending[0][0] if self._pending else inf
        self._timeout_at_s = time_s + self._timeout_s
        return joints_rad

    def kill(self, rotors: Sequence[int | None]) -> None:
        """Cut these motors off from now on, whatever is commanded. Their rotors run down."""
        count = len(self._stopped)
        self._dead = {chosen_rotor(rotor, count, self._seed) for rotor in rotors}
        self.live_rotor = min(set(range(count)) - self._dead, default=0)
        self._stop_the_dead()

    def _stop_the_dead(self) -> None:
        targets = enumerate(self.targets_rad_s)
        self.targets_rad_s = [0.0 if index in self._dead else speed for index, speed in targets]

    def check_timeout(self, time_s: float) -> None:
        if time_s >= self._timeout_at_s:
            self.targets_rad_s = self._stopped
