"""Fly a scenario without ROS: the plant and the controller in one loop."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from quat_control.control import Dispatcher, Listener
from quat_control.rotations.floats import Quat
from quat_control.sim.plant.params import PREFIX, PlantParams
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Disturbance
from quat_control.sim.scenario.driver import Driver
from quat_control.sim.scenario.judge import Judge, Summary
from quat_control.sim.scenario.scenario import Scenario, load_scenario
from quat_control.state import Event, Output, Reply, Request
from quat_control.vehicle import Vehicle, load_vehicle


class Flight:
    """One flight, to be stepped until `judge.over`. The same arguments give the same bits."""

    def __init__(
        self, scenario: Scenario, dispatcher: Dispatcher, plant: PlantParams, seed: int = 0
    ) -> None:
        vehicle = dispatcher.vehicle
        self.dispatcher = dispatcher
        self.listeners: list[Listener] = []
        self.plant = Plant(vehicle, plant, scenario.start.truth(seed), seed)
        self.driver, self.judge = Driver(scenario, vehicle), Judge(scenario, vehicle, seed)
        self._speeds: Sequence[float] = [0.0] * len(vehicle.rotors)
        self._target: Quat | None = None

    def step(self) -> None:
        plant, driver = self.plant, self.driver
        sample, fix = plant.step()
        if fix:
            self._handle(fix)
        output = self._handle(sample)
        if isinstance(output, Output) and output.fresh:
            self._speeds, self._target = output.speeds_rad_s, output.target_wxyz
            plant.command(self._speeds, None, output.joints_rad)
        cues = driver.poll(plant.truth)
        self.judge.add(plant.truth, driver.reference, self._speeds, self._target)
        for cue in cues:
            if isinstance(cue, Disturbance):
                plant.disturb(cue)
            elif isinstance(reply := self._handle(cue), Reply) and isinstance(cue, Request):
                self.judge.answered(cue, reply)

    def _handle(self, event: Event) -> Output | Reply | None:
        result = self.dispatcher.handle(event)
        for listener in self.listeners:
            listener(event, result)
        return result


def run(
    scenario: Scenario | str | Path,
    vehicle: Vehicle | str | Path | None = None,
    params: Mapping[str, Any] | None = None,
    plant: Mapping[str, Any] | None = None,
    seed: int = 0,
    listeners: Sequence[Listener] = (),
) -> Summary:
    """Fly a scenario to its end.

    `params` and `plant` hold values by dotted name, as in {"tilt.rate_gain": 20} and
    {"imu.rate_hz": 100}. They win over the scenario's own.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    vehicle = vehicle if isinstance(vehicle, Vehicle) else load_vehicle(vehicle or scenario.vehicle)
    dispatcher = Dispatcher(vehicle, scenario.controller_params(vehicle, params or {}))
    chosen = {PREFIX + name.removeprefix(PREFIX): value for name, value in (plant or {}).items()}
    flight = Flight(scenario, dispatcher, scenario.plant_params(vehicle, chosen), seed)
    flight.listeners += listeners
    while not flight.judge.over:
        flight.step()
    return flight.judge.summary()
