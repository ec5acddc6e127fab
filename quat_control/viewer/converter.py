"""The converter: typed numbers in one form, and what they are in another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from quat_control import rotations as rot
from quat_control.errors import InputError
from quat_control.rotations.floats import Quat
from quat_control.rotations.forms import Form
from quat_control.rotations.matrices import InexactMatrixError
from quat_control.viewer.groups import read_group, write_group
from quat_control.viewer.settings import ViewerSettings

OPERATIONS = {
    "quaternion": ("Conjugate", "Negate", "Normalise", "Identity"),
    "matrix": ("Negate", "Transpose", "Orthonormalise", "Identity"),
    "angles": ("Negate", "Reverse", "Zero"),
    "other": ("Invert", "Identity"),
}
_EXACT = 15  # Decimals that keep whatever was typed.
_LEAST = 6  # Decimals of worked-out input, which is converted as it is written.


class Conversion(NamedTuple):
    """`q` is None if the input is no rotation, and `problem` then says why."""

    q: Quat | None = None
    values: Sequence[float] = ()
    problem: str = ""
    notes: Sequence[str] = ()
    matrix_error: float | None = None
    repairable: bool = False
    gimbal_lock: bool = False


def kind_of(form: Form) -> str:
    if form.is_quaternion:
        return "quaternion"
    return "matrix" if form.size == 9 else "angles" if form.order else "other"


class Converter:
    def __init__(self, settings: ViewerSettings) -> None:
        self._settings = settings
        self.text = ""
        self._last: tuple[object, Conversion] = (None, Conversion())
        self.put(rot.IDENTITY)

    @property
    def source(self) -> Form:
        return self._form(self._settings.from_form, self._settings.from_order)

    @property
    def target(self) -> Form:
        return self._form(self._settings.to_form, self._settings.to_order)

    @property
    def result(self) -> Conversion:
        key = (self.text, self._settings)
        if self._last[0] != key:
            self._last = (key, self._convert())
        return self._last[1]

    def configure(self, settings: ViewerSettings) -> None:
        """Numbers that suit the new form stay as typed. Others are rewritten in it."""
        before, q = self.source, self.result.q
        self._settings = settings
        if q and (kind_of(before), before.size) != (kind_of(self.source), self.source.size):
            self.put(q)

    def put(self, q: Quat) -> None:
        """Write a rotation as the input, with enough decimals for a matrix to pass its check."""
        values = self.source.write(q)
        for decimals in range(max(self._settings.decimals, _LEAST), _EXACT + 1):
            self.text = write_group(values, decimals)
            if self.result.q:
                return

    def rotation(self) -> Quat:
        if self.result.q is None:
            raise InputError(self.result.problem)
        return self.result.q

    def apply(self, operation: str) -> None:
        """Carry out one of OPERATIONS on the input."""
        form = self.source
        if operation in ("Identity", "Zero"):
            self.put(rot.IDENTITY)
            return
        values = read_group(form, self.text)
        if operation in ("Normalise", "Orthonormalise"):
            self.put(form.read(values, repair=True))
        elif operation == "Invert":
            self.put(rot.conjugate(form.read(values)))
        else:
            scalar = form.name.find("w")
            rearranged: dict[str, Callable[[], list[float]]] = {
                "Negate": lambda: [-x for x in values],
                "Conjugate": lambda: [x if i == scalar else -x for i, x in enumerate(values)],
                "Transpose": lambda: values[0::3] + values[1::3] + values[2::3],
                "Reverse": lambda: values[::-1],
            }
            new = rearranged[operation]()
            for decimals in range(_EXACT + 1):  # As few as lose nothing.
                if all(round(x, decimals) == x for x in new):
                    break
            self.text = write_group(new, decimals)

    def _form(self, name: str, order: str) -> Form:
        radians = self._settings.unit == "radians"
        return Form.named(f"euler:{order}" if name == "euler" else name, radians)

    def _convert(self) -> Conversion:
        source, target = self.source, self.target
        notes: list[str] = []
        error = None
        try:
            values = read_group(source, self.text, notes.append)
            if source.size == 9:
                with suppress(InputError):
                    error = rot.matrix_error([values[:3], values[3:6], values[6:]])
            q = source.read(values, self._settings.tolerance)
        except InputError as problem:
            repairable = isinstance(problem, InexactMatrixError)
            return Conversion(problem=str(problem), matrix_error=error, repairable=repairable)
        if source.is_quaternion and abs((length := rot.norm(values)) - 1.0) > 1e-3:
            notes.append(f"its length is {length:.6g}, so it is normalised first")
        return Conversion(q, target.write(q), "", notes, error, False, target.near_lock(q))
