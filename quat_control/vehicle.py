"""The vehicle file: the one description of mass, geometry and motors."""

from __future__ import annotations

import dataclasses
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import MISSING, dataclass
from functools import cached_property
from itertools import pairwise
from math import atan2, cos, degrees, hypot, pi, sin, sqrt
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quat_control.errors import InputError
from quat_control.files import presets
from quat_control.files.schema import Settings, Spec, number, text, vector
from quat_control.files.yamlfile import Section, brief, read_yaml
from quat_control.rotations.floats import UP, ZERO, Vec3
from quat_control.state import GRAVITY_M_S2

FORMAT = 1
_LIFT_MARGIN = 1.05  # With less thrust than this over the weight, none is left to steer with.
FEWEST_ROTORS, MOST_ROTORS = 4, 16
_TILTING_ROTORS = 4
_MOST_CANT_DEG = 45.0
_MOST_CONDITION = 100.0  # Of the effectiveness, with its rows scaled alike.
_LEAST_SHARE = 0.04  # Of an even share of the weight, that each rotor must carry in hover.
_LEAST_DRAG_1_S = 0.1
_MOST_IDLE = 0.8  # Of the weight.
MOST_CURVE_POINTS = 100
VOLTAGE_SPAN = (0.6, 1.3)
"""A battery's voltage over that of a table measured with the same cells, from empty to full."""
_CURVE_LISTS = {
    "command": Spec("number", "The ESC's command, as a share of its range.", "", (0.0, 1.0)),
    "speed_rad_s": Spec("number", "The rotor's speed at each command.", "rad/s", (0.0, 1e5)),
}


