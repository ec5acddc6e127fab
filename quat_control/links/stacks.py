"""What differs between PX4 and ArduCopter: their modes, parameters, streams and delays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import inf

from quat_control.links.link import Order, set_mode
from quat_control.rotations.floats import Quat, Vec3, body_z, log, relative, rotate
from quat_control.vehicle import Vehicle

PX4_OFFBOARD, PX4_HOLD, PX4_LAND = set_mode(6), set_mode(4, 3), set_mode(4, 6)
PX4_SPOOL_UP_S = 1.0  # COM_SPOOLUP_TIME. Within it PX4 ramps its outputs, and a fault disarms it.

_STREAMS_HZ = {
    "ATTITUDE_QUATERNION": 50,
    "LOCAL_POSITION_NED": 30,
    "ATTITUDE_TARGET": 25,
    "EXTENDED_SYS_STATE": 5,
    "SYS_STATUS": 5,
    "RC_CHANNELS": 5,
}
_LONGEST_TIMEOUT_S = 1.0
_ROTORS_BY_TYPE = {2: 4, 13: 6, 14: 8, 35: 10, 29: 12}  # By HEARTBEAT's `type`.
_GENERIC, _GENERIC_MULTIROTOR = 0, 43  # Types that tell no count.
_STANDARD_COUNTS = (4, 6, 8)  # A vehicle with another count may have to borrow a type.


class Stack(ABC):
    """One stack over MAVLink, with the parameters that it has told."""

    streams_hz: Mapping[str, int]
    curve_name: str
    timeout_name: str
    stick_name: str
    others: tuple[str, ...]
    """More parameters that it must tell."""
    optional: tuple[str, ...]
    """Those for which its default is assumed until it tells them."""
    needs_priming = needs_version = False
    hold_orders: tuple[Order, ...]
    land_order: Order
    spool_up_s: float

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self.values: dict[str, float] = {}
        self.version: tuple[int, int] | None = None
        self._required = (self.curve_name, self.timeout_name, *self.others)
        self.parameters = (*self._required, self.stick_name, *self.optional)

    @property
    def curve(self) -> float:
        return min(max(self.values.get(self.curve_name, 0.0), 0.0), 1.0)

    @abstractmethod
    def is_offboard(self, mode: int) -> bool: ...

    @abstractmethod
    def offboard_order(self, located: bool) -> Order: ...

    def boost(self, q: Quat) -> float:
        """The factor by which it raises the throttle of a tilted vehicle."""
        return 1.0

    def voltage_for_curve(self, battery_v: float | None) -> float | None:
        return battery_v

    def rate_target(self, q: Quat, target: Quat, told: Vec3) -> Vec3:
        """What its rate loop aims at, given ATTITUDE_TARGET's attitude and rates."""
        return told

    def trouble(self, mav_type: int, armed: bool, airborne: bool, offboard: bool) -> str:
        values, timeout, curve = self.values, self.timeout_name, self.curve_name
        if wrong := self._wrong_airframe(mav_type):
            return wrong
        for name in self._required:
            if name not in values:
                return f"the autopilot has not told its parameter {name}"
        if not 0.0 < values[timeout] <= _LONGEST_TIMEOUT_S:
            return (
                f"{timeout} is {values[timeout]:g} s, and a last command would be held "
                f"that long; set it above 0 and to {_LONGEST_TIMEOUT_S:g} or less"
            )
        if not 0.0 <= values[curve] <= 1.0:
            return f"{curve} is {values[curve]:g}; expected 0 to 1"
        return self._own_trouble(airborne, armed and offboard)

    @abstractmethod
    def _own_trouble(self, airborne: bool, obeys: bool) -> str: ...

    def _wrong_airframe(self, mav_type: int) -> str:
        """A vehicle file with the wrong number of rotors would scale every thrust wrongly."""
        rotors = len(self._vehicle.rotors)
        theirs, standard = _ROTORS_BY_TYPE.get(mav_type), rotors in _STANDARD_COUNTS
        if theirs is None:
            custom = mav_type == _GENERIC and isinstance(self, ArduCopter) and not standard
            if not custom and mav_type != _GENERIC_MULTIROTOR:
                return f"the autopilot's MAV_TYPE is {mav_type}; expected a multirotor's"
        elif standard and theirs != rotors:
            return f"the autopilot flies {theirs} rotors, but the vehicle file has {rotors}"
        return ""


