"""A draft from a model. The body's axes are those of the link that carries the rotors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import atan2, tau
from pathlib import Path
from statistics import fmean

import numpy as np

from quat_control.errors import InputError
from quat_control.importing.draft import Draft, Origin
from quat_control.importing.model import rotors
from quat_control.importing.model.markup import Array, read_xml
from quat_control.importing.model.parts import Model
from quat_control.importing.model.rotors import FIGURES, Found
from quat_control.importing.model.sdf import read_sdf
from quat_control.importing.model.urdf import read_urdf
from quat_control.vehicle import Rotor

Finder = Callable[[Model], list[Found]]
_FINDERS: dict[Finder, str] = {
    rotors.by_motor_plugins: "the model's motor plugins",
    rotors.by_ardupilot_plugin: "the model's ArduPilot plugin",
    rotors.by_names: "the names in the model",
}
_SHARED_FIGURE: dict[str, Callable[[list[float]], float]] = {
    "thrust_coefficient_n_s2": max,  # The weaker rotors get a thrust_factor.
    "max_speed_rad_s": min,
}
_NOTABLE_PRODUCT = 0.1  # Of the least moment of inertia.


def model_draft(path: Path) -> Draft:
    root, draft = read_xml(path), Draft(str(path))
    try:
        if root.tag not in ("sdf", "robot"):
            raise InputError(f"starts with <{root.tag}>; expected <sdf> or <robot>")
        models = [read_urdf(root)] if root.tag == "robot" else read_sdf(root, path)
        finder, model, found = _the_vehicle(models)
        base = _base(model, found)
        to_body = np.linalg.inv(model.links[base].pose).astype(float)
        _add_mass(draft, model, to_body)
        _add_rotors(draft, _in_order(found, draft), to_body, finder)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    draft.warnings += [
        f"{uri} was not found, and its mass is left out" for uri in dict.fromkeys(model.absent)
    ]
    turning = {joint.child: joint for joint in model.joints.values() if joint.axis is not None}
    mounts = {turning[rotor.link].parent for rotor in found if rotor.link in turning}
    if (mounts - {base}) & turning.keys():
        draft.warnings.append("the model's rotors can tilt, but are written as fixed")
    return draft


def _the_vehicle(models: list[Model]) -> tuple[Finder, Model, list[Found]]:
    for finder in _FINDERS:
        vehicles = [(finder, model, found) for model in models if (found := finder(model))]
        if len(vehicles) > 1:
            raise InputError(f"holds {len(vehicles)} vehicles; give the file of one")
        if vehicles:
            return vehicles[0]
    for model in models:
        if model.absent:
            raise model.lacks("the rotors")
    raise InputError(
        "has no motor plugins, and not four links named rotor or prop; describe it with --frame"
    )


def _base(model: Model, found: list[Found]) -> str:
    """Go up the joints from the rotors to the first link that carries them all."""
    parents = {joint.child: joint.parent for joint in model.joints.values()}
    chains = []
    for rotor in found:
        chain = [rotor.link]
        while (parent := parents.get(chain[-1])) in model.links and parent not in chain:
            chain.append(str(parent))
        chains.append(chain)
    shared = [link for link in chains[0] if all(link in chain for chain in chains)]
    named = [link for link in shared if link.endswith("base_link")]  # ROS's name for the body.
    heaviest = max(model.links, key=lambda name: model.links[name].mass_kg)
    return [*named, *shared, heaviest][0]


def _add_mass(draft: Draft, model: Model, to_body: Array) -> None:
    """I = sum of R I R^T + m (|r|^2 1 - r r^T) over the links, with r from the centre of mass."""
    links = list(model.links.values())
    masses, centres = [link.mass_kg for link in links], [to_body @ link.centre for link in links]
    if min(masses) < 0.0:
        raise InputError("gives a link a negative mass")
    if not sum(masses):
        return
    centre = np.average([pose[:3, 3] for pose in centres], axis=0, weights=masses)
    inertia = np.zeros((3, 3))
    for link, pose in zip(links, centres, strict=True):
        turn, r = pose[:3, :3], pose[:3, 3] - centre
        inertia += turn @ link.inertia @ turn.T
        inertia += link.mass_kg * (r @ r * np.eye(3) - np.outer(r, r))
    draft.put("mass_kg", sum(masses), "the model's links")
    draft.put("centre_of_mass_m", tuple(centre.tolist()), "the model's links")
    if not max(links, key=lambda link: link.mass_kg).inertia.any():
        return
    moments = np.diag(inertia)
    draft.put("inertia_kg_m2", tuple(moments.tolist()), "the model's links")
    if np.abs(inertia - np.diag(moments)).max() > _NOTABLE_PRODUCT * moments.min():
        draft.warnings.append("the model has large products of inertia, which are left out")


def _in_order(found: list[Found], draft: Draft) -> list[Found]:
    given = sorted(rotor.number for rotor in found if rotor.number is not None)
    if given and given == [given[0] + step for step in range(len(found))]:
        return sorted(found, key=lambda rotor: rotor.number or 0.0)
    if len(set(given)) == len(found):
        draft.warnings.append("the model's motor numbers have gaps, which are closed")
        return sorted(found, key=lambda rotor: rotor.number or 0.0)
    draft.warnings.append("the model does not number its rotors, so they are in the file's order")
    return found


def _add_rotors(draft: Draft, found: list[Found], to_body: Array, finder: Finder) -> None:
    figures = {key: [rotor.figures.get(key, 0.0) for rotor in found] for key in FIGURES}
    strengths = figures["thrust_coefficient_n_s2"]
    for rotor, strength in zip(found, strengths, strict=True):
        x, y, z = (to_body[:3, :3] @ rotor.position + to_body[:3, 3]).tolist()
        axis, ccw = to_body[:3, :3] @ rotor.axis, rotor.spin != "cw"
        if axis[2] < 0.0 and finder is not rotors.by_motor_plugins:
            # A name tells the spin from above; ArduPilot's plugin tells it about the joint's axis.
            axis, ccw = -axis, ccw != (finder is rotors.by_ardupilot_plugin)
        try:
            draft.rotors.append(
                Rotor(
                    position_m=(x, y, z),
                    spin="ccw" if ccw else "cw",
                    axis=tuple(axis.round(6).tolist()),
                    thrust_factor=strength / max(strengths) if min(strengths) > 0.0 else 1.0,
                )
            )
        except InputError as error:
            raise InputError(f"{rotor.link}: {error}") from None
    draft.origins["position_m"] = Origin("the model's links")
    draft.origins["spin"] = Origin(_FINDERS[finder], guess=finder is rotors.by_names)
    if any(rotor.thrust_factor != 1.0 for rotor in draft.rotors):
        draft.origins["thrust_factor"] = Origin("the model's motorConstant")
    spins = [rotor.spin for rotor in found]
    if finder is rotors.by_names and not ("" not in spins and len(set(spins)) == 2):
        _guess_spins(draft)
    for key, values in figures.items():
        if min(values) > 0.0:
            draft.put(key, _SHARED_FIGURE.get(key, fmean)(values), f"the model's {FIGURES[key]}")


def _guess_spins(draft: Draft) -> None:
    """Alternate, going clockwise from the nose, so that the front right of a quadrotor is ccw."""
    bearings = [round(atan2(-y, x) % tau, 2) for x, y in draft.arms_m]
    ring = sorted(set(bearings))
    for index, bearing in enumerate(bearings):
        turn = ring.index(bearing) + bearings[:index].count(bearing)  # A coaxial pair is opposed.
        draft.rotors[index] = replace(draft.rotors[index], spin="cw" if turn % 2 else "ccw")
    draft.origins["spin"] = Origin("alternating, as the model gives none", guess=True)
