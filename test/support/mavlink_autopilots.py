"""The scripted autopilots that speak MAVLink, and the wires to them."""

import os
import select
import socket
import struct
import tty
from math import isnan, nan

import numpy as np
from scipy.spatial.transform import Rotation

from quat_control.rotations.floats import body_z
from quat_control.state import AttitudeSetpoint
from support.autopilots import BODY, STEP_S, Scripted, rotation_of, swap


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
        self._next, self._refresh_s, self.rate_targets = None, 0.0, {}

    def reboot(self):
        self.boot_s, self.rates_hz, self.armed = self.time_s, {}, False
        self.switch("pilot")

    def switch(self, mode):
        self.target, self._next, self._integral = None, None, np.zeros(3)
        super().switch(mode)

    def listen(self):
        while data := self.wire.read():
            for msg in (self._mav.parse_buffer(data) or ()) if self.connected else ():
                kind = msg.get_type()
                if kind == "HEARTBEAT":
                    if msg.type == 6 or msg.get_srcSystem() == 255:
                        self.violations.append("poses as a ground station")
                elif kind == "VISION_POSITION_ESTIMATE":
                    if not isnan(msg.covariance[0]):
                        self.violations.append("a pose that claims a covariance")
                    turn = Rotation.from_euler("ZYX", [msg.yaw, msg.pitch, msg.roll])
                    self.poses.append(([msg.x, msg.y, msg.z], turn))
                elif (msg.target_system, msg.target_component) != (1, 1):
                    self.violations.append(f"{kind} for another system")
                elif kind == "COMMAND_LONG":
                    if msg.command not in (176, 400) or not self.is_lost():
                        asker = msg.get_srcSystem(), msg.get_srcComponent()
                        self.acknowledge(msg.command, self._on_command(msg), *asker)
                elif kind == "PARAM_REQUEST_READ":
                    value = self.encode(msg.param_id, self.params[msg.param_id])
                    self._mav.param_value_send(msg.param_id.encode(), *value, 900, 0)
                elif kind == "SET_ATTITUDE_TARGET":
                    self._on_target(msg)
                else:
                    self.violations.append(f"{kind} does nothing")

    def acknowledge(self, command, result, system, component):
        self._mav.command_ack_send(command, result, 0, 0, system, component)

    def encode(self, name, value):
        return value, 9

    def _on_command(self, msg):
        if msg.command == 511:
            if msg.param1 not in (1, 31, 32, 65, 83, 245, *self.own_streams):
                return 4
            self.rates_hz[int(msg.param1)] = 1e6 / msg.param2
        elif msg.command == 512 and msg.param1 == 0:
            if not self.muted:
                self._heartbeat()
        elif msg.command == 512 and msg.param1 == 148:
            number, blank = self.version[0] << 24 | self.version[1] << 16 | 0x07FF, [0] * 8
            self._mav.autopilot_version_send(0, number, 0, 0, 0, blank, blank, blank, 0, 0, 0)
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
                self.commanded_s = self.time_s
                self._take_target(msg)

    def _take_target(self, msg):
        self.target = msg

    def _thrust_n(self):
        self._throttle = min(self.target.thrust * self.boost(), 1.0)
        upward = self.vehicle.effectiveness[0] @ self._coefficients  # All turn at one speed.
        return float(upward) * self.speed(self._throttle) ** 2

    def boost(self):
        return 1.0

    def aim(self):
        if self.target and self.target.type_mask == 7:
            q = swap(self.target.q, self._to_ours)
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

    def status(self):
        return 4

    def told_rate(self, rate):
        return rate

    def _heartbeat(self):
        flags, mode = 1 + 128 * self.armed, self.modes[self.mode]
        self._mav.heartbeat_send(self.mav_type, self.autopilot, flags, mode, self.status())

    def report(self):
        mav, ms = self._mav, int(1e3 * (self.time_s - self.boot_s))
        due = {number for number, rate_hz in self.rates_hz.items() if self.due(rate_hz)}
        flags, accel = 0x3F if self.located else 0x27, BODY @ self.sample.accel_m_s2
        if self.due(1) or self._count == 1:
            self._heartbeat()
        if 1 in due:
            millivolts = round(1e3 * self.battery_v) if self.battery_v else 65535
            mav.sys_status_send(0, 0, 0, 0, millivolts, 1250, 80, *[0] * 6)
        if 65 in due:
            pulses = [] if self.stick is None else [1500, 1500, round(1e3 + 1e3 * self.stick), 1500]
            mav.rc_channels_send(ms, len(pulses), *pulses, *[0] * (18 - len(pulses)), 255)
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
        if 31 in due:
            q, rate = self.attitude()
            mav.attitude_quaternion_send(ms, *q, *rate)
        if 83 in due:
            q, rate = (
                swap(self._output.target_wxyz, self._to_theirs),
                self._output.target_rate_rad_s,
            )
            self.rate_targets[ms] = rate
            told = self.told_rate(np.array(rate)) if self.mode == "pilot" and self.armed else rate
            mav.attitude_target_send(ms, 0, q, *(BODY @ told), self._throttle / self.boost())


