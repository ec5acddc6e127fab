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
from quat_control.viewer.groups import normalising, read_group, write_exactly
from quat_control.viewer.settings import ViewerSettings

OPERATIONS = {
    "quaternion": ("Conjugate", "Negate", "Normalise", "Identity"),
    "matrix": ("Negate", "Transpose", "Orthonormalise", "Identity"),
    "angles": ("Negate", "Reverse", "Zero"),
    "other": ("Invert", "Identity"),
}
_REREAD = "the numbers were no rotation to rewrite, so they are now read as typed in the new form"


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


def _form(name: str, order: str, unit: str) -> Form:
    return Form.named(f"euler:{order}" if name == "euler" else name, unit == "radians")


class Converter:
    def __init__(self, settings: ViewerSettings) -> None:
        self._settings = settings
        self.text = ""
        self._reread: str | None = None  # No rotation, so it stayed when its form was changed.
        self._last: tuple[object, Conversion] = (None, Conversion())
        self.put(rot.IDENTITY)

    @property
    def source(self) -> Form:
        return _form(self._settings.from_form, self._settings.from_order, self._settings.unit)

    @property
    def target(self) -> Form:
        return _form(self._settings.to_form, self._settings.to_order, self._settings.to_unit)

    @property
    def result(self) -> Conversion:
        key = (self.text, self._settings)
        if self._last[0] != key:
            self._last = (key, self._convert())
        return self._last[1]

    def configure(self, settings: ViewerSettings) -> None:
        """In a new form, order or unit, the input is rewritten to be the same rotation."""
        before, q = self.source, self.result.q
        self._settings = settings
        form = self.source
        if form.name == before.name and (form.unit == before.unit or not form.angles):
            return
        if q is None:
            self._reread = self.text if self.text.strip() else None
        elif form.name == before.name:  # The angles stay as they were chosen, even at gimbal lock.
            values, factor = read_group(before, self.text), form.per_radian / before.per_radian
            scaled = [x * factor if i in form.angles else x for i, x in enumerate(values)]
            self.text = write_exactly(scaled)
        else:
            self.put(q)

    def put(self, q: Quat) -> None:
        """Write a rotation as the input, whatever the decimals that are shown."""
        self.text = write_exactly(self.source.write(q))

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
            self.text = write_exactly(rearranged[operation]())

    def _convert(self) -> Conversion:
        source, target = self.source, self.target
        notes = [_REREAD] if self.text == self._reread else []
        error = None
        try:
            values = read_group(source, self.text, notes.append)
            if source.size == 9:
                with suppress(InputError):
                    error = rot.matrix_error([values[:3], values[3:6], values[6:]])
            q = source.read(values, self._settings.tolerance)
        except InputError as problem:
            repairable = isinstance(problem, InexactMatrixError)
            return Conversion(None, (), str(problem), notes, error, repairable)
        if source.is_quaternion and (note := normalising(values)):
            notes.append(note)
        return Conversion(q, target.write(q), "", notes, error, False, target.near_lock(q))
