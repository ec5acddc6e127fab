"""The scenario file: where a flight starts, what happens when, and what it must achieve."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, radians
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quat_control.config import Params, default_params
from quat_control.errors import InputError
from quat_control.files import presets
from quat_control.files.schema import Settings, Spec, flag, number, vector
from quat_control.files.yamlfile import Section, parse_yaml, read_yaml
from quat_control.rotations.floats import ZERO, Vec3, from_rpy, unit
from quat_control.sim.plant import noise
from quat_control.sim.plant.params import PREFIX, PlantParams, default_plant
from quat_control.sim.plant.truth import Truth
from quat_control.sim.scenario.actions import (
    Action,
    Attitude,
    Disturb,
    Fade,
    GoTo,
    KillRotor,
    Velocity,
)
from quat_control.sim.scenario.faults import Fault
from quat_control.sim.scenario.figure8 import Figure8
from quat_control.sim.scenario.limits import MAX_DURATION_S, Limit
from quat_control.sim.scenario.loop import Loop
from quat_control.sim.scenario.path_file import FilePath, read_path
from quat_control.sim.scenario.turn import Turn
from quat_control.state import Request
from quat_control.vehicle import MOST_ROTORS, Vehicle

FORMAT = 1
REQUESTS = ("arm", "disarm", "takeoff", "land", "kill", "excite")
_COMMANDS: dict[str, type[Attitude | GoTo | Velocity | Figure8 | Loop | Turn | Fade]] = {
    "attitude": Attitude,
    "pose": GoTo,
    "velocity": Velocity,
    "figure8": Figure8,
    "loop": Loop,
    "turn": Turn,
    "fade": Fade,
}
_ACTIONS = ("request", *_COMMANDS, "trajectory", "disturb", "kill_rotor", "fault")
_ROTOR = Spec("integer", "", "", (0, MOST_ROTORS - 1))
_KEYS = (
    "name",
    "description",
    "vehicle",
    "duration_s",
    "start",
    "plant",
    "params",
    "events",
    "limits",
    "expect_faults",
    "stop_when_landed",
)


@dataclass(frozen=True, kw_only=True)
class Start(Settings):
    position_m: Vec3 = vector(ZERO, "m", (-1e4, 1e4), "With z = 0 it stands on the ground.")
    rpy_deg: Vec3 = vector(ZERO, "deg", (-360.0, 360.0), "Roll, pitch and yaw.")
    velocity_m_s: Vec3 = vector(ZERO, "m/s", (-50.0, 50.0), "In world axes.")
    rate_rad_s: Vec3 = vector(ZERO, "rad/s", (-35.0, 35.0), "In body axes.")
    random_attitude: bool = flag(False, "Draw the attitude from the seed, evenly over all.")
    random_rate_rad_s: float = number(
        0.0, "rad/s", (0.0, 35.0), "Add a spin of up to this rate, about an axis from the seed."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.position_m[2] < 0.0:
            raise InputError("position_m is below the ground, which is at z = 0")
        moved = (*self.rpy_deg[:2], *self.velocity_m_s, *self.rate_rad_s, self.random_rate_rad_s)
        if self.position_m[2] == 0.0 and (any(moved) or self.random_attitude):
            raise InputError("position_m must be above z = 0 for a start that is tilted or moving")

    def truth(self, seed: int) -> Truth:
        rng = noise.generator(seed, "start")
        drawn, axis = unit(tuple(rng.standard_normal(4).tolist())), rng.standard_normal(3)
        spin = rng.uniform(0.0, self.random_rate_rad_s) * axis / np.linalg.norm(axis)
        return Truth(
            0.0,
            self.position_m,
            self.velocity_m_s,
            drawn if self.random_attitude else from_rpy(*map(radians, self.rpy_deg)),
            tuple((spin + self.rate_rad_s).tolist()),
            self.position_m[2] == 0.0,
        )


class TimedAction(NamedTuple):
    at_s: float
    action: Action


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    duration_s: float
    start: Start
    events: tuple[TimedAction, ...]
    limits: tuple[Limit, ...]
    params: Section
    plant: Section  # Names start with 'plant.'.
    vehicle: str = "x500"  # A preset or a file, for when the user names none.
    named_rotors: tuple[tuple[int, str, Section], ...] = field(
        default=(), repr=False, compare=False
    )
    """Each rotor that an event names, under which key, and where."""
    faults: tuple[Fault, ...] = ()
    expect_faults: tuple[str, ...] = ()  # Words that the controller's faults must hold.
    stop_when_landed: bool = False

    @property
    def injected_s(self) -> float:
        """When the first sensor fault, fade or dead rotor begins; infinite if there is none."""
        losses = [at_s for at_s, action in self.events if isinstance(action, Fade | KillRotor)]
        return min([*losses, *(fault.at_s for fault in self.faults)], default=inf)

    def controller_params(self, vehicle: Vehicle, chosen: Mapping[str, Any]) -> Params:
        """Return the defaults, overridden by the scenario, overridden by what the user chose."""
        return default_params(vehicle).updated(self.params).updated(chosen)

    def plant_params(self, vehicle: Vehicle, chosen: Mapping[str, Any]) -> PlantParams:
        """As `controller_params`, for names that start with 'plant.'.

        Every flight asks for these, so a rotor that the vehicle lacks is refused here.
        """
        for rotor, key, section in self.named_rotors:
            if rotor >= len(vehicle.rotors):
                known = f"{vehicle.name} has rotors 0 to {len(vehicle.rotors) - 1}"
                raise section.error(key, f"{key} is {rotor}, but {known}")
        return default_plant(vehicle).updated(self.plant, PREFIX).updated(chosen, PREFIX)


def load_scenario(name_or_file: str | Path) -> Scenario:
    """Read a preset, by name, or a scenario file."""
    path = presets.find("scenario", name_or_file)
    return _scenario_from(read_yaml(path), path.stem)


def parse_scenario(text: str, name: str = "scenario") -> Scenario:
    """Read the text of a scenario file."""
    document = parse_yaml(text, name)
    if not isinstance(document, Section):
        raise InputError(f"{name}:1: expected 'name: value' lines")
    return _scenario_from(document, name)


def _scenario_from(document: Section, name: str) -> Scenario:
    document.take_format(FORMAT)
    document.allow(_KEYS)
    duration_s = _value(document, "duration_s", Spec("number", "", "s", (0.1, MAX_DURATION_S)))
    params, plant = Section(document.source), Section(document.source)
    params.merge(document.section("params"))
    plant.merge(document.section("plant"), PREFIX)
    return Scenario(
        name=_value(document, "name", Spec("text", ""), name),
        description=str(document.get("description") or ""),
        duration_s=duration_s,
        start=Start.read(document.section("start")),
        events=_events(document.sections("events"), duration_s, document.source),
        limits=tuple(_limit(entry, duration_s) for entry in document.sections("limits")),
        params=params,
        plant=plant,
        vehicle=_vehicle(document),
        named_rotors=_named_rotors(document.sections("events")),
        faults=_faults(document.sections("events"), duration_s),
        expect_faults=_expected(document),
        stop_when_landed=_value(document, "stop_when_landed", Spec("flag", ""), False),
    )


def _faults(entries: list[Section], duration_s: float) -> tuple[Fault, ...]:
    faults, within = [], Spec("number", "", "s", (0.0, duration_s))
    for entry in entries:
        if "fault" in entry:
            if "at_s" in (section := entry.section("fault")):
                raise section.error("at_s", "at_s belongs beside 'fault', not in it")
            faults.append(Fault.read(section, at_s=_value(entry, "at_s", within)))
    return tuple(faults)


def _expected(document: Section) -> tuple[str, ...]:
    given = document.get("expect_faults")
    texts = given if isinstance(given, list) else [] if given is None else [given]
    if not all(isinstance(text, str) and text.strip() for text in texts):
        cause = "expect_faults must be a list of words from the controller's faults"
        raise document.error("expect_faults", cause)
    return tuple(text.strip() for text in texts)


def _trajectory(section: Section, source: str) -> FilePath:
    """The file is named from the scenario's own folder."""
    section.allow(("file",))
    name = _value(section, "file", Spec("text", ""))
    return read_path(Path(source).parent / os.path.expanduser(name))


