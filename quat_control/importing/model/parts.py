"""A model's links and joints, whichever format they came in. Poses are in the model's frame."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from quat_control.errors import InputError
from quat_control.importing.model.markup import Array


class Link(NamedTuple):
    pose: Array
    centre: Array
    """The pose of its centre of mass, in whose axes `inertia` is."""
    mass_kg: float
    inertia: Array
    meshes: str
    """The names of its mesh files."""


class Joint(NamedTuple):
    parent: str
    child: str
    axis: Array | None
    """None for a joint that does not turn."""


@dataclass
class Model:
    links: dict[str, Link] = field(default_factory=dict)
    joints: dict[str, Joint] = field(default_factory=dict)
    plugins: list[tuple[str, Element]] = field(default_factory=list)
    """Each with the scope, such as 'iris::', in which it names links and joints."""
    absent: list[str] = field(default_factory=list)
    """Models that it includes, and that were not found."""

    def named(self, kind: str, scope: str, name: str) -> str:
        """Return the full name of a plugin's link or joint, which may have been shortened."""
        names = self.links if kind == "link" else self.joints
        if scope + name in names:
            return scope + name
        short = name.rpartition("::")[2]
        found = [full for full in names if full.rpartition("::")[2] == short]
        if len(found) != 1:
            raise self.lacks(f"a motor's {kind} '{name}'")
        return found[0]

    def lacks(self, what: str) -> InputError:
        if not self.absent:
            return InputError(f"has no {what.removeprefix('a ')}")
        return InputError(
            f"{what} may be in {self.absent[0]}, which was not found; put that model's folder "
            "beside this one's, or on GZ_SIM_RESOURCE_PATH"
        )
