"""Scripted autopilots that fly the simulated plant, keep the time, and enforce their stack's rules.

They share no code with the links: frames are changed with scipy, and numbers are written out.
Whatever a real one would refuse, or suffer from, is added to `violations`.
"""

from math import inf, isnan, sqrt
from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation

from quat_control.control import Autopilot
from quat_control.rotations.floats import from_rpy
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth
from quat_control.state import PoseSetpoint, State
from quat_control.vehicle import load_vehicle

WORLD, BODY = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1.0]]), np.diag([1, -1, -1.0])
STEP_S = 0.005


def swap(q_wxyz, turn=None):
    """ENU/FLU to NED/FRD, or back. `turn` then turns the world."""
    matrix = WORLD @ Rotation.from_quat(np.roll(q_wxyz, -1)).as_matrix() @ BODY
    matrix = matrix if turn is None else turn @ matrix
    return np.roll(Rotation.from_matrix(matrix).as_quat(), 1).tolist()


class Scripted:
    """Modes are "pilot", "offboard", "hold" and "failsafe". All but offboard hold a position."""

    def __init__(self, vehicle="x500", curve=0.3, **plant):
        self.vehicle = load_vehicle(vehicle) if isinstance(vehicle, str) else vehicle
        self.rotors, self.curve = len(self.vehicle.rotors), curve
        params = default_plant(self.vehicle).updated({"imu.rate_hz": 1 / STEP_S, **plant})
        start = Truth(orientation_wxyz=from_rpy(0, 0, 2.0))
        self.plant = Plant(self.vehicle, params, start)
        self._own = Autopilot(self.vehicle)
        self.mode, self.armed, self.landed, self.located = "pilot", False, True, True
        self.refuses_arming = self.refuses_hold = False
        self.connected, self.loss_s, self.boot_s = True, 0.5, -100.0
        self.violations, self.requests, self.truths = [], [], []
        self.beats, self.beat_s, self._beating_s = 0, -inf, inf
        self.commanded_s, self._throttle, self._count, self._quiet_s = -inf, 0.0, 0, 0.0
        self._turn, self._shift, self.resets = np.eye(3), np.zeros(3), 0
        self._setpoint = self._output = None

    @property
    def time_s(self):
        return self.plant.truth.time_s

    @property
    def position(self):
        return self.plant.truth.position_m

    def pilot_flies_to(self, position):
        self.armed = True
        self.switch("pilot")
        self._setpoint = PoseSetpoint(position)

    def switch(self, mode):
        self.mode, self.commanded_s = mode, -inf
        if mode != "offboard":
            self._own.disarm()
            self._own.params = self._own.params.updated(
                {"safety.arm_idle": "always" if self.landed else "never"}
            )
            self._setpoint = None if self.landed else PoseSetpoint(self.position)
        self.changed()

    def reset_estimator(self, yaw_rad, shift_ned):
        """Turn the reported world about the vehicle, and shift it."""
        here = WORLD @ self.position
        before = self._turn @ here + self._shift
        self._turn = Rotation.from_rotvec([0, 0, yaw_rad]).as_matrix() @ self._turn
        self._shift, self.resets = before + shift_ned - self._turn @ here, self.resets + 1

    def changed(self):
        """The mode or the arming has changed."""

    def beat(self):
        if self.time_s - self.beat_s > 0.5:
            self._beating_s = self.time_s
        self.beats, self.beat_s = self.beats + 1, self.time_s

    def command(self, number, p1, p2, p3):
        """Return the result: 0 accepted, 1 rejected."""
        self.requests.append((number, p1, p2))
        if number == 176 and p1 == 1:
            mode = self.mode_for(p2, p3)
            if mode:
                self.switch(mode)
            return int(not mode)
        if number != 400 or p2 != 0:
            self.violations.append(f"command {number} with {p1}, {p2}")
            return 1
        if not p1 and not self.landed:
            self.violations.append("asked to disarm in the air")
            return 1
        if p1 and self.refuses_arming:
            return 1
        self.armed = bool(p1)
        self.changed()
        return 0

    def mode_for(self, main, sub):
        """As PX4: offboard needs a second of heartbeat first."""
        if (main, sub) == (4, 3):
            return None if self.refuses_hold else "hold"
        beating = self.time_s - self.beat_s < 0.5 and self.time_s - self._beating_s >= 1.0
        return "offboard" if main == 6 and beating else None

    def speed(self, throttle):
        f, motors = self.curve, self.vehicle.motors
        x = (f - 1 + sqrt((1 - f) ** 2 + 4 * f * throttle)) / (2 * f) if f else throttle
        return motors.min_speed_rad_s + x * (motors.max_speed_rad_s - motors.min_speed_rad_s)

    def throttle(self, speed):
        motors = self.vehicle.motors
        x = (speed - motors.min_speed_rad_s) / (motors.max_speed_rad_s - motors.min_speed_rad_s)
        return self.curve * x * x + (1 - self.curve) * x if x > 0 else 0.0

    def step(self):
        """Take in what has come, move on by STEP_S, and report."""
        self.listen()
        self.sample, fix = self.plant.step()
        truth, self._count = self.plant.truth, self._count + 1
        self.truths.append(truth)
        if self.mode == "offboard" and self.armed and self.timed_out():
            self.switch("failsafe")
        aim, self._setpoint = self.aim() or self._setpoint, None
        state = State(self.sample.orientation_wxyz, self.sample.rate_rad_s, None, fix)
        self._output = self._own.step(self.time_s, state, aim)
        (self._own.arm if self.armed else self._own.disarm)()
        speeds = self._output.speeds_rad_s
        self._throttle = self.throttle(sqrt(sum(speed**2 for speed in speeds) / self.rotors))
        if self.mode == "offboard" and self.armed:
            speeds = self.obey() or speeds
        self.plant.command(speeds if self.armed else (0.0,) * self.rotors)
        quiet = truth.on_ground and self._throttle < 0.3
        self._quiet_s = self._quiet_s + STEP_S if quiet else 0.0
        self.landed = self._quiet_s > 0.7 or (self.landed and truth.position_m[2] < 0.05)
        if self.connected:
            self.report()

    def timed_out(self):
        return self.time_s - self.beat_s > self.loss_s

    def aim(self):
        return None

    def due(self, rate_hz):
        return rate_hz and self._count % round(1 / (rate_hz * STEP_S)) == 0

    def attitude(self):
        return swap(self.sample.orientation_wxyz, self._turn), BODY @ self.sample.rate_rad_s

    def place(self):
        truth = self.plant.truth
        to_ned = self._turn @ WORLD
        return to_ned @ truth.position_m + self._shift, to_ned @ truth.velocity_m_s