class MavlinkPx4(MavlinkScripted):
    autopilot, own_streams = 12, (105, 230)

    @property
    def modes(self):
        auto = {"hold": 0x3040000, "land": 0x6040000}
        return {"pilot": 3 << 16, "offboard": 6 << 16, "failsafe": 3 << 16, **auto}

    def default_params(self):
        whole = {"MAV_FWDEXTSP": 1, "RC_MAP_THROTTLE": 3, "COM_OBL_RC_ACT": 0, "MC_BAT_SCALE_EN": 0}
        return {"THR_MDL_FAC": float(self.curve), "COM_OF_LOSS_T": self.loss_s, **whole}

    def encode(self, name, value):
        """A whole number goes as the float with the same bytes."""
        if name in ("THR_MDL_FAC", "COM_OF_LOSS_T"):
            return value, 9
        return struct.unpack("<f", struct.pack("<i", value))[0], 6

    def status(self):
        return 8 if self.killed else 4  # HEARTBEAT.hpp

    def command(self, *order):
        self._refresh_s = self.time_s
        return super().command(*order)

    def _take_target(self, msg):
        """Which loops run is worked out each 0.5 s, and after a command (Commander.cpp)."""
        if self.target and self.target.type_mask != msg.type_mask:
            self._next, self._refresh_s = msg, self.time_s + 0.5
        else:
            self.target, self._next = msg, None

    def aim(self):
        if self._next and self.time_s >= self._refresh_s:
            self.target, self._next = self._next, None
        return super().aim()


class ArduCopter(MavlinkScripted):
    """Its "failsafe" is still Guided, levelled and holding height, and a command ends it."""

    autopilot, own_streams = 3, (26, 193)
    stick_modes = ("loiter", "althold")
    dead_after_arming_s = 2.0  # ARMING_DELAY_SEC, in motors.cpp
    disarms_after_landing_s = 0.0  # mode_land.cpp

    def __init__(self, wire, version=(4, 6), **options):
        super().__init__(wire, **options)
        self.version, self._running_up_s = version, 0.0

    @property
    def modes(self):
        return {"pilot": 16, "offboard": 4, "failsafe": 4, "loiter": 5, "althold": 2, "land": 9}

    def default_params(self):
        return {
            "MOT_THST_EXPO": self.curve,
            "MOT_SPOOL_TIME": 0.5,
            "MOT_BAT_VOLT_MIN": 0,
            "MOT_BAT_VOLT_MAX": 0,
            "GUID_TIMEOUT": self.loss_s,
            "GUID_OPTIONS": 8,
            "RCMAP_THROTTLE": 3,
            "ATC_ANGLE_BOOST": 1,
            "ATC_ANG_RLL_P": 6.0,
            "ATC_ANG_PIT_P": 5.0,
            "ATC_ANG_YAW_P": 3.0,
        }

    def mode_for(self, main, sub):
        modes = {20: "offboard", 9: "land", 2: None if self.refuses_hold else "althold"}
        if self.located:
            modes |= {4: "offboard", 5: None if self.refuses_hold else "loiter"}
        return modes.get(main)

    def timed_out(self):
        return self.target and super().timed_out()

    def boost(self):
        return 1 / max(body_z(self.plant.truth.orientation_wxyz)[2], 0.1)

    def signal_gain(self):
        """AP_Motors_Thrust_Linearization.cpp"""
        return (self.params["MOT_BAT_VOLT_MAX"] or self.battery_v) / self.battery_v

    def changed(self):
        if self.connected and not self.muted:
            self._heartbeat()

    def told_rate(self, rate):
        """Only the feed-forward is told (GCS_MAVLink_Copter.cpp), in the target's axes."""
        error = rotation_of(self.sample.orientation_wxyz).inv() * rotation_of(
            self._output.target_wxyz
        )
        gains = [self.params[f"ATC_ANG_{axis}_P"] for axis in ("RLL", "PIT", "YAW")]
        return error.inv().apply(rate - gains * error.as_rotvec())

    def obey(self):
        """Landed, it turns at MOT_SPIN_ARM. Any thrust starts a run-up (mode_guided.cpp)."""
        if not self.landed:
            return super().obey()
        rising = self.powered and self.target and self.target.thrust > 0
        self._running_up_s = self._running_up_s + STEP_S if rising else 0.0
        if self._running_up_s >= self.params["MOT_SPOOL_TIME"]:
            self.landed, self._quiet_s = False, 0.0
            if self.version < (4, 6):
                self.violations.append("an internal error, on a take-off by thrust")
        return [self.vehicle.motors.min_speed_rad_s * 2 / 3] * self.rotors

    def detect_landing(self):
        """It needs a mode that asks for a descent, and Guided does not (land_detector.cpp)."""
        if not self.armed:
            self.landed = True
        elif self.modes[self.mode] != 4:
            super().detect_landing()

    def _on_target(self, msg):
        if self.mode == "failsafe":
            self.switch("offboard")
        if self.landed and self.mode != "offboard" and msg.thrust > 0:
            self.violations.append("thrust on the ground, which would start a take-off")
        super()._on_target(msg)
