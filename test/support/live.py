"""Play the part of a vehicle's IMU for a controller process."""

from quat_control.messages import conversions
from quat_control.rotations.floats import IDENTITY, ZERO
from quat_control.state import ImuSample


class Imu:
    """Made once the controller answers. Set `q`, `rate` and `accel` to move it."""

    def __init__(self, graph, q=IDENTITY, period_s=0.004, qos=10, time_s=100.0, accel=None):
        self._graph, self._period_s = graph, period_s
        self.q, self.rate, self.accel, self.time_s = q, ZERO, accel, time_s
        self.heard = graph.listen("thrusters")
        graph.publisher("imu/data", qos=qos)
        graph.until(lambda: self.heard, "the controller's first answer", self.send)
        self.answer()

    def send(self):
        self.time_s += self._period_s
        self._graph.send(ImuSample(self.time_s, self.q, self.rate, self.accel))

    def answer(self):
        """Send one sample, and return the rotor speeds that carry its stamp."""
        self.send()
        self._graph.until(self._answered, f"the answer to the sample at {self.time_s} s")
        return conversions.read_speeds(self.heard[-1])

    def _answered(self):
        return abs(conversions.seconds(self.heard[-1].header.stamp) - self.time_s) < 1e-6


def diagnostics(reports):
    """Return the values of the controller's latest report."""
    statuses = [s for report in reports for s in report.status if s.name.endswith("controller")]
    return {item.key: item.value for item in statuses[-1].values} if statuses else {}
