"""SDF: links, joints and frames, each placed in another frame, in models that nest and include."""

from __future__ import annotations

import os
from math import radians
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from quat_control.errors import InputError
from quat_control.importing.model.markup import (
    MOMENTS,
    Array,
    numbers,
    read_xml,
    tensor,
    transform,
    word,
)
from quat_control.importing.model.parts import Joint, Link, Model

MOST_MODELS = 100
_SEARCH_PATHS = ("GZ_SIM_RESOURCE_PATH", "IGN_GAZEBO_RESOURCE_PATH", "GAZEBO_MODEL_PATH")
_TOP, _JOINT = "__model__", " (joint)"


def read_sdf(root: Element, path: Path) -> list[Model]:
    """Return the file's model, or each one in its world."""
    tops = [*root.findall("model"), *root.findall("world/model"), *root.findall("world/include")]
    return [_Reader().read(top, path) for top in tops]


class _Scope(NamedTuple):
    prefix: str
    frame: str
    """The model's own frame. A merged model has one, though it adds no prefix."""

    def full(self, name: str) -> str:
        return self.frame if name in ("", _TOP) else self.prefix + name


class _Reader:
    def __init__(self) -> None:
        self._model, self._count = Model(), 0
        self._frames: dict[str, tuple[str, Array]] = {}
        """For each frame, the one that it is placed in, and its pose there."""
        self._parts: list[tuple[_Scope, Element]] = []

    def read(self, top: Element, path: Path) -> Model:
        self._gather(top, path, _Scope("", _TOP))
        for scope, part in self._parts:
            name = scope.full(part.get("name", ""))
            if part.tag == "link":
                self._model.links[name] = self._link(name, part)
            else:
                self._model.joints[name] = self._joint(name, part, scope)
        return self._model

    def _gather(self, model: Element, path: Path, scope: _Scope) -> None:
        self._count += 1
        if self._count > MOST_MODELS:
            raise InputError(f"includes itself, or more than {MOST_MODELS} models")
        self._model.plugins += [(scope.prefix, plugin) for plugin in model.findall("plugin")]
        if model.tag == "include":
            if included := self._included(model, path):
                self._gather(*included, scope)
            return
        for part in model:
            if part.tag in ("model", "include"):
                self._nest(part, path, scope)
            elif part.tag in ("link", "joint", "frame"):
                self._add(part, scope)

    def _add(self, part: Element, scope: _Scope) -> None:
        name = scope.full(part.get("name") or part.tag)
        if part.tag == "joint":  # Before SDF 1.7 it could share a link's name.
            self._place(name + _JOINT, part, scope, word(part, "child"))
            self._frames.setdefault(name, self._frames[name + _JOINT])
        else:
            self._place(name, part, scope, part.get("attached_to", ""))
        if part.tag != "frame":
            self._parts.append((scope, part))

    def _nest(self, part: Element, path: Path, scope: _Scope) -> None:
        found = (part, path) if part.tag == "model" else self._included(part, path)
        if found is None:
            return
        if part.find("placement_frame") is not None or found[0].get("placement_frame"):
            raise InputError("places a model by placement_frame, which is not read; give its pose")
        name = scope.prefix + (word(part, "name") or found[0].get("name", ""))
        if part.get("merge") in ("true", "1"):
            inner = _Scope(scope.prefix, f"{name}::{_TOP}")
        else:
            inner = _Scope(f"{name}::", name)
        self._place(inner.frame, found[0] if part.find("pose") is None else part, scope)
        if part.tag == "include":
            self._model.plugins += [(inner.prefix, plugin) for plugin in part.findall("plugin")]
        self._gather(*found, inner)

    def _included(self, include: Element, path: Path) -> tuple[Element, Path] | None:
        uri = word(include, "uri")
        file = _find(uri, path)
        model = None if file is None else read_xml(file).find("model")
        if file is None or model is None:
            self._model.absent.append(uri)
            return None
        return model, file

    def _place(self, name: str, part: Element, scope: _Scope, usual: str = "") -> None:
        pose = part.find("pose")
        other = "" if pose is None else pose.get("relative_to", "")
        self._frames[name] = scope.full(other or usual), _pose(part, name)

    def _pose_of(self, name: str) -> Array:
        pose = np.eye(4)
        for _ in range(len(self._frames) + 1):
            name = name if name in self._frames else name.removesuffix(f"::{_TOP}")
            if name == _TOP:
                return pose
            if name not in self._frames:
                raise self._model.lacks(f"a frame '{name}'")
            name, step = self._frames[name]
            pose = step @ pose
        raise InputError(f"its poses form a loop through the frame '{name}'")

    def _link(self, name: str, link: Element) -> Link:
        inertial = next(link.iterfind("inertial"), Element(""))
        (mass,) = numbers(word(inertial, "mass"), 1, f"the mass of {name}")
        moments = [
            numbers(word(inertial, f"inertia/{key}"), 1, f"{key} of {name}")[0] for key in MOMENTS
        ]
        meshes = " ".join(word(mesh, "uri") for mesh in link.iter("mesh"))
        pose = self._pose_of(name)
        return Link(pose, pose @ _pose(inertial, name), mass, tensor(moments), meshes)

    def _joint(self, name: str, joint: Element, scope: _Scope) -> Joint:
        parent, child = (scope.full(word(joint, end)) for end in ("parent", "child"))
        if joint.get("type") not in ("revolute", "continuous") or child not in self._frames:
            return Joint(parent, child, None)
        xyz = next(joint.iterfind("axis/xyz"), Element(""))
        stated = xyz.get("expressed_in")
        frame = scope.full(stated) if stated else name + _JOINT
        if word(joint, "axis/use_parent_model_frame") in ("true", "1"):
            frame = scope.frame
        axis = numbers(xyz.text or "0 0 1", 3, f"the axis of {name}")
        return Joint(parent, child, self._pose_of(frame)[:3, :3] @ axis)


def _pose(part: Element, name: str) -> Array:
    pose = next(part.iterfind("pose"), Element(""))
    quaternion = pose.get("rotation_format") == "quat_xyzw" and bool((pose.text or "").strip())
    values = numbers(pose.text, 7 if quaternion else 6, f"a pose of {name}")
    if pose.get("degrees") in ("true", "1"):
        values[3:] = map(radians, values[3:])
    return transform(values[:3], values[3:])


def _find(uri: str, beside: Path) -> Path | None:
    """Look on this machine alone. A model on a server is looked for by its last name."""
    scheme, _, name = uri.rpartition("://")
    name = name.rstrip("/").rpartition("/")[2] if scheme.startswith("http") else name
    here = beside.resolve().parent
    folders = [here, here.parent, here.parent / "models"]
    for variable in _SEARCH_PATHS:
        folders += [Path(entry) for entry in os.environ.get(variable, "").split(":") if entry]
    for place in (folder / name for folder in folders if name):
        if (place / "model.config").is_file():
            files = [entry.text or "" for entry in read_xml(place / "model.config").iter("sdf")]
            place /= files[-1].strip() if files else "model.sdf"
        elif place.is_dir():
            place /= "model.sdf"
        if place.is_file():
            return place
    return None