def _named_rotors(entries: list[Section]) -> tuple[tuple[int, str, Section], ...]:
    sections = [entry.section("disturb") for entry in entries if "disturb" in entry]
    named = [(Disturb().updated(section).weak_rotor, "weak_rotor", section) for section in sections]
    for entry in entries:
        if "kill_rotor" in entry and (rotor := _kill_rotor(entry).rotor) is not None:
            named.append((rotor, "kill_rotor", entry))
    return tuple(named)


def _kill_rotor(entry: Section) -> KillRotor:
    if entry["kill_rotor"] == "any":
        return KillRotor(None)
    try:
        return KillRotor(_ROTOR.check("kill_rotor", entry["kill_rotor"]))
    except InputError as error:
        raise entry.error("kill_rotor", f"{error}, or 'any'") from None


def _vehicle(document: Section) -> str:
    """A file is named from the scenario's own folder."""
    name = _value(document, "vehicle", Spec("text", ""), "x500")
    beside = Path(document.source).parent / Path(name).expanduser()
    return str(beside) if beside.suffix else str(name)


def _value(section: Section, key: str, spec: Spec, default: Any = None) -> Any:
    if key not in section and default is None:
        raise section.error("", f"{key} is missing; expected {spec.expected}")
    try:
        return spec.check(key, section.get(key, default))
    except InputError as error:
        raise section.error(key, str(error)) from None


def _events(entries: list[Section], duration_s: float, source: str) -> tuple[TimedAction, ...]:
    for entry in entries:
        entry.allow(("at_s", *_ACTIONS))
    within = Spec("number", "", "s", (0.0, duration_s))
    timed = [(_value(entry, "at_s", within), entry) for entry in entries]
    events, disturb = [], Disturb()
    for at_s, entry in sorted(timed, key=lambda pair: pair[0]):
        kinds = [key for key in entry if key != "at_s"]
        if len(kinds) != 1:
            raise entry.error("", f"an event needs exactly one of {', '.join(_ACTIONS)}")
        if kinds == ["fault"]:
            continue
        action: Action
        if kinds == ["request"]:
            action = Request(_value(entry, "request", Spec("text", "", choices=REQUESTS)))
        elif kinds == ["disturb"]:  # What it does not name stays as it was.
            action = disturb = disturb.updated(entry.section("disturb"))
        elif kinds == ["kill_rotor"]:
            action = _kill_rotor(entry)
        elif kinds == ["trajectory"]:
            action = _trajectory(entry.section("trajectory"), source)
        else:
            action = _COMMANDS[kinds[0]].read(entry.section(kinds[0]))
        events.append(TimedAction(at_s, action))
    return tuple(events)


def _limit(entry: Section, duration_s: float) -> Limit:
    to_s = _value(entry, "to_s", Spec("number", "", "s", (0.0, duration_s)), duration_s)
    return Limit.read(entry, to_s=to_s)
