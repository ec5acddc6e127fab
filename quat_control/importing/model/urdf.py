"""URDF: a tree of links, each placed by the joint above it."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np

from quat_control.errors import InputError
from quat_control.importing.model.markup import MOMENTS, Array, numbers, tensor, transform
from quat_control.importing.model.parts import Joint, Link, Model


def read_urdf(robot: Element) -> Model:
    model = Model(plugins=[("", plugin) for plugin in robot.iter("plugin")])
    above = {_attribute(joint, "child", "link"): joint for joint in robot.findall("joint")}

    def pose_of(link: str) -> Array:
        pose = np.eye(4)
        for _ in range(len(above) + 1):
            if link not in above:
                return pose
            pose, link = _origin(above[link]) @ pose, _attribute(above[link], "parent", "link")
        raise InputError(f"its joints form a loop through the link '{link}'")

    for link in robot.findall("link"):
        name, inertial = link.get("name", ""), next(link.iterfind("inertial"), Element(""))
        (mass,) = numbers(_attribute(inertial, "mass", "value"), 1, f"the mass of {name}")
        moments = [
            numbers(_attribute(inertial, "inertia", key), 1, f"{key} of {name}")[0]
            for key in MOMENTS
        ]
        meshes = " ".join(mesh.get("filename", "") for mesh in link.iter("mesh"))
        pose = pose_of(name)
        model.links[name] = Link(pose, pose @ _origin(inertial), mass, tensor(moments), meshes)
    for child, joint in above.items():
        name, axis = joint.get("name", ""), None
        if joint.get("type") in ("continuous", "revolute"):
            given = _attribute(joint, "axis", "xyz") or "1 0 0"
            axis = pose_of(child)[:3, :3] @ numbers(given, 3, f"the axis of {name}")
        model.joints[name] = Joint(_attribute(joint, "parent", "link"), child, axis)
    return model


def _attribute(element: Element, tag: str, name: str) -> str:
    child = element.find(tag)
    return "" if child is None else child.get(name, "")


def _origin(element: Element) -> Array:
    xyz, rpy = (
        numbers(_attribute(element, "origin", key), 3, f"an origin's {key}")
        for key in ("xyz", "rpy")
    )
    return transform(xyz, rpy)