class DdsPx4(Scripted):
    """Set `deliver(name, fields)` to take what it publishes, and give it ours with `receive`."""

    def __init__(self, **options):
        super().__init__(**options)
        self.deliver, self._motors, self._thrust, self._news = None, None, 0.0, False
        self._left_s, self.frozen_s = -inf, 0.0

    def listen(self):
        pass

    def receive(self, name, msg):
        if not self.connected:
            return
        if name == "offboard_control_mode":
            first = ("position", "velocity", "acceleration", "attitude", "body_rate")
            if not msg.direct_actuator or any(getattr(msg, flag, False) for flag in first):
                self.violations.append("the heartbeat is not for direct_actuator alone")
            self.beat()
        elif name == "vehicle_command":
            if (msg.target_system, msg.target_component, msg.from_external) == (1, 1, True):
                params = [getattr(msg, f"param{n}", 0.0) for n in (1, 2, 3)]
                result = self.command(msg.command, *params)
                self._publish("vehicle_command_ack", command=msg.command, result=result)
        elif self.mode != "offboard":
            if self.time_s - self._left_s > 0.05:
                self.violations.append(f"{name} outside offboard mode")
        elif name == "vehicle_thrust_setpoint":
            self._thrust = -msg.xyz[2]
        elif len(msg.control) != 12 or not all(map(isnan, msg.control[self.rotors :])):
            self.violations.append("unused motors are not NaN")
        else:
            used = msg.control[: self.rotors]
            self._motors = [self.speed(min(u, 1)) if u >= 0 else 0.0 for u in used]
            self.commanded_s = self.time_s

    def switch(self, mode):
        if self.mode == "offboard":
            self._left_s = self.time_s
        self._motors = self._output and self._output.speeds_rad_s
        super().switch(mode)

    def changed(self):
        self._news = True

    def obey(self):
        """Stale motor commands trigger nothing, and the land detector does not look at them."""
        self._throttle = self._thrust
        if self.commanded_s > 0:
            self.frozen_s = max(self.frozen_s, self.time_s - self.commanded_s)
            if not self.landed and self._thrust < 0.01 and self.position[2] > 0.3:
                self.violations.append("the land detector sees no thrust in the air")
        return self._motors

    def _publish(self, name, **fields):
        self.deliver(name, {"timestamp": round(1e6 * (1.7e9 + self.time_s)), **fields})

    def report(self):
        offboard = self.mode == "offboard"
        if self.due(5):
            state = {"pilot": 2, "offboard": 14, "hold": 4, "failsafe": 18}[self.mode]
            arming = 2 if self.armed else 1
            self._publish("vehicle_status", arming_state=arming, nav_state=state, system_id=1)
            self._publish("vehicle_land_detected", landed=self.landed)
        if self.due(2) or (self._news and self.due(50)):
            self._news = False
            self._publish(
                "vehicle_control_mode",
                flag_armed=self.armed,
                flag_control_offboard_enabled=offboard,
            )
        if self.due(50):
            self._publish("vehicle_local_position", xy_valid=self.located, z_valid=True)
        if self.due(100):
            accel = (BODY @ self.sample.accel_m_s2).tolist()
            self._publish("sensor_combined", accelerometer_m_s2=accel)
            (q, rate), (position, velocity) = self.attitude(), self.place()
            self._publish(
                "vehicle_odometry",
                timestamp_sample=round(1e6 * (1.7e9 + self.time_s)),
                pose_frame=1,
                velocity_frame=1,
                q=q,
                angular_velocity=rate.tolist(),
                position=position.tolist(),
                velocity=velocity.tolist(),
                reset_counter=self.resets,
            )


def message(fields):
    return SimpleNamespace(**fields)
