"""A simulated flight as a recording in memory, which is much quicker than a bag."""

from pathlib import Path

from quat_control import sim
from quat_control.logs.log import FlightLog, Motors
from quat_control.state import ImuSample, Output


class Flown(FlightLog):
    def __init__(self, scenario="excite", vehicle="x500", plant=None, seed=0, params=None):
        super().__init__(Path("flight"))
        self.samples, self.commands = [], []
        self.summary = sim.run(scenario, vehicle, params, plant, seed, [self._hear])

    def _hear(self, event, result):
        if isinstance(event, ImuSample) and isinstance(result, Output):
            self.samples.append(event)
            self.commands.append(Motors(event.time_s, result.speeds_rad_s, "rad/s"))

    def entries(self):
        return iter(self.samples)

    def motors(self):
        return iter(self.commands)

    def close(self):
        pass
