"""One scenario, flown over random vehicles, winds and starts. A flight follows from its seed."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from math import cos, hypot, pi, sin
from typing import Any, NamedTuple

import numpy as np

from quat_control import __version__
from quat_control.config import Params, default_params
from quat_control.control import Dispatcher
from quat_control.control.autopilot import LAW
from quat_control.errors import InputError
from quat_control.sim.plant.params import PREFIX, START, PlantParams
from quat_control.sim.plant.truth import chosen_rotor
from quat_control.sim.runner import Flight
from quat_control.sim.scenario.actions import KillRotor
from quat_control.sim.scenario.faults import FAULT, Fault
from quat_control.sim.scenario.scenario import Scenario
from quat_control.tuning.campaign.random_faults import random_fault
from quat_control.vehicle import Vehicle

_STREAM = 0xCA3B  # Keeps these draws apart from the flight's own noise.
_SCALE_RATIOS = 1.25, 1.5, 1.5  # Of mass, inertia and motor lag, either way, at a spread of 1.
_LARGEST = dict(  # At a spread of 1, in the order in which they are drawn.
    delay_s=0.015,
    wind_m_s=4.0,
    gust_m_s=1.0,
    tilt_deg=10.0,
    rate_rad_s=1.0,
    speed_m_s=0.5,
    yaw_deg=15.0,
)
_TYPED_DECIMALS = 4


class Variation(NamedTuple):
    factors: dict[str, float]
    """The size of each thing that is varied."""
    settings: dict[str, Any]
    """The same, as values for `--set`."""


class Result(NamedTuple):
    seed: int
    failures: tuple[str, ...]
    law: int = LAW  # That flew it.
    faults: tuple[str, ...] | None = None  # That the controller raised. None: not recorded.
    travel_m: float | None = None
    touchdown_speed_m_s: float | None = None


@dataclass(frozen=True)
class Campaign:
    """`spread` scales every variation about the plant and the start that are given."""

    scenario: Scenario
    vehicle: Vehicle
    params: Params
    plant: PlantParams
    spread: float = 1.0
    release: str = __version__
    faults: bool = False  # Whether each flight draws a sensor fault.
    chosen: tuple[str, ...] = ()  # The names of the parameters that the user gave.
    law: int = LAW

    @property
    def stated_params(self) -> dict[str, Any]:
        """The controller's parameters that are not left to the defaults."""
        usual, named = default_params(self.vehicle).values(), {*self.chosen, *self.scenario.params}
        values = self.params.values().items()
        return {name: value for name, value in values if name in named or value != usual[name]}

    @property
    def identity(self) -> str:
        """Names what was asked for. New settings, other default gains or a new law leave it be."""
        asked = [
            self.scenario,
            self.vehicle,
            self.plant,
            self.stated_params,
            self.spread,
            self.faults,
        ]
        return hashlib.sha256(json.dumps(_stated(asked), sort_keys=True).encode()).hexdigest()[:20]

    def fault(self, seed: int) -> Fault | None:
        return random_fault(self.scenario, self.plant, seed) if self.faults else None

    def dead_rotors(self, seed: int) -> list[int]:
        """Return the rotors that the scenario kills in this flight."""
        kills = [action for _, action in self.scenario.events if isinstance(action, KillRotor)]
        return sorted({chosen_rotor(kill.rotor, len(self.vehicle.rotors), seed) for kill in kills})

    def variation(self, seed: int) -> Variation:
        rng, plant, spread = np.random.default_rng([seed, _STREAM]), self.plant, self.spread
        mass, inertia, lag = np.power(_SCALE_RATIOS, spread * rng.uniform(-1.0, 1.0, 3))
        delay, wind, gust, tilt, rate, speed, yaw = spread * rng.uniform(
            0.0, list(_LARGEST.values())
        )
        bearings = [np.array([cos(a), sin(a), 0.0]) for a in rng.uniform(0.0, 2.0 * pi, 4)]
        factors = dict(
            mass_scale=plant.mass_scale * mass,
            inertia_scale=plant.inertia_scale * inertia,
            lag_scale=plant.lag_scale * lag,
            delay_s=plant.delay_s + delay,
            gust_m_s=plant.gust_m_s + gust,
        )
        settings = {PREFIX + name: value for name, value in factors.items()}
        settings[PREFIX + "wind_m_s"] = blowing = plant.wind_m_s + wind * bearings[0]
        factors["wind_m_s"] = hypot(*blowing)
        start = self.scenario.start
        if start.position_m[2] > 0.0:
            settings[START + "rpy_deg"] = start.rpy_deg + tilt * bearings[1]
            settings[START + "rate_rad_s"] = start.rate_rad_s + rate * bearings[2]
            settings[START + "velocity_m_s"] = start.velocity_m_s + speed * bearings[3]
            factors.update(start_tilt_deg=tilt, start_rate_rad_s=rate, start_speed_m_s=speed)
        else:
            heading = start.rpy_deg[2] + yaw * np.sign(bearings[1][0])
            settings[START + "rpy_deg"] = (0.0, 0.0, heading)
            factors["start_yaw_deg"] = yaw
        entries = *plant.entries(PREFIX), *start.entries(START)
        limits = {name: spec.limits for name, spec, _ in entries}
        typed = {name: _typed(np.clip(value, *limits[name])) for name, value in settings.items()}
        if fault := self.fault(seed):
            typed |= {FAULT + name: value for name, value in _stated(fault).items()}
        return Variation({name: float(value) for name, value in factors.items()}, typed)

    def fly(self, seeds: Sequence[int]) -> list[Result]:
        if self.release != __version__:
            raise InputError(f"a worker has quat_control {__version__}, and not {self.release}")
        if self.law != LAW:
            raise InputError(f"a worker has control law {LAW}, and not {self.law}")
        return [self._fly(seed) for seed in seeds]

    def fly_nominal(self, seed: int) -> Result:
        """Fly the scenario as it is given, with no variation and no drawn fault."""
        return self._result(self.scenario, self.plant, seed)

    def _fly(self, seed: int) -> Result:
        settings = self.variation(seed).settings
        start = self.scenario.start.updated(_under(START, settings), START)
        plant = self.plant.updated(_under(PREFIX, settings), PREFIX)
        scenario = replace(self.scenario, start=start)
        if fault := self.fault(seed):
            scenario = replace(scenario, faults=(*scenario.faults, fault))
        return self._result(scenario, plant, seed)

    def _result(self, scenario: Scenario, plant: PlantParams, seed: int) -> Result:
        flight = Flight(scenario, Dispatcher(self.vehicle, self.params), plant, seed)
        while not flight.judge.over:
            flight.step()
        summary = flight.judge.summary()
        raised = tuple(fault.text for fault in summary.faults)
        return Result(
            seed, summary.failures, LAW, raised, summary.travel_m, summary.touchdown_speed_m_s
        )


def _stated(value: Any) -> Any:
    """Return plain data, without the fields that are at their defaults."""
    if is_dataclass(value):
        given = ((item, getattr(value, item.name)) for item in fields(value) if item.compare)
        return {item.name: _stated(part) for item, part in given if part != item.default}
    if isinstance(value, Mapping):
        return {name: _stated(part) for name, part in value.items()}
    return [_stated(part) for part in value] if isinstance(value, list | tuple) else value


def _typed(value: Any) -> Any:
    """Round to what can be typed, so that the command that repeats a flight does so exactly."""
    rounded = np.round(value, _TYPED_DECIMALS) + 0.0
    return tuple(rounded.tolist()) if np.ndim(rounded) else float(rounded)


def _under(prefix: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name.startswith(prefix)}
