"""The ways to write a rotation as a flat list of numbers, for the converter and the viewer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi

from quat_control.errors import InputError, suggest
from quat_control.rotations import checks, conversions, euler, floats, matrices
from quat_control.rotations.floats import Quat

_CELLS = [f"{row}{column}" for row in "123" for column in "123"]
_LABELS = {
    "wxyz": ("qw", "qx", "qy", "qz"),
    "xyzw": ("qx", "qy", "qz", "qw"),
    "matrix": tuple("r" + cell for cell in _CELLS),
    "dcm": tuple("dcm" + cell for cell in _CELLS),
    "axis-angle": ("axis_x", "axis_y", "axis_z", "angle"),
    "rotvec": ("rotvec_x", "rotvec_y", "rotvec_z"),
    "direction-angle": ("direction_x", "direction_y", "direction_z", "angle"),
    "rpy": ("roll", "pitch", "yaw"),
}
FORMS = (*_LABELS, "euler:ORDER")


@dataclass(frozen=True)
class Form:
    """Make one with `Form.named`."""

    name: str
    labels: tuple[str, ...]
    order: str | None  # Of Euler angles.
    radians: bool

    @classmethod
    def named(cls, text: str, radians: bool = False) -> Form:
        name = text.strip().lower()
        if name.startswith("euler:"):
            order = euler.euler_order(name.removeprefix("euler:"))
            labels = tuple(f"{order}_{place}" for place in "123")
            return cls(f"euler:{order}", labels, order, radians)
        if name.startswith("q"):
            raise InputError(f"'{text}' does not say where w is: write wxyz, or xyzw as in ROS")
        if name not in _LABELS:
            raise InputError(f"unknown form '{text}'; {suggest(name, FORMS)}")
        return cls(name, _LABELS[name], "sxyz" if name == "rpy" else None, radians)

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def is_quaternion(self) -> bool:
        return self.name in ("wxyz", "xyzw")

    @property
    def angles(self) -> range:
        """The places of the numbers that are angles."""
        if self.size == 3:
            return range(3)
        return range(3, 4) if self.name.endswith("angle") else range(0)

    @property
    def unit(self) -> str:
        return "rad" if self.radians else "deg"

    @property
    def per_radian(self) -> float:
        return 1.0 if self.radians else 180.0 / pi

    @property
    def headings(self) -> list[str]:
        """The labels, with the unit on those that have one."""
        return [f"{x}_{self.unit}" if i in self.angles else x for i, x in enumerate(self.labels)]

    def read(
        self, values: Sequence[float], tolerance: float = matrices.TOLERANCE, repair: bool = False
    ) -> Quat:
        """Return the unit quaternion. One given as such keeps its sign; any other has w >= 0."""
        if len(values) != self.size:
            raise self.miscount(len(values))
        if self.name == "wxyz":
            return checks.rotation(values)
        if self.name == "xyzw":
            return conversions.from_xyzw(values)
        if self.size == 9:
            reader = matrices.from_dcm if self.name == "dcm" else matrices.from_matrix
            return reader([values[:3], values[3:6], values[6:]], tolerance, repair)
        si = [x / self.per_radian if i in self.angles else x for i, x in enumerate(values)]
        if self.order:
            q = euler.from_euler(si, self.order)
        elif self.name == "rotvec":
            q = conversions.from_rotvec(si)
        elif self.name == "axis-angle":
            q = conversions.from_axis_angle(si[:3], si[3])
        else:
            q = conversions.from_direction_angle(si[:3], si[3])
        return floats.canonical(q)

    def write(self, q: Quat) -> list[float]:
        values: Sequence[float]
        if self.is_quaternion:
            values = checks.rotation(q) if self.name == "wxyz" else conversions.to_xyzw(q)
        elif self.size == 9:
            writer = matrices.to_dcm if self.name == "dcm" else matrices.to_matrix
            values = writer(q).ravel().tolist()
        elif self.order:
            values = euler.to_euler(q, self.order)
        elif self.name == "rotvec":
            values = conversions.to_rotvec(q)
        else:
            about = self.name == "axis-angle"
            axis, angle = (conversions.to_axis_angle if about else conversions.to_direction_angle)(
                q
            )
            values = (*axis, angle)
        return [
            x * (self.per_radian if i in self.angles else 1) + 0.0 for i, x in enumerate(values)
        ]

    def near_lock(self, q: Quat) -> bool:
        return self.order is not None and euler.near_gimbal_lock(q, self.order)

    def miscount(self, count: int) -> InputError:
        return InputError(
            f"{self.name} takes {self.size} numbers ({' '.join(self.labels)}), not {count}"
        )


def format_number(value: float, decimals: int) -> str:
    """Round, and leave out trailing zeros and the sign of zero."""
    text = f"{round(value, decimals) + 0.0:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