@dataclass(frozen=True, kw_only=True)
class ThrustCurve(Settings):
    """A rotor's speed, and so its thrust, against the ESC's command and the battery's voltage.

    An ESC passes on the share u of the battery's voltage V, so one table f serves for all:

        speed(u, V) = f(u V / voltage_v)
    """

    command: tuple[float, ...]
    speed_rad_s: tuple[float, ...]
    voltage_v: float | None = number(
        None, "V", (1.0, 1000.0), "At which it was measured. Leave it out if the ESC governs speed."
    )
    full_command: float = number(1.0, "", (0.3, 1.0), "The command at the autopilot's maximum.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, spec in _CURVE_LISTS.items():
            given = getattr(self, name)
            if not isinstance(given, list | tuple) or not 2 <= len(given) <= MOST_CURVE_POINTS:
                raise InputError(
                    f"{name} is {brief(given)}; expected a list of 2 to {MOST_CURVE_POINTS} numbers"
                )
            values = tuple(spec.check(name, value) for value in given)
            if any(after <= before for before, after in pairwise(values)):
                raise InputError(f"{name} must rise from each number to the next")
            object.__setattr__(self, name, values)
        if len(self.command) != len(self.speed_rad_s):
            raise InputError(
                f"speed_rad_s has {len(self.speed_rad_s)} numbers, and command {len(self.command)}"
            )
        if self.command[0] > 0.0 and self.speed_rad_s[0] == 0.0:
            raise InputError("speed_rad_s is 0 at a command above 0; leave that point out")

    @cached_property
    def _points(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Makers' tables start at 40% or so. Below that, speed is in proportion to the command."""
        origin = (0.0,) if self.command[0] > 0.0 else ()
        return origin + self.command, origin + self.speed_rad_s

    def _supply(self, voltage_v: float | None) -> float:
        """V / voltage_v, which is 1 where either is unknown."""
        if self.voltage_v is None or voltage_v is None or not voltage_v > 0.0:
            return 1.0
        return min(max(voltage_v / self.voltage_v, VOLTAGE_SPAN[0]), VOLTAGE_SPAN[1])

    def speed_at(self, command: float, voltage_v: float | None = None) -> float:
        commands, speeds = self._points
        return _interpolate(command * self._supply(voltage_v), commands, speeds)

    def command_for(self, speed_rad_s: float, voltage_v: float | None = None) -> float:
        """The inverse of `speed_at`. It is above 1 for a speed that is out of reach."""
        commands, speeds = self._points
        return _interpolate(speed_rad_s, speeds, commands) / self._supply(voltage_v)


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Join the points by straight lines, and carry the outer lines on."""
    i = min(max(bisect_right(xs, x), 1), len(xs) - 1)
    return ys[i - 1] + (x - xs[i - 1]) * (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])


@dataclass(frozen=True, kw_only=True)
class Motors(Settings):
    thrust_coefficient_n_s2: float = number(
        MISSING, "N s^2", (1e-12, 1.0), "One rotor's thrust over its speed (rad/s) squared."
    )
    torque_per_thrust_m: float = number(
        MISSING, "m", (1e-4, 1.0), "One rotor's drag torque over its thrust."
    )
    max_speed_rad_s: float = number(MISSING, "rad/s", (1.0, 1e5), "Rotor speed at full command.")
    min_speed_rad_s: float = number(0.0, "rad/s", (0.0, 1e5), "Idle speed while armed.")
    lag_up_s: float = number(MISSING, "s", (1e-3, 0.5), "Time constant of speeding up.")
    lag_down_s: float = number(MISSING, "s", (1e-3, 0.5), "Time constant of slowing down.")
    thrust_curve: ThrustCurve | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_speed_rad_s >= self.max_speed_rad_s:
            raise InputError("min_speed_rad_s must be below max_speed_rad_s")
        if self.thrust_curve is not None:
            full = self.thrust_curve.speed_at(self.thrust_curve.full_command)
            if not VOLTAGE_SPAN[0] * full <= self.max_speed_rad_s <= VOLTAGE_SPAN[1] * full:
                raise InputError(
                    f"thrust_curve gives {full:.0f} rad/s at full command, but max_speed_rad_s is "
                    f"{self.max_speed_rad_s:g}; 1 rpm is 0.1047 rad/s"
                )
            if not self.thrust_curve.speed_at(0.0) <= self.min_speed_rad_s < full:
                raise InputError("thrust_curve gives min_speed_rad_s at no command below full")

    def signal_for(self, speed_rad_s: float, voltage_v: float | None = None) -> float:
        """Return the ESC's signal for a speed: 0 at the armed idle, and 1 at the maximum.

        With no `thrust_curve`, speed is taken to be linear in it at any voltage.
        """
        curve, idle, full = self.thrust_curve, self.min_speed_rad_s, self.max_speed_rad_s
        wanted = speed_rad_s
        if curve is not None:
            idle, full = curve.command_for(idle), curve.full_command
            wanted = curve.command_for(speed_rad_s, voltage_v)
        return min(max((wanted - idle) / (full - idle), 0.0), 1.0)

    def speed_at(self, signal: float, voltage_v: float | None = None) -> float:
        """The inverse of `signal_for`."""
        curve = self.thrust_curve
        if curve is None:
            return self.min_speed_rad_s + signal * (self.max_speed_rad_s - self.min_speed_rad_s)
        idle = curve.command_for(self.min_speed_rad_s)
        return curve.speed_at(idle + signal * (curve.full_command - idle), voltage_v)

    @property
    def min_thrust_n(self) -> float:
        return self.thrust_coefficient_n_s2 * self.min_speed_rad_s**2

    @property
    def max_thrust_n(self) -> float:
        return self.thrust_coefficient_n_s2 * self.max_speed_rad_s**2

    @property
    def lag_s(self) -> float:
        return 0.5 * (self.lag_up_s + self.lag_down_s)


@dataclass(frozen=True, kw_only=True)
class Rotor(Settings):
    position_m: Vec3 = vector(
        MISSING, "m", (-10.0, 10.0), "From the origin of the body's axes: forward, left, up."
    )
    spin: str = text(MISSING, "Direction as seen from above.", ("ccw", "cw"))
    axis: Vec3 = vector(UP, "", (-1e3, 1e3), "Direction of a canted rotor's thrust, of any length.")
    thrust_factor: float = number(
        1.0, "", (0.2, 5.0), "Its thrust over that of `motors`. About 0.8 under another rotor."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        x, y, z = self.axis
        if not z > 0.0 or degrees(atan2(hypot(x, y), z)) > _MOST_CANT_DEG:
            raise InputError(
                f"axis is {list(self.axis)}; expected a direction within {_MOST_CANT_DEG:g} deg "
                "of up, which is [0, 0, 1]"
            )

    @property
    def direction(self) -> Vec3:
        """`axis` at unit length."""
        length = hypot(*self.axis)
        return self.axis[0] / length, self.axis[1] / length, self.axis[2] / length

    @property
    def spin_sign(self) -> float:
        """+1 for counter-clockwise. The rotor's drag turns the body the other way."""
        return 1.0 if self.spin == "ccw" else -1.0


@dataclass(frozen=True, kw_only=True)
class Joints(Settings):
    """The two joints on which each thruster of a tilt-rotor turns."""

    outer_axis: str = text(
        "arm",
        "Axis of the outer joint: outward along its arm, across it, or the body's x or y.",
        ("arm", "across", "x", "y"),
    )
    outer_limit_deg: float | None = number(
        None, "deg", (1.0, 720.0), "End stops of the outer joint, either way."
    )
    inner_limit_deg: float | None = number(
        None, "deg", (1.0, 720.0), "End stops of the inner joint, either way."
    )
    max_speed_rad_s: float = number(MISSING, "rad/s", (0.5, 100.0), "A joint's fastest turn.")
    lag_s: float = number(MISSING, "s", (0.005, 0.5), "A joint's time constant.")


@dataclass(frozen=True, kw_only=True)
class RateLoop(Settings):
    """How an autopilot follows body rates at `output.level: rates`: gain / (lag s^2 + s + gain)."""

    gain_1_s: Vec3 = vector(
        MISSING,
        "1/s",
        (0.2, 500.0),
        "Angular acceleration asked per rate error, in roll, pitch and yaw.",
    )
    lag_s: Vec3 = vector(MISSING, "s", (0.001, 1.0), "With which that acceleration comes.")


@dataclass(frozen=True, kw_only=True)
class Vehicle(Settings):
    name: str = text("vehicle", "Shown in summaries and reports. The file's name if left out.")
    mass_kg: float = number(MISSING, "kg", (0.005, 1000.0), "Take-off mass.")
    inertia_kg_m2: Vec3 = vector(
        MISSING, "kg m^2", (1e-8, 1e4), "Moments of inertia about the body's x, y and z."
    )
    centre_of_mass_m: Vec3 = vector(
        ZERO, "m", (-10.0, 10.0), "From the origin that the rotors' positions are measured from."
    )
    delay_s: float = number(
        0.01, "s", (0.0, 0.1), "From an IMU sample's measurement to its command at the motors."
    )
    body_drag_kg_m: float = number(
        0.0, "kg/m", (0.0, 100.0), "Drag force over airspeed squared. Simulator only."
    )
    rotor_drag_kg: float = number(
        0.0, "kg", (0.0, 1.0), "One rotor's drag over its speed and airspeed."
    )
    motors: Motors
    rotors: tuple[Rotor, ...]
    joints: Joints | None = None
    rate_loop: RateLoop | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_rotors()
        self._check_layout()
        self._check_lift()

    def _check_rotors(self) -> None:
        count = len(self.rotors)
        if not FEWEST_ROTORS <= count <= MOST_ROTORS:
            raise InputError(
                f"rotors lists {count} rotors; expected {FEWEST_ROTORS} to {MOST_ROTORS}"
            )
        if self.joints is None:
            return
        if count != _TILTING_ROTORS:
            raise InputError(f"rotors lists {count} rotors; a tilt-rotor has {_TILTING_ROTORS}")
        if any(rotor.direction != UP or rotor.thrust_factor != 1.0 for rotor in self.rotors):
            raise InputError("rotors of a tilt-rotor take neither axis nor thrust_factor")

    def _check_layout(self) -> None:
        rows = self.effectiveness
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        if lengths.min() < 1e-9 or np.linalg.cond(rows / lengths) > _MOST_CONDITION:
            raise InputError(
                "rotors cannot give roll, pitch and yaw independently; check their positions, "
                "and that neighbours spin opposite ways"
            )
        shares = self.mixer[:, 0]
        if shares.min() < _LEAST_SHARE / len(self.rotors):
            raise InputError(
                "rotors do not surround the centre of mass, or their spins do not cancel: "
                f"rotor_{shares.argmin()} would carry nothing in hover; check their positions, "
                "their spins and centre_of_mass_m"
            )

    def _check_lift(self) -> None:
        shares = self.mixer[:, 0] / [rotor.thrust_factor for rotor in self.rotors]
        most = self.motors.max_thrust_n / shares.max()
        least = self.motors.min_thrust_n / shares.min()
        if most < _LIFT_MARGIN * self.weight_n:
            raise InputError(
                f"mass_kg is {self.mass_kg:g}, and the vehicle cannot lift itself: it weighs "
                f"{self.weight_n:.3g} N and needs 5% more to steer, but its rotors give "
                f"{most:.3g} N"
            )
        if least > _MOST_IDLE * self.weight_n:
            raise InputError(
                f"mass_kg is {self.mass_kg:g}, and the vehicle could not come down: it weighs "
                f"{self.weight_n:.3g} N, and min_speed_rad_s gives {least:.3g} N"
            )

    @property
    def weight_n(self) -> float:
        return self.mass_kg * GRAVITY_M_S2

    @cached_property
    def arms_m(self) -> tuple[Vec3, ...]:
        """Each rotor's place, from the centre of mass."""
        cx, cy, cz = self.centre_of_mass_m
        places = (rotor.position_m for rotor in self.rotors)
        return tuple((x - cx, y - cy, z - cz) for x, y, z in places)

    @property
    def arm_m(self) -> float:
        """The rotors' mean distance from the z axis through the centre of mass."""
        return sum(hypot(x, y) for x, y, _ in self.arms_m) / len(self.rotors)

    @cached_property
    def thrust_coefficients_n_s2(self) -> tuple[float, ...]:
        """Each rotor's thrust over its speed squared."""
        shared = self.motors.thrust_coefficient_n_s2
        return tuple(shared * rotor.thrust_factor for rotor in self.rotors)

    @cached_property
    def lift_coefficient_n_s2(self) -> float:
        """The thrust along the body's z axis over the speed squared, with all at one speed."""
        upward = sum(rotor.thrust_factor * rotor.direction[2] for rotor in self.rotors)
        return upward * self.motors.thrust_coefficient_n_s2

    @property
    def min_thrust_n(self) -> float:
        """The thrust along the body's z axis with every rotor idling."""
        return self.lift_coefficient_n_s2 * self.motors.min_speed_rad_s**2

    @property
    def max_thrust_n(self) -> float:
        """The thrust along the body's z axis with every rotor at full speed."""
        return self.lift_coefficient_n_s2 * self.motors.max_speed_rad_s**2

    @property
    def hover_speed_rad_s(self) -> float:
        return sqrt(self.weight_n / self.lift_coefficient_n_s2)

    @property
    def hover_drag_1_s(self) -> float:
        """The rotors' drag in hover, per mass and airspeed. A file with none gets a usual one."""
        drag = self.rotor_drag_kg * len(self.rotors) * self.hover_speed_rad_s / self.mass_kg
        return max(drag, _LEAST_DRAG_1_S)

    @property
    def lag_s(self) -> float:
        """The time constant of the slowest way in which torque is made."""
        return max(self.motors.lag_s, self.joints.lag_s if self.joints else 0.0)

    @cached_property
    def outer_axes(self) -> tuple[Vec3, ...]:
        """Each thruster's outer joint axis, in the body. Empty for fixed rotors."""
        if self.joints is None:
            return ()
        axes = []
        for rotor in self.rotors:
            arm = atan2(rotor.position_m[1], rotor.position_m[0])
            angles = {"arm": arm, "across": arm + 0.5 * pi, "x": 0.0, "y": 0.5 * pi}
            angle = angles[self.joints.outer_axis]
            axes.append((round(cos(angle), 15), round(sin(angle), 15), 0.0))
        return tuple(axes)

    @cached_property
    def wrench_matrix(self) -> NDArray[np.float64]:
        """The 6 x N matrix that takes rotor thrusts to force, and torque about the centre of mass.

        A rotor's column is [d, r x d - s kappa d], for its direction d, arm r and spin sign s.
        """
        directions = np.array([rotor.direction for rotor in self.rotors])
        drag = [[rotor.spin_sign * self.motors.torque_per_thrust_m] for rotor in self.rotors]
        return np.hstack([directions, np.cross(self.arms_m, directions) - drag * directions]).T

    @cached_property
    def effectiveness(self) -> NDArray[np.float64]:
        """The matrix that takes rotor thrusts to total thrust and roll, pitch and yaw torque."""
        return self.wrench_matrix[2:]

    @cached_property
    def mixer(self) -> NDArray[np.float64]:
        """The inverse of `effectiveness` that loads the rotors most evenly."""
        return even_mixer(self.effectiveness, [rotor.thrust_factor for rotor in self.rotors])

    @property
    def authority_rad_s2(self) -> Vec3:
        """The angular acceleration that each axis can reach without leaving hover thrust."""
        hover = self.mixer[:, 0] * self.weight_n
        factors = np.array([rotor.thrust_factor for rotor in self.rotors])
        least, most = factors * self.motors.min_thrust_n, factors * self.motors.max_thrust_n
        room = np.minimum(most - hover, hover - least)
        torques = (room[:, None] / np.maximum(np.abs(self.mixer[:, 1:]), 1e-12)).min(axis=0)
        x, y, z = (torques / self.inertia_kg_m2).tolist()
        return x, y, z

    def as_dict(self) -> dict[str, Any]:
        """Return the contents of a vehicle file; `vehicle_from` reads them back."""
        given = dataclasses.asdict(
            self, dict_factory=lambda items: {k: v for k, v in items if v is not None}
        )
        return {"format": FORMAT, **given}


def even_mixer(
    effectiveness: NDArray[np.float64], strengths: Sequence[float]
) -> NDArray[np.float64]:
    """Return the inverse that minimises the sum of thrust^2 / strength over the rotors.

    So a rotor that is weaker by some factor is given that much less, and all turn alike in hover.
    """
    roots = np.sqrt(strengths)
    return np.asarray(roots[:, None] * np.linalg.pinv(effectiveness * roots), dtype=np.float64)


def load_vehicle(name_or_file: str | Path = "x500") -> Vehicle:
    """Read a preset, by name, or a vehicle file."""
    path = presets.find("vehicle", name_or_file)
    document = read_yaml(path)
    document.setdefault("name", path.stem)
    return vehicle_from(document)


def vehicle_from(document: Section) -> Vehicle:
    document.take_format(FORMAT)
    document.allow(item.name for item in dataclasses.fields(Vehicle))
    for key in ("motors", "rotors"):
        if key not in document:
            raise document.error("", f"{key} is missing")
    motors = _motors_from(document.section("motors"))
    rotors = tuple(Rotor.read(entry) for entry in document.sections("rotors"))
    joints = Joints.read(document.section("joints")) if "joints" in document else None
    loop = RateLoop.read(document.section("rate_loop")) if "rate_loop" in document else None
    return Vehicle.read(document, motors=motors, rotors=rotors, joints=joints, rate_loop=loop)


def _motors_from(section: Section) -> Motors:
    curve = None
    if "thrust_curve" in section:
        table = section.section("thrust_curve")
        curve = ThrustCurve.read(table, **{name: table.get(name) for name in _CURVE_LISTS})
    return Motors.read(section, thrust_curve=curve)
