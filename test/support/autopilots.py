"""Scripted autopilots that fly the simulated plant, keep the time, and enforce their stack's rules.

They share no code with the links: frames are changed with scipy, and numbers are written out.
Whatever a real one would refuse, or suffer from, is added to `violations`. A rule's comment names
the file of the stack's source that it was read in.
"""

from math import inf, isnan, sqrt
from types import SimpleNamespace

import numpy as np
from scipy.signal import butter
from scipy.spatial.transform import Rotation
from transforms3d.quaternions import qmult

from quat_control.control import Autopilot
from quat_control.rotations.floats import from_rpy
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth
from quat_control.state import PoseSetpoint, State, VelocitySetpoint
from quat_control.vehicle import load_vehicle

WORLD, BODY = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1.0]]), np.diag([1, -1, -1.0])
STEP_S = 0.005


def quaternion_of(matrix):
    return np.roll(Rotation.from_matrix(matrix).as_quat(), 1).tolist()


def rotation_of(q_wxyz):
    return Rotation.from_quat(np.roll(q_wxyz, -1))


_WORLD, _BODY = quaternion_of(WORLD), quaternion_of(BODY)


def swap(q_wxyz, world=_WORLD):
    """ENU/FLU to NED/FRD, or back. `world` is the turn from the one world to the other."""
    return qmult(qmult(world, q_wxyz).tolist(), _BODY).tolist()


