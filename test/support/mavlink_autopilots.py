"""The scripted autopilots that speak MAVLink, and the wires to them."""

import os
import select
import socket
import tty
from math import nan

import numpy as np

from quat_control.rotations.floats import body_z
from quat_control.state import AttitudeSetpoint
from support.autopilots import BODY, STEP_S, WORLD, Scripted, swap


class UdpWire:
    """Sends to a bridge that listens on a free port of the loopback interface."""

    def __init__(self):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self._to = probe.getsockname()
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._socket.bind(("127.0.0.1", 0))
        self.address = f"udpin:127.0.0.1:{self._to[1]}"

    def read(self):
        return self._socket.recv(65535) if select.select([self._socket], [], [], 0)[0] else b""

    def write(self, data):
        self._socket.sendto(data, self._to)

    def close(self):
        self._socket.close()


class SerialWire:
    """A pseudo-terminal, with noise between the messages."""

    def __init__(self):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.address = os.ttyname(self._theirs)

    def read(self):
        return os.read(self._ours, 4096) if select.select([self._ours], [], [], 0)[0] else b""

    def write(self, data):
        os.write(self._ours, b"\r\n\x00" + data)
        # The kernel passes the bytes on in a thread of its own; polling makes it finish.
        select.select([self._theirs], [], [], 0)

    def close(self):
        os.close(self._ours)
        os.close(self._theirs)


class MavlinkScripted(Scripted):
    """Streams nothing but its heartbeat until asked, and has a rate loop of its own."""

    def __init__(self, wire, **options):
        from pymavlink.dialects.v20 import ardupilotmega

        super().__init__(**options)
        self.wire, self._mav = wire, ardupilotmega.MAVLink(wire, 1, 1)
        self._mav.robust_parsing = True
        self.params = self.default_params()
        self.mav_type = {4: 2, 6: 13, 8: 14}.get(self.rotors, 0)
        factors = np.array([rotor.thrust_factor for rotor in self.vehicle.rotors])
        self._coefficients = factors * self.vehicle.motors.thrust_coefficient_n_s2
        self.rates_hz, self.target, self._integral = {}, None, np.zeros(3)

    def reboot(self):
        self.boot_s, self.rates_hz, self.armed = self.time_s, {}, False
        self.switch("pilot")

    def switch(self, mode):
        self.target, self._integral = None, np.zeros(3)
        super().switch(mode)

    def listen(self):
        while data := self.wire.read():
            for msg in (self._mav.parse_buffer(data) or ()) if self.connected else ():
                kind = msg.get_type()
                if kind == "HEARTBEAT":
                    if msg.type == 6 or msg.get_srcSystem() == 255:
                        self.violations.append("poses as a ground station")
                elif (msg.target_system, msg.target_component) != (1, 1):
                    self.violations.append(f"{kind} for another system")
                elif kind == "COMMAND_LONG":
                    self._mav.command_ack_send(msg.command, self._on_command(msg))
                elif kind == "PARAM_REQUEST_READ":
                    value = self.params[msg.param_id]
                    self._mav.param_value_send(msg.param_id.encode(), value, 9, 900, 0)
                elif kind == "SET_ATTITUDE_TARGET":
                    self._on_target(msg)
                else:
                    self.violations.append(f"{kind} does nothing")

    def _on_command(self, msg):
        if msg.command == 511:
            if msg.param1 not in (31, 32, 83, 245, *self.own_streams):
                return 4
            self.rates_hz[int(msg.param1)] = 1e6 / msg.param2
        elif msg.command == 512 and msg.param1 == 0:
            self._heartbeat()
        elif result := self.command(msg.command, msg.param1, msg.param2, msg.param3):
            self._mav.statustext_send(2, b"Preflight: compass" if msg.command == 400 else b"No")
            return result
        return 0

    def _on_target(self, msg):
        if msg.type_mask not in (7, 128) or abs(np.linalg.norm(msg.q) - 1) > 1e-3:
            self.violations.append(f"mask {msg.type_mask} with q {msg.q}")
        elif not 0 <= msg.thrust <= 1:
            self.violations.append(f"thrust {msg.thrust}")
        else:
            self.beat()
            if self.mode == "offboard":
                self.target, self.commanded_s = msg, self.time_s

    def _thrust_n(self):
        self._throttle = min(self.target.thrust * self.boost(), 1.0)
        upward = self.vehicle.effectiveness[0] @ self._coefficients  # All turn at one speed.
        return float(upward) * self.speed(self._throttle) ** 2

    def boost(self):
        return 1.0

    def aim(self):
        if self.target and self.target.type_mask == 7:
            q = swap(self.target.q, WORLD @ self._turn.T @ WORLD)
            return AttitudeSetpoint(tuple(q), self._thrust_n())
        return None

    def obey(self):
        if not self.target or self.target.type_mask == 7:
            return None
        msg, vehicle = self.target, self.vehicle
        wanted = BODY @ (msg.body_roll_rate, msg.body_pitch_rate, msg.body_yaw_rate)
        error = wanted - self.sample.rate_rad_s
        self._integral = (self._integral + STEP_S * error) * (not self.landed)
        torque = vehicle.inertia_kg_m2 * ((18, 18, 5) * (error + 1.5 * self._integral))
        thrusts = vehicle.mixer @ (self._thrust_n(), *torque)
        speeds = np.sqrt(np.maximum(thrusts, 0.0) / self._coefficients)
        return speeds.clip(vehicle.motors.min_speed_rad_s, vehicle.motors.max_speed_rad_s).tolist()

    def _heartbeat(self):
        flags = 1 + 128 * self.armed
        self._mav.heartbeat_send(self.mav_type, self.autopilot, flags, self.modes[self.mode], 4)

    def report(self):
        mav, ms = self._mav, int(1e3 * (self.time_s - self.boot_s))
        due = {number for number, rate_hz in self.rates_hz.items() if self.due(rate_hz)}
        flags, accel = 0x3F if self.located else 0x27, BODY @ self.sample.accel_m_s2
        if self.due(1) or self._count == 1:
            self._heartbeat()
        if 245 in due:
            mav.extended_sys_state_send(0, 1 if self.landed else 2)
        if 230 in due:
            mav.estimator_status_send(1000 * ms, flags, *[nan] * 8)
        if 193 in due:
            mav.ekf_status_report_send(flags, *[0] * 5)
        if 105 in due:
            mav.highres_imu_send(1000 * ms, *accel, *[0] * 11)
        if 26 in due:
            mav.scaled_imu_send(ms, *(round(a / 9.80665e-3) for a in accel), *[0] * 6)
        if 32 in due:
            mav.local_position_ned_send(ms, *np.concatenate(self.place()))
        if 83 in due:
            q, rate = swap(self._output.target_wxyz, self._turn), self._output.target_rate_rad_s
            mav.attitude_target_send(ms, 0, q, *(BODY @ rate), self._throttle / self.boost())
        if 31 in due:
            q, rate = self.attitude()
            mav.attitude_quaternion_send(ms, *q, *rate)


