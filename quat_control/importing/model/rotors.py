"""Find a model's rotors: by its motor plugins, by ArduPilot's plugin, or else by their names."""

from __future__ import annotations

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from quat_control.errors import InputError
from quat_control.importing.model.markup import Array, numbers, word
from quat_control.importing.model.parts import Model

FIGURES = {
    "thrust_coefficient_n_s2": "motorConstant",
    "torque_per_thrust_m": "momentConstant",
    "max_speed_rad_s": "maxRotVelocity",
    "lag_up_s": "timeConstantUp",
    "lag_down_s": "timeConstantDown",
    "rotor_drag_kg": "rotorDragCoefficient",
}
"""Our keys, and their names in the motor plugin of Gazebo, Gazebo Classic and RotorS."""
_NAMES = ("prop", "rotor", "blade", "thruster", "motor")  # From the surest to the least sure.


class Found(NamedTuple):
    number: float | None
    """Its place in the order of the outputs."""
    link: str
    position: Array
    axis: Array
    """In the model's frame. Only a motor plugin tells which way along it the thrust goes."""
    spin: str
    """About that axis: ccw, cw, or empty if the model does not say."""
    figures: dict[str, float]


def by_motor_plugins(model: Model) -> list[Found]:
    found = []
    for scope, plugin in model.plugins:
        if plugin.find("turningDirection") is None:
            continue
        link = model.named("link", scope, word(plugin, "linkName"))
        given = word(plugin, "actuator_number") or word(plugin, "motorNumber")
        (number,) = numbers(given, 1, f"the motor number of {link}")
        figures = {
            key: numbers(word(plugin, tag), 1, f"{tag} of {link}")[0]
            for key, tag in FIGURES.items()
            if word(plugin, tag)
        }
        pose = model.links[link].pose  # The plugin pushes along its link's z axis.
        found.append(Found(number, link, pose[:3, 3], pose[:3, 2], _spin(plugin, link), figures))
    return found


def by_ardupilot_plugin(model: Model) -> list[Found]:
    """It turns each joint at a multiple of the command. A positive one is ccw about the axis."""
    found = []
    for scope, plugin in model.plugins:
        for control in plugin.findall("control"):
            if word(control, "type") not in ("", "VELOCITY") or not word(control, "jointName"):
                continue
            name = model.named("joint", scope, word(control, "jointName"))
            joint = model.joints[name]
            if joint.axis is None or joint.child not in model.links:
                raise InputError(f"the motor's joint '{name}' turns no link")
            (number,) = numbers(control.get("channel"), 1, f"the channel of {name}")
            (multiple,) = numbers(word(control, "multiplier") or "1", 1, f"multiplier of {name}")
            place = model.links[joint.child].pose[:3, 3]
            spin = "ccw" if multiple > 0.0 else "cw"
            found.append(Found(number, joint.child, place, joint.axis, spin, {}))
    return found


def by_names(model: Model) -> list[Found]:
    """Links called prop or rotor, or failing those all that turn on a joint."""
    joints = {joint.child: (name, joint.axis) for name, joint in model.joints.items()}
    groups = [[name for name in model.links if key in _short(name).lower()] for key in _NAMES]
    turning = [name for name in model.links if joints.get(name, ("", None))[1] is not None]
    groups = [[name for name in group if name in turning] for group in groups] + groups + [turning]
    found = []
    for name in next((group for group in groups if len(group) >= 4), []):
        link, (joint, axis) = model.links[name], joints.get(name, ("", None))
        digits = re.findall(r"\d+", _short(name))
        said = re.findall(r"(?<![a-z])c?cw(?![a-z])", f"{name} {joint} {link.meshes}".lower())
        found.append(
            Found(
                number=float(digits[-1]) if digits else None,
                link=name,
                position=link.centre[:3, 3],
                axis=link.pose[:3, 2] if axis is None else axis,
                spin=said[0] if said else "",
                figures={},
            )
        )
    return found


def _short(name: str) -> str:
    return re.split(r"::|/", name)[-1]


def _spin(plugin: Element, link: str) -> str:
    spin = word(plugin, "turningDirection").lower()
    if spin not in ("ccw", "cw"):
        raise InputError(f"turningDirection of {link} is '{spin[:20]}'; expected ccw or cw")
    return spin