class Scripted:
    """Modes are "pilot", "offboard", "land", "hold" and "failsafe". The last two hold a position.

    Its own rules are PX4's.
    """

    stick_modes = ("failsafe",)  # COM_OBL_RC_ACT's default is Position mode.
    dead_after_arming_s = 0.5  # mixer_module.cpp ramps the outputs up.
    disarms_after_landing_s = 2.0  # COM_DISARM_LAND

    def __init__(self, vehicle="x500", curve=0.3, battery_v=16.0, **plant):
        self.vehicle = load_vehicle(vehicle) if isinstance(vehicle, str) else vehicle
        self.rotors, self.curve = len(self.vehicle.rotors), curve
        params = default_plant(self.vehicle).updated({"imu.rate_hz": 1 / STEP_S, **plant})
        start = Truth(orientation_wxyz=from_rpy(0, 0, 2.0))
        self.plant = Plant(self.vehicle, params, start)
        self._own = Autopilot(self.vehicle)
        self.mode, self.armed, self.landed, self.located = "pilot", False, True, True
        self.refuses_arming = self.refuses_hold = self.killed = False
        self.connected, self.muted, self.loses_commands = True, False, 0
        self.loss_s, self.landing_s, self.boot_s = 0.5, 0.7, -100.0
        self.stick, self.battery_v = 0.5, battery_v  # No transmitter, or no sensor, is None.
        self.violations, self.requests, self.truths, self.poses = [], [], [], []
        self.beats, self.beat_s, self._beating_s = 0, -inf, inf
        self.commanded_s, self._throttle, self._count, self._quiet_s = -inf, 0.0, 0, 0.0
        self._armed_s, self._killed_s = -inf, 0.0
        self._turn, self._shift, self.resets = np.eye(3), np.zeros(3), 0
        self._to_theirs = self._to_ours = _WORLD
        self._setpoint = self._output = None

    @property
    def time_s(self):
        return self.plant.truth.time_s

    @property
    def position(self):
        return self.plant.truth.position_m

    @property
    def powered(self):
        waking = self.time_s - self._armed_s < self.dead_after_arming_s
        return self.armed and not self.killed and not waking

    def pilot_flies_to(self, position):
        self.armed = True
        self.switch("pilot")
        self._setpoint = PoseSetpoint(position)

    def switch(self, mode):
        self.mode, self.commanded_s = mode, -inf
        if mode != "offboard":
            down = self.landed or (mode == "land" and self.plant.truth.on_ground)
            self._own.disarm()
            self._own.params = self._own.params.updated(
                {"safety.arm_idle": "always" if down else "never"}
            )
            self._setpoint = None if down or mode == "land" else PoseSetpoint(self.position)
        self.changed()

    def reset_estimator(self, yaw_rad, shift_ned):
        """Turn the reported world about the vehicle, and shift it."""
        here = WORLD @ self.position
        before = self._turn @ here + self._shift
        self._turn = Rotation.from_rotvec([0, 0, yaw_rad]).as_matrix() @ self._turn
        self._shift, self.resets = before + shift_ned - self._turn @ here, self.resets + 1
        self._to_theirs = quaternion_of(self._turn @ WORLD)
        self._to_ours = quaternion_of(WORLD @ self._turn.T)

    def changed(self):
        """The mode or the arming has changed."""

    def beat(self, at_s=None):
        at_s = self.time_s if at_s is None else at_s
        if at_s - self.beat_s > 0.5:
            self._beating_s = at_s
        self.beats, self.beat_s = self.beats + 1, at_s

    def is_lost(self):
        """Whether a command to arm or change mode goes astray."""
        self.loses_commands -= 1
        return self.loses_commands >= 0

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
            if not self.plant.truth.on_ground:
                self.violations.append("asked to disarm in the air")
            return 1
        if p1 and (self.refuses_arming or self.killed):
            return 1
        self._arm(bool(p1))
        return 0

    def _arm(self, armed):
        self.armed, self._armed_s = armed, self.time_s if armed else -inf
        self.changed()

    def mode_for(self, main, sub):
        """Offboard needs a second of heartbeat first. Land is always granted (Commander.cpp)."""
        if (main, sub) == (4, 3):
            return None if self.refuses_hold else "hold"
        if (main, sub) == (4, 6):
            return "land"
        beating = self.time_s - self.beat_s < 0.5 and self.time_s - self._beating_s >= 1.0
        return "offboard" if main == 6 and beating else None

    def signal_gain(self):
        """By which it makes up for the battery."""
        return 1.0

    def _speeds(self):
        """The ESC's signals, from 0 to 1, at which the rotors have some speeds; and those."""
        motors, table = self.vehicle.motors, self.vehicle.motors.thrust_curve
        if not table:
            return (0.0, 1.0), (motors.min_speed_rad_s, motors.max_speed_rad_s)
        idle = np.interp(motors.min_speed_rad_s, table.speed_rad_s, table.command)
        commands = np.multiply(table.command, table.voltage_v / self.battery_v)
        return (commands - idle) / (1 - idle) / self.signal_gain(), table.speed_rad_s

    def speed(self, throttle):
        f = self.curve
        x = (f - 1 + sqrt((1 - f) ** 2 + 4 * f * throttle)) / (2 * f) if f else throttle
        return float(np.interp(x, *self._speeds()))

    def throttle(self, speed):
        x = float(np.interp(speed, *self._speeds()[::-1]))
        return self.curve * x * x + (1 - self.curve) * x if x > 0 else 0.0

    def step(self):
        """Take in what has come, move on by STEP_S, and report."""
        self.listen()
        self.sample, fix = self.plant.step()
        self.truths.append(self.plant.truth)
        self._count += 1
        if self.mode == "offboard" and self.armed and self.timed_out():
            self.switch("failsafe")
        speeds = self._fly_itself(fix)
        self._throttle = self.throttle(sqrt(sum(speed**2 for speed in speeds) / self.rotors))
        if self.mode == "offboard" and self.armed:
            speeds = self.obey() or speeds
        self.plant.command(speeds if self.powered else (0.0,) * self.rotors)
        self.detect_landing()
        self._disarm_by_itself()
        if self.connected and not self.muted:
            self.report()

    def _fly_itself(self, fix):
        resting = self.landed and (self.mode == "offboard" or not self.armed)
        if resting and self._output and not fix:  # To save time.
            return self._output.speeds_rad_s
        aim, self._setpoint = self.aim() or self._setpoint, None
        if self.mode in self.stick_modes and self.stick is not None and self.stick < 0.4:
            aim = VelocitySetpoint((0.0, 0.0, -2.5 * (1 - self.stick / 0.4)))
        state = State(self.sample.orientation_wxyz, self.sample.rate_rad_s, None, fix)
        self._output = self._own.step(self.time_s, state, aim)
        (self._own.arm if self.armed else self._own.disarm)()
        if self.mode == "land" and self._own.mode not in ("landing", "ground"):
            self._own.land()
        return self._output.speeds_rad_s

    def detect_landing(self):
        """By its throttle, and not by the motors (MulticopterLandDetector.cpp)."""
        low = self._throttle < 0.3 or not self.armed
        self._quiet_s = self._quiet_s + STEP_S if low and self.plant.truth.on_ground else 0.0
        self.landed = self._quiet_s > self.landing_s or (self.landed and low)

    def _disarm_by_itself(self):
        """The kill switch leaves it armed, and in its mode, for 5 s (COM_KILL_DISARM)."""
        self._killed_s = self._killed_s + STEP_S if self.killed else 0.0
        down = self.mode == "land" and self._quiet_s > self.landing_s + self.disarms_after_landing_s
        if self.armed and (down or self._killed_s > 5.0):
            self._arm(False)

    def timed_out(self):
        return self.time_s - self.beat_s > self.loss_s

    def aim(self):
        return None

    def due(self, rate_hz):
        return rate_hz and self._count % round(1 / (rate_hz * STEP_S)) == 0

    def attitude(self):
        return swap(self.sample.orientation_wxyz, self._to_theirs), BODY @ self.sample.rate_rad_s

    def place(self):
        truth = self.plant.truth
        to_ned = self._turn @ WORLD
        return to_ned @ truth.position_m + self._shift, to_ned @ truth.velocity_m_s


