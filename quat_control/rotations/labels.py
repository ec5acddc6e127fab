"""Find a rotation among named numbers: a table's columns, or a pasted message's fields."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quat_control.errors import InputError
from quat_control.files.column_names import RPY, Name, families, parse_names, units_of
from quat_control.files.units import ANGLE
from quat_control.rotations.euler import EULER_ORDERS
from quat_control.rotations.forms import Form

_STEMS = {"rotvec": "rotvec", "axis": "axis-angle", "direction": "direction-angle", "dcm": "dcm"}


class Advice(NamedTuple):
    """How the caller's user puts a mistake right. Each is the end of a sentence."""

    use_form: Callable[[str], str]
    use_radians: str
    use_degrees: str
    pick_one: str


@dataclass(frozen=True)
class Labels:
    """Holds names against the form that the user has asked for."""

    form: Form
    advice: Advice
    warn: Callable[[str], None] = lambda _: None

    def find(self, texts: Sequence[str]) -> list[int] | None:
        """Return the places of the form's numbers, in its order, or None if the names do not say.

        Names win over the form's order, with a warning. Names of another form are refused.
        """
        form, names = self.form, [_as_cell(name) for name in parse_names(texts)]
        groups = _groups(form, names)
        if not (groups and (form.is_quaternion or form.size == 9)):
            self._refuse_other_forms(names, groups)
        self._refuse_look_alikes(names, groups)
        if len(groups) > 1:
            listed = " or ".join(_listed(names, group) for group in groups[:3])
            raise InputError(f"more than one rotation is named: {listed}; {self.advice.pick_one}")
        if groups:
            self._warn_of_order(names, groups[0])
            return groups[0]
        axes = _axes(form)[0] if len(names) == form.size else ()
        if any(n.axis in axes and n.axis != axis for n, axis in zip(names, axes, strict=False)):
            raise InputError(f"the names {', '.join(texts)} do not match {' '.join(form.labels)}")
        return None

    def factors(self, texts: Sequence[str]) -> list[float]:
        """Given the names of the form's numbers, return what takes each to the form's unit.

        Degrees and radians are the user's to choose, so the wrong one of those two is refused.
        """
        form, names = self.form, parse_names(texts)
        units = units_of([names[place] for place in form.angles], ANGLE)
        factors = [1.0] * form.size
        if {unit.name for unit in units} == {"deg" if form.radians else "rad"}:
            named = next(names[place].text for place in form.angles if names[place].is_angle)
            unit, fix = "radians", self.advice.use_radians
            if form.radians:
                unit, fix = "degrees", self.advice.use_degrees
            raise InputError(f"'{named}' is in {unit}; {fix}")
        for place, stated in zip(form.angles, units, strict=False):
            if stated.name != form.unit:
                factors[place] = stated.size * form.per_radian
        if others := dict.fromkeys(unit.name for unit in units if unit.name != form.unit):
            self.warn(f"angles are read in {' and '.join(others)}, as they are labelled")
        return factors

    def _warn_of_order(self, names: Sequence[Name], places: list[int]) -> None:
        form, first, last = self.form.name, names[places[0]], names[places[-1]]
        if places != sorted(places):
            listed = _listed(names, sorted(places))
            self.warn(f"the names {listed} are not in the order of {form}; going by the names")
        elif form == "xyzw" and first.axis == "0":
            fix = self.advice.use_form("wxyz")
            self.warn(f"{first.text} is often the scalar, but is read as x; if so, {fix}")
        elif form == "wxyz" and first.axis == "1":
            fix = self.advice.use_form("xyzw")
            self.warn(f"{last.text} is often the scalar, but is read as z; if so, {fix}")

    def _refuse_other_forms(self, names: Sequence[Name], groups: list[list[int]]) -> None:
        """Refuse names that spell out another form, unless some spell out this one too."""
        form, own = self.form, {names[group[0]].stem for group in groups}
        if any(_STEMS.get(stem) == form.name or stem == form.order for stem in own):
            return
        if groups and names[groups[0][0]].axis in RPY:
            return
        for other in ("xyzw", "rpy", "matrix", "axis-angle"):
            for group in _groups(Form.named(other), names):
                first = names[group[0]]
                if other == "rpy" and first.axis != "roll":
                    continue
                if other == "axis-angle" and form.name.endswith("angle"):
                    continue
                if other == "xyzw" and (group[3] < group[0] or first.axis == "0"):
                    other = "wxyz"
                raise self._contradiction(_listed(names, sorted(group)), other)

    def _refuse_look_alikes(self, names: Sequence[Name], groups: list[list[int]]) -> None:
        """Refuse stems that name another form of the same size, as the converter's own do."""
        for first in [group[0] for group in groups] or range(len(names)):
            text, stem = names[first].text, names[first].stem
            other = f"euler:{stem}" if stem in EULER_ORDERS else _STEMS.get(stem)
            if other and len(groups) < 2 and Form.named(other).labels != self.form.labels:
                raise self._contradiction(f"{text}, ...", other)
            if self.form.name == "dcm" and stem == "r":
                raise self._contradiction(f"{text}, ...", "matrix")

    def _contradiction(self, listed: str, other: str) -> InputError:
        fix = self.advice.use_form(other)
        return InputError(f"the names {listed} are not those of {self.form.name}; {fix}")


def _as_cell(name: Name) -> Name:
    """Give `R[0][1]` the axis of `r01`."""
    row = re.fullmatch(r"(.*?) ?\b(\d)", name.stem)
    if row and len(name.axis) == 1 and name.axis.isdigit() and not name.says_quaternion:
        return name._replace(stem=row[1], axis=row[2] + name.axis)
    return name


def _axes(form: Form) -> list[Sequence[str]]:
    """Return the ways in which a form's numbers are named, the most telling first."""
    if form.is_quaternion:
        return [tuple(form.name), tuple("0123"), tuple("1234")]
    if form.size == 9:
        return [[i + j for i in digits for j in digits] for digits in ("123", "012")]
    if not form.order:
        return [tuple("xyz")]
    letters = form.order[1:]
    if letters[0] == letters[2]:
        return [tuple("123")]
    return [[RPY["xyz".index(letter)] for letter in letters], tuple("123"), tuple(letters)]


def _groups(form: Form, names: Sequence[Name]) -> list[list[int]]:
    """Return the places of each family that has the form's axes.

    Setpoints, rates and the like count only where there is nothing else.
    """
    found = families(names)
    for axes in _axes(form):
        whole = [family for family in found if family.pick(axes)]
        if axes[0].isdigit() and form.is_quaternion:
            whole = [family for family in whole if family.first.says_quaternion]
        elif axes[0].isdigit() and form.order:
            whole = [family for family in whole if family.first.stem == form.order]
        measured = [f for f in whole if f.first.is_measured and not f.first.says_rate]
        groups = [list(family.pick(axes)) for family in measured or whole]
        if form.name.endswith("angle"):
            angles = [p for p, n in enumerate(names) if n.stem.endswith("angle") and not n.axis]
            groups = [[*group, angle] for group in groups for angle in angles]
        if groups:
            return groups
    return []


def _listed(names: Sequence[Name], places: Sequence[int]) -> str:
    return ",".join(names[place].text for place in places)
