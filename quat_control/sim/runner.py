"""Fly a scenario without ROS: the plant and the controller in one loop."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from operator import index
from pathlib import Path
from typing import Any, Final

from quat_control.control import Dispatcher, Listener
from quat_control.rotations.floats import Quat
from quat_control.sim.plant.params import PREFIX, PlantParams
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Disturbance
from quat_control.sim.rate_autopilot import RateAutopilot
from quat_control.sim.scenario.driver import Driver
from quat_control.sim.scenario.injection import Injector
from quat_control.sim.scenario.judge import Judge, Summary
from quat_control.sim.scenario.scenario import Scenario, load_scenario
from quat_control.state import Event, ImuSilence, Output, Reply, Request
from quat_control.vehicle import Vehicle, load_vehicle

_WATCHDOG_PERIOD_S: Final = 0.05  # That of the controller node.
_INSTANT_S: Final = 1e-6


class Flight:
    """One flight, to be stepped until `judge.over`. The same arguments give the same bits."""

    def __init__(
        self, scenario: Scenario, dispatcher: Dispatcher, plant: PlantParams, seed: int = 0
    ) -> None:
        vehicle, seed = dispatcher.vehicle, index(seed)
        self.dispatcher = dispatcher
        self.listeners: list[Listener] = []
        self.plant = Plant(vehicle, plant, scenario.start.truth(seed), seed)
        self.driver, self.judge = Driver(scenario, vehicle), Judge(scenario, vehicle, seed)
        self._injector = Injector(scenario.faults) if scenario.faults else None
        loop = vehicle.rate_loop if dispatcher.params.output.level == "rates" else None
        self._autopilot = None if loop is None else RateAutopilot(vehicle, loop, plant.delay_s)
        self._silent_from_s: float | None = None
        self._watch_at_s = 0.0
        self._speeds: Sequence[float] = [0.0] * len(vehicle.rotors)
        self._target: Quat | None = None

    def step(self) -> None:
        plant, driver = self.plant, self.driver
        read = plant.step()
        sample, fix = read if self._injector is None else self._injector.spoil(*read)
        truth = plant.truth
        if fix:
            self._handle(fix)
        output = self._handle(sample) if sample else None
        if isinstance(output, Output) and output.fresh:
            self._silent_from_s = truth.time_s
            self._send(output)
        else:
            output = self._watch_imu(truth.time_s) or output
            if isinstance(output, Output) and output.fresh:
                self._send(output)
        cues = driver.poll(truth)
        self.judge.add(truth, driver.reference, self._speeds, self._target)
        if isinstance(output, Output) and output.faults:
            self.judge.raised(output.faults)
        for cue in cues:
            if isinstance(cue, Disturbance):
                plant.disturb(cue)
            elif isinstance(reply := self._handle(cue), Reply) and isinstance(cue, Request):
                self.judge.answered(cue, reply)

    def _send(self, output: Output) -> None:
        plant, sent_s = self.plant, None
        self._speeds, self._target = output.speeds_rad_s, output.target_wxyz
        if self._autopilot is not None:  # The link delays what it hears, not what it does.
            self._speeds = self._autopilot.obey(plant.truth, output)
            sent_s = plant.truth.time_s - plant.params.delay_s
        plant.command(self._speeds, sent_s, output.joints_rad)

    def _watch_imu(self, now_s: float) -> Output | Reply | None:
        """Do as the node's watchdog does, at a step with no usable sample."""
        if self._silent_from_s is None or now_s + _INSTANT_S < self._watch_at_s:
            return None
        if (silence_s := now_s - self._silent_from_s) < self.dispatcher.params.safety.imu_timeout_s:
            return None
        self._watch_at_s = now_s + _WATCHDOG_PERIOD_S
        return self._handle(ImuSilence(silence_s))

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