class Px4(Stack):
    streams_hz = _STREAMS_HZ | {"HIGHRES_IMU": 50, "ESTIMATOR_STATUS": 5}
    curve_name, timeout_name, stick_name = "THR_MDL_FAC", "COM_OF_LOSS_T", "RC_MAP_THROTTLE"
    others = ("MAV_FWDEXTSP",)
    optional = ("COM_OBL_RC_ACT", "MC_BAT_SCALE_EN")
    needs_priming = True
    hold_orders, land_order = (PX4_HOLD,), PX4_LAND
    spool_up_s = PX4_SPOOL_UP_S
    _TERMINATE, _DISARM = 6, 7  # Of COM_OBL_RC_ACT.

    def is_offboard(self, mode: int) -> bool:
        return mode >> 16 & 0xFF == PX4_OFFBOARD.params[1]

    def offboard_order(self, located: bool) -> Order:
        return PX4_OFFBOARD

    def _own_trouble(self, airborne: bool, obeys: bool) -> str:
        values, curve = self.values, self._vehicle.motors.thrust_curve
        if not values["MAV_FWDEXTSP"]:
            return "PX4 would ignore the commands; set MAV_FWDEXTSP to 1"
        if values.get("COM_OBL_RC_ACT") in (self._TERMINATE, self._DISARM):
            return "COM_OBL_RC_ACT would stop the motors in the air; set it to a flight mode"
        if values.get("MC_BAT_SCALE_EN") and curve and curve.voltage_v:
            return "the vehicle's thrust_curve allows for the battery; set MC_BAT_SCALE_EN to 0"
        return "PX4 is in offboard mode already" if obeys else ""


class ArduCopter(Stack):
    _ALT_HOLD, _GUIDED, _LOITER, _LAND, _GUIDED_NOGPS = 2, 4, 5, 9, 20
    _ANGLE_GAINS = ("ATC_ANG_RLL_P", "ATC_ANG_PIT_P", "ATC_ANG_YAW_P")
    _DEFAULT_ANGLE_GAIN = 4.5
    # MOT_SPOOL_TIME's default. It passes once to reach idle, and again from the first thrust.
    _LONGEST_SPOOL_S = 0.5
    _ARMING_DELAY_S = 2.0  # ARMING_DELAY_SEC, which is no parameter.
    _THRUST_AS_THRUST = 8  # In GUID_OPTIONS.
    _LEAST_COS_TILT = 0.1  # The limit in its angle boost.
    _TAKES_OFF_FROM = (4, 6)

    streams_hz = _STREAMS_HZ | {"SCALED_IMU": 50, "EKF_STATUS_REPORT": 5}
    curve_name, timeout_name, stick_name = "MOT_THST_EXPO", "GUID_TIMEOUT", "RCMAP_THROTTLE"
    others = ("GUID_OPTIONS", "ATC_ANGLE_BOOST")
    optional = ("MOT_SPOOL_TIME", "MOT_BAT_VOLT_MIN", "MOT_BAT_VOLT_MAX", *_ANGLE_GAINS)
    needs_version = True
    # Guided mode is deaf to the sticks. Loiter is refused when there is no position.
    hold_orders, land_order = (set_mode(_LOITER), set_mode(_ALT_HOLD)), set_mode(_LAND)
    spool_up_s = _ARMING_DELAY_S + _LONGEST_SPOOL_S

    def is_offboard(self, mode: int) -> bool:
        return mode in (self._GUIDED, self._GUIDED_NOGPS)

    def offboard_order(self, located: bool) -> Order:
        return set_mode(self._GUIDED if located else self._GUIDED_NOGPS)

    def boost(self, q: Quat) -> float:
        if not self.values.get("ATC_ANGLE_BOOST"):
            return 1.0
        return 1.0 / max(body_z(q)[2], self._LEAST_COS_TILT)

    def voltage_for_curve(self, battery_v: float | None) -> float | None:
        """With these set, it scales the ESCs' signal so that they seem to have the full voltage."""
        full_v = self.values.get("MOT_BAT_VOLT_MAX", 0.0)
        return full_v if 0.0 <= self.values.get("MOT_BAT_VOLT_MIN", inf) < full_v else battery_v

    def rate_target(self, q: Quat, target: Quat, told: Vec3) -> Vec3:
        """It tells only the feed-forward: rate = gain * error + feed-forward, in the body's axes.

        Its own law asks for less than that in a large error.
        """
        turn = relative(q, target)
        gains = (self.values.get(name, self._DEFAULT_ANGLE_GAIN) for name in self._ANGLE_GAINS)
        terms = zip(gains, log(turn), rotate(turn, told), strict=True)
        x, y, z = (gain * error + forward for gain, error, forward in terms)
        return x, y, z

    def _own_trouble(self, airborne: bool, obeys: bool) -> str:
        if not int(self.values["GUID_OPTIONS"]) & self._THRUST_AS_THRUST:
            return "ArduCopter would take thrust for a climb rate; add 8 to GUID_OPTIONS"
        if airborne:
            return ""
        if self.values.get("MOT_SPOOL_TIME", 0.0) > self._LONGEST_SPOOL_S:
            return f"a take-off would leap; set MOT_SPOOL_TIME to {self._LONGEST_SPOOL_S} or less"
        if self.version and self.version < self._TAKES_OFF_FROM:
            return (
                "ArduCopter {}.{} has an internal error on a take-off by thrust; update it to "
                "{}.{}, or take control in the air".format(*self.version, *self._TAKES_OFF_FROM)
            )
        return ""


STACKS: dict[int, type[Stack]] = {12: Px4, 3: ArduCopter}
"""By HEARTBEAT's `autopilot`."""