class DdsPx4(Scripted):
    """Set `deliver(name, fields)` to take what it publishes, and give it ours with `receive`.

    `hidden` holds the topics that its dds_topics.yaml leaves out.
    """

    def __init__(self, hidden=("vehicle_angular_velocity", "actuator_armed"), **options):
        super().__init__(**options)
        self.deliver, self._motors, self._thrust, self._news = None, None, 0.0, False
        self._left_s, self.frozen_s, self.hidden = -inf, 0.0, set(hidden)
        self.agent_s = 1.7e9  # What it adds to its stamps (Timesync.cpp).
        self.checks_pass = True
        self._lowpass, self._rate = butter(2, 40, fs=1 / STEP_S), np.zeros((2, 3))

    def listen(self):
        pass

    def receive(self, name, msg):
        if not self.connected:
            return
        if name == "offboard_control_mode":
            first = ("position", "velocity", "acceleration", "attitude", "body_rate")
            if not msg.direct_actuator or any(getattr(msg, flag, False) for flag in first):
                self.violations.append("the heartbeat is not for direct_actuator alone")
            # It counts by its stamp, of which 0 means now (msg.h.em, offboardCheck.cpp).
            stamp = getattr(msg, "timestamp", 0)
            self.beat(min(1e-6 * stamp - self.agent_s, self.time_s) if stamp else None)
        elif name == "vehicle_command":
            ours = (msg.target_system, msg.target_component, msg.from_external) == (1, 1, True)
            if ours and not self.is_lost():
                params = [getattr(msg, f"param{n}", 0.0) for n in (1, 2, 3)]
                result = self.command(msg.command, *params)
                self.acknowledge(msg.command, result, msg.source_system, msg.source_component)
        elif name == "vehicle_visual_odometry":
            if msg.pose_frame != 1 or not all(map(isnan, msg.velocity)):
                self.violations.append("a pose that is not in NED, or claims a velocity")
            self.poses.append((list(msg.position), rotation_of(msg.q)))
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

    def acknowledge(self, command, result, system, component):
        """Every answer is exported, whoever asked."""
        target = {"target_system": system, "target_component": component}
        self._publish("vehicle_command_ack", command=command, result=result, **target)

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
        if name not in self.hidden:
            self.deliver(name, {"timestamp": round(1e6 * (self.agent_s + self.time_s)), **fields})

    def report(self):
        if self.due(5):
            self._report_slowly()
        if self.due(2) or (self._news and self.due(50)):
            self._news = False
            self._publish(
                "vehicle_control_mode",
                flag_armed=self.armed,
                flag_control_offboard_enabled=self.mode == "offboard",
            )
        if self.due(50):
            self._publish("vehicle_local_position", xy_valid=self.located, z_valid=True)
            self._publish("actuator_armed", kill=self.killed)
        rate, accel = BODY @ self.sample.rate_rad_s, BODY @ self.sample.accel_m_s2
        self._publish("sensor_combined", gyro_rad=rate.tolist(), accelerometer_m_s2=accel.tolist())
        if "vehicle_angular_velocity" not in self.hidden:
            self._publish("vehicle_angular_velocity", xyz=self._filtered(rate).tolist())
        if self.due(100):
            position, velocity = self.place()
            self._publish(
                "vehicle_odometry",
                timestamp_sample=round(1e6 * (self.agent_s + self.time_s)),
                pose_frame=1,
                velocity_frame=1,
                q=self.attitude()[0],
                angular_velocity=rate.tolist(),  # One reading, with no filter (EKF2.cpp).
                position=position.tolist(),
                velocity=velocity.tolist(),
                reset_counter=self.resets,
            )

    def _report_slowly(self):
        states = {"pilot": 2, "offboard": 14, "hold": 4, "failsafe": 2, "land": 18}
        self._publish(
            "vehicle_status",
            arming_state=2 if self.armed else 1,
            nav_state=states[self.mode],
            system_id=1,
            pre_flight_checks_pass=self.checks_pass and not self.killed,  # systemCheck.cpp
        )
        self._publish("vehicle_land_detected", landed=bool(self.landed))
        if self.stick is not None:
            self._publish("manual_control_setpoint", valid=True, throttle=2.0 * self.stick - 1.0)
        if self.due(1):
            reading = {"voltage_v": self.battery_v or 0.0, "current_a": 12.5, "remaining": 0.8}
            self._publish("battery_status", connected=bool(self.battery_v), **reading)

    def _filtered(self, rate):
        """IMU_GYRO_CUTOFF's default: second order, at 40 Hz."""
        (b, a), (first, second) = self._lowpass, self._rate
        out = b[0] * rate + first
        self._rate = b[1] * rate - a[1] * out + second, b[2] * rate - a[2] * out
        return out


def message(fields):
    return SimpleNamespace(**fields)
