"""Share thrust and torque among fixed rotors: roll and pitch first, then thrust, then yaw."""

from __future__ import annotations

from quat_control.control.snapshot import Stateful
from quat_control.vehicle import Vehicle

Four = tuple[float, float, float, float]


class Allocator(Stateful):
    def __init__(self, vehicle: Vehicle) -> None:
        rows = vehicle.mixer * (1.0, *vehicle.inertia_kg_m2)
        self._rows = tuple(tuple(row) for row in rows.tolist())
        self._least, self._most = vehicle.motors.min_thrust_n, vehicle.motors.max_thrust_n
        self.saturated = False

    def allocate(self, thrust: float, x: float, y: float, z: float) -> Four:
        """Return rotor thrusts for a total thrust (N) and an angular acceleration (rad/s^2)."""
        (t0, x0, y0, z0), (t1, x1, y1, z1), (t2, x2, y2, z2), (t3, x3, y3, z3) = self._rows
        a = t0 * thrust + x0 * x + y0 * y + z0 * z
        b = t1 * thrust + x1 * x + y1 * y + z1 * z
        c = t2 * thrust + x2 * x + y2 * y + z2 * z
        d = t3 * thrust + x3 * x + y3 * y + z3 * z
        low, high = self._least, self._most
        if low <= a <= high and low <= b <= high and low <= c <= high and low <= d <= high:
            self.saturated = False
            return a, b, c, d
        self.saturated = True
        return self._by_priority(thrust, x, y, z)

    def _by_priority(self, thrust: float, x: float, y: float, z: float) -> Four:
        low, high = self._least, self._most
        # Dividing by a rotor's share of the thrust puts everything in newtons of total thrust.
        terms = [((rx * x + ry * y) / t, low / t, high / t) for t, rx, ry, _ in self._rows]
        scale = 1.0
        for raised, _, ceiling in terms:
            for lowered, floor, _ in terms:
                if scale * (raised - lowered) > ceiling - floor:
                    scale = (ceiling - floor) / (raised - lowered)
        thrust = max(thrust, max([floor - scale * tilt for tilt, floor, _ in terms]))
        thrust = min(thrust, min([ceiling - scale * tilt for tilt, _, ceiling in terms]))
        parts = [(t * thrust + scale * (rx * x + ry * y), rz * z) for t, rx, ry, rz in self._rows]
        share = 1.0
        for base, yaw in parts:
            room = max(0.0, high - base if yaw > 0.0 else base - low)
            if share * abs(yaw) > room:
                share = room / abs(yaw)
        a, b, c, d = [min(max(base + share * yaw, low), high) for base, yaw in parts]
        return a, b, c, d
