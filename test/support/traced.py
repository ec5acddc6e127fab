"""Simulated flights, as a report hears them."""

import yaml

from quat_control.analysis.trace import Trace
from quat_control.control import Dispatcher
from quat_control.sim.runner import Flight
from quat_control.sim.scenario.scenario import load_scenario, parse_scenario
from quat_control.vehicle import load_vehicle

HOLD = {"at_s": 0.1, "pose": {"position_m": [0, 0, 10]}}
ASIDE = {"at_s": 1, "pose": {"position_m": [0.5, 0, 10]}}
UNSOFTENED = {"safety.soften_gains": False}


def fly(scenario, params=None, plant=None, spoil=None, told=True, vehicle=None, kind="flown"):
    """`spoil` takes the time and an event, and returns what the controller gets of it, if any."""
    scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
    vehicle = vehicle or load_vehicle(scenario.vehicle)
    dispatcher = Dispatcher(vehicle, scenario.controller_params(vehicle, params or {}))
    plant = {f"plant.{name}": value for name, value in (plant or {}).items()}
    flight = Flight(scenario, dispatcher, scenario.plant_params(vehicle, plant))
    flight.listeners.append(trace := Trace("a", dispatcher if told else None, kind))
    if spoil:
        handle = flight._handle
        flight._handle = lambda e: (e := spoil(flight.plant.truth.time_s, e)) and handle(e)
    while not flight.judge.over:
        flight.step()
    trace.summary = flight.judge.summary().as_dict()
    return trace


def hover(disturb=None, seconds=7, events=(), vehicle="x500", **options):
    events = [HOLD, {"at_s": 0.1, "request": "arm"}, *events]
    events += [{"at_s": 0.5, "disturb": disturb}] if disturb else []
    scenario = {"format": 1, "duration_s": seconds, "start": HOLD["pose"], "events": events}
    return fly(parse_scenario(yaml.safe_dump({**scenario, "vehicle": vehicle})), **options)
