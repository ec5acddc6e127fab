"""The vehicle file: the one description of mass, geometry and motors."""

from __future__ import annotations

import dataclasses
from dataclasses import MISSING, dataclass
from functools import cached_property
from math import atan2, cos, hypot, pi, sin, sqrt
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quat_control.errors import InputError
from quat_control.files import presets
from quat_control.files.schema import Settings, number, text, vector
from quat_control.files.yamlfile import Section, read_yaml
from quat_control.rotations.floats import Vec3
from quat_control.state import GRAVITY_M_S2

FORMAT = 1
_LIFT_MARGIN = 1.05  # With less thrust than this over the weight, none is left to steer with.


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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_speed_rad_s >= self.max_speed_rad_s:
            raise InputError("min_speed_rad_s must be below max_speed_rad_s")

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
        MISSING, "m", (-10.0, 10.0), "From the centre of mass: forward, left, up."
    )
    spin: str = text(MISSING, "Direction as seen from above.", ("ccw", "cw"))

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
class Vehicle(Settings):
    name: str = text("vehicle", "Shown in summaries and reports. The file's name if left out.")
    mass_kg: float = number(MISSING, "kg", (0.005, 1000.0), "Take-off mass.")
    inertia_kg_m2: Vec3 = vector(
        MISSING, "kg m^2", (1e-8, 1e4), "Moments of inertia about the body's x, y and z."
    )
    delay_s: float = number(
        0.01, "s", (0.0, 0.1), "From an IMU sample's measurement to its command at the motors."
    )
    body_drag_kg_m: float = number(
        0.0, "kg/m", (0.0, 100.0), "Drag force over airspeed squared. Simulator only."
    )
    rotor_drag_kg: float = number(
        0.0, "kg", (0.0, 1.0), "One rotor's drag over its speed and airspeed. Simulator only."
    )
    motors: Motors
    rotors: tuple[Rotor, ...]
    joints: Joints | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.rotors) != 4:
            raise InputError(f"rotors lists {len(self.rotors)} rotors; expected 4")
        rows = self.effectiveness
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        if lengths.min() < 1e-9 or np.linalg.cond(rows / lengths) > 100.0:
            raise InputError(
                "rotors cannot give roll, pitch and yaw independently; check their positions, "
                "and that neighbours spin opposite ways"
            )
        shares = self.mixer[:, 0]
        if shares.min() < 0.01:
            raise InputError("rotors do not surround the centre of mass; check their positions")
        most, least = self.motors.max_thrust_n, self.motors.min_thrust_n
        if most / shares.max() < _LIFT_MARGIN * self.weight_n:
            raise InputError(
                f"mass_kg is {self.mass_kg:g}, and the vehicle cannot lift itself: it weighs "
                f"{self.weight_n:.3g} N and needs 5% more to steer, but its rotors give "
                f"{most / shares.max():.3g} N"
            )
        if least / shares.min() > 0.8 * self.weight_n:
            raise InputError(
                f"mass_kg is {self.mass_kg:g}, and the vehicle could not come down: it weighs "
                f"{self.weight_n:.3g} N, and min_speed_rad_s gives {least / shares.min():.3g} N"
            )

    @property
    def weight_n(self) -> float:
        return self.mass_kg * GRAVITY_M_S2

    @property
    def arm_m(self) -> float:
        """The rotors' mean distance from the body's z axis."""
        return sum(hypot(*rotor.position_m[:2]) for rotor in self.rotors) / len(self.rotors)

    @property
    def hover_speed_rad_s(self) -> float:
        return sqrt(self.weight_n / len(self.rotors) / self.motors.thrust_coefficient_n_s2)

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
    def effectiveness(self) -> NDArray[np.float64]:
        """The matrix that takes rotor thrusts to total thrust and roll, pitch and yaw torque."""
        kappa = self.motors.torque_per_thrust_m
        columns = [
            (1.0, rotor.position_m[1], -rotor.position_m[0], -rotor.spin_sign * kappa)
            for rotor in self.rotors
        ]
        return np.array(columns).T

    @cached_property
    def mixer(self) -> NDArray[np.float64]:
        """The inverse of `effectiveness`."""
        return np.asarray(np.linalg.inv(self.effectiveness), dtype=np.float64)

    @property
    def authority_rad_s2(self) -> Vec3:
        """The angular acceleration that each axis can reach without leaving hover thrust."""
        hover = self.mixer[:, 0] * self.weight_n
        room = np.minimum(self.motors.max_thrust_n - hover, hover - self.motors.min_thrust_n)
        torques = (room[:, None] / np.maximum(np.abs(self.mixer[:, 1:]), 1e-12)).min(axis=0)
        x, y, z = (torques / self.inertia_kg_m2).tolist()
        return x, y, z

    def as_dict(self) -> dict[str, Any]:
        """Return the contents of a vehicle file; `vehicle_from` reads them back."""
        given = dataclasses.asdict(
            self, dict_factory=lambda items: {k: v for k, v in items if v is not None}
        )
        return {"format": FORMAT, **given}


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
    motors = Motors.read(document.section("motors"))
    rotors = tuple(Rotor.read(entry) for entry in document.sections("rotors"))
    joints = Joints.read(document.section("joints")) if "joints" in document else None
    return Vehicle.read(document, motors=motors, rotors=rotors, joints=joints)
