"""The autopilot on the simulated plant, stepped by hand so that a test can meddle."""

from math import degrees

from quat_control.config import default_params
from quat_control.control import Autopilot
from quat_control.rotations.floats import IDENTITY, ZERO, tilt_of, yaw_of
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth
from quat_control.state import State
from quat_control.vehicle import load_vehicle


class Rig:
    """Starts on the ground, or held in the air at `height` until the motors start."""

    def __init__(
        self,
        vehicle="x500",
        params=None,
        plant=None,
        height=None,
        q=IDENTITY,
        rate=ZERO,
        seed=0,
        imu_filter=None,
    ):
        self.vehicle = load_vehicle(vehicle) if isinstance(vehicle, str) else vehicle
        self.autopilot = Autopilot(self.vehicle, default_params(self.vehicle).updated(params or {}))
        start = Truth(0.0, (0.0, 0.0, height or 0.0), ZERO, q, rate, height is None)
        self.plant = Plant(
            self.vehicle, default_plant(self.vehicle).updated(plant or {}), start, seed
        )
        self.outputs, self.truths = [], []
        self.fix_filter = lambda fix: fix
        self.imu_filter = imu_filter or (lambda sample: sample)
        self.fly(0.2)

    def armed(self):
        reply = self.autopilot.arm()
        assert reply.success, reply.message
        return self

    def hovering(self):
        """Arm, take off and settle."""
        self.armed()
        assert self.autopilot.takeoff().success
        self.fly(5.0)
        return self

    def fly(self, seconds, stream=None, once=None, until=None):
        """Step for a time, giving `stream` at every step. Return the outputs."""
        end, first = self.truth.time_s + seconds - 1e-9, len(self.outputs)
        while self.truth.time_s < end and not (until and until()):
            sample, fix = self.plant.step()
            time_s, q, rate, accel, resets = self.imu_filter(sample)
            state = State(q, rate, accel, fix and self.fix_filter(fix), resets)
            output = self.autopilot.step(time_s, state, once or stream)
            once = None
            if output.fresh:
                self.plant.command(output.speeds_rad_s, None, output.joints_rad)
            self.outputs.append(output)
            self.truths.append(self.truth)
        return self.outputs[first:]

    def set(self, **values):
        named = {name.replace("__", "."): value for name, value in values.items()}
        self.autopilot.params = self.autopilot.params.updated(named)

    def lose_position(self):
        self.fix_filter = lambda fix: None

    @property
    def truth(self):
        return self.plant.truth

    @property
    def mode(self):
        return self.autopilot.mode.value

    @property
    def position(self):
        return self.truth.position_m

    @property
    def tilt_deg(self):
        return degrees(tilt_of(self.truth.orientation_wxyz))

    @property
    def yaw_deg(self):
        return degrees(yaw_of(self.truth.orientation_wxyz))

    @property
    def largest_tilt_deg(self):
        return max(degrees(tilt_of(truth.orientation_wxyz)) for truth in self.truths)

    @property
    def touchdown_m_s(self):
        """The sink rate just before the last contact with the ground."""
        return -[truth for truth in self.truths if not truth.on_ground][-1].velocity_m_s[2]