class MavlinkPx4(MavlinkScripted):
    autopilot, own_streams = 12, (105, 230)

    @property
    def modes(self):
        return {"pilot": 3 << 16, "offboard": 6 << 16, "hold": 0x3040000, "failsafe": 0x6040000}

    def default_params(self):
        # PX4 sends a whole number as the float with the same bytes.
        return {"THR_MDL_FAC": self.curve, "COM_OF_LOSS_T": self.loss_s, "MAV_FWDEXTSP": 1.4e-45}


class ArduCopter(MavlinkScripted):
    """Its "failsafe" is still Guided, levelled and holding height, and a command ends it."""

    autopilot, own_streams = 3, (26, 193)

    @property
    def modes(self):
        return {"pilot": 5, "offboard": 4, "failsafe": 4}

    def default_params(self):
        return {
            "MOT_THST_EXPO": self.curve,
            "GUID_TIMEOUT": self.loss_s,
            "GUID_OPTIONS": 8,
            "ATC_ANGLE_BOOST": 1,
        }

    def mode_for(self, main, sub):
        return "offboard" if main == 20 or (main == 4 and self.located) else None

    def timed_out(self):
        return self.target and super().timed_out()

    def boost(self):
        return 1 / max(body_z(self.plant.truth.orientation_wxyz)[2], 0.1)

    def changed(self):
        if self.connected:
            self._heartbeat()

    def _on_target(self, msg):
        if self.mode == "failsafe":
            self.switch("offboard")
        if self.landed and self.mode != "offboard" and msg.thrust > 0:
            self.violations.append("thrust on the ground, which would start a take-off")
        super()._on_target(msg)
