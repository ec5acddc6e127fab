"""The law is held to stored flights: the same inputs must give the same commands, to rounding.

A change that is meant to leave the law alone must pass this as it is. After one that is meant to
change it, `make guard` flies them all again and stores the result.
"""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from quat_control.config import default_params
from quat_control.control import Dispatcher
from quat_control.logs import journal
from quat_control.rotations.floats import IDENTITY, ZERO, from_rpy
from quat_control.sim.plant.params import default_plant
from quat_control.sim.plant.plant import Plant
from quat_control.sim.plant.truth import Truth
from quat_control.state import (
    AttitudeSetpoint,
    Fix,
    ImuSilence,
    ParamChange,
    PoseSetpoint,
    Request,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)
from quat_control.vehicle import load_vehicle

STORED = Path(__file__).parent / "guard"
RATE_HZ = 125
DECIMALS = 4  # Of the stored inputs, which are rounded before the controller sees them.
LAWS = ("ladrc1", "ladrc2", "han", "pid_eso", "pid")

PATH = Trajectory((Waypoint(0.4, (0.3, 0.2, 5.1)), Waypoint(0.9, (0.5, 0.0, 5.2), IDENTITY)))
MANOEUVRES = {
    0.1: Request("arm"),
    0.2: AttitudeSetpoint(from_rpy(0.5, -0.2, 2.0)),
    0.7: PoseSetpoint((0.5, -0.5, 5.5), IDENTITY),
    1.2: ParamChange({"tilt.rate_gain": 9.0, "filter.lowpass_hz": 40.0}),
    1.5: PATH,
    2.2: VelocitySetpoint((0.5, 0.0, -0.2), 0.5, True),
}
HOP = {0.7: Request("arm"), 0.8: Request("takeoff"), 2.4: Request("land")}
LOW = {"position.takeoff_height_m": 0.4}
HANDOVER = {
    0.1: Request("arm"),
    0.5: ParamChange({"output.shadow": False}),
    1.5: Request("excite"),
    2.3: ImuSilence(0.3),
}


def flight(vehicle, script, seconds=2.6, height_m=5.0, params=None, plant=None, blind_s=99.0):
    return vehicle, script, seconds, height_m, params or {}, plant or {}, blind_s


FLIGHTS = {
    **{
        f"{vehicle}_{law}": flight(vehicle, MANOEUVRES, params={"law.kind": law})
        for vehicle in ("x500", "tiltrotor")
        for law in LAWS
    },
    "x500_learning": flight(
        "x500",
        MANOEUVRES,
        params={"model.learn_b0": True, "model.heading_smoothing_s": 0.05},
        plant={"inertia_scale": 1.5},
    ),
    "x500_hop": flight("x500", HOP, 7.5, 0.0, LOW),
    "x500_raw_hop": flight(
        "x500", HOP, 7.5, 0.0, LOW, {"imu.orientation": False, "odometry.source": "pose"}
    ),
    "x500_blind": flight("x500", HOP, 6.0, 0.0, LOW, blind_s=1.6),
    "x500_handover": flight("x500", HANDOVER, params={"output.shadow": True}),
}


def controller(name):
    vehicle_name, _, _, _, params, _, _ = FLIGHTS[name]
    vehicle = load_vehicle(vehicle_name)
    return Dispatcher(vehicle, default_params(vehicle).updated(params))


def rounded(measurement):
    values = (np.round(part, DECIMALS).tolist() if part else part for part in measurement)
    return type(measurement)(*(tuple(part) if type(part) is list else part for part in values))


def commands_of(output):
    return [*output.speeds_rad_s, *output.joints_rad]


def fly(name):
    """Fly in closed loop. Return the journal of the inputs, and the commands that answered them."""
    _, script, seconds, height_m, _, changes, blind_s = FLIGHTS[name]
    dispatcher, waiting = controller(name), sorted(script.items())
    settings = default_plant(dispatcher.vehicle).updated({"imu.rate_hz": RATE_HZ, **changes})
    start = Truth(0.0, (0.0, 0.0, height_m), ZERO, IDENTITY, ZERO, not height_m)
    plant, writer = Plant(dispatcher.vehicle, settings, start, 0), journal.JournalWriter(dispatcher)
    commands, modes = [], []
    while plant.truth.time_s < seconds:
        sample, fix = plant.step()
        events = [rounded(fix)] if fix and sample.time_s < blind_s else []
        if waiting and waiting[0][0] <= sample.time_s:
            events.append(waiting.pop(0)[1])
        for event in (*events, rounded(sample)):
            writer(event)
            output = dispatcher.handle(event)
        plant.command(output.speeds_rad_s, None, output.joints_rad)
        commands.append([round(value, 7) for value in commands_of(output)])
        modes.append(output.mode.value)
    inputs = json.loads(writer.flush())
    del inputs["keyframe"]
    return {"inputs": inputs, "commands": commands, "modes": modes}


def answers(name, events):
    dispatcher = controller(name)
    results = [(event, dispatcher.handle(event)) for event in events]
    return [result for event, result in results if isinstance(event, journal.KINDS["imu"])]


def stored(name):
    data = json.loads(gzip.decompress((STORED / f"{name}.json.gz").read_bytes()))
    return journal.parse_chunk(json.dumps(data["inputs"])).events, data["commands"], data["modes"]


@pytest.mark.parametrize("name", FLIGHTS)
def test_the_law_answers_a_stored_flight_as_it_did(name):
    events, commands, modes = stored(name)
    outputs = answers(name, events)
    assert [output.mode.value for output in outputs] == modes
    np.testing.assert_allclose([commands_of(output) for output in outputs], commands, 0, 1e-4)


def test_the_guard_notices_a_millimetre():
    events, commands, _ = stored("x500_ladrc1")
    index = max(index for index, event in enumerate(events[:-50]) if isinstance(event, Fix))
    x, y, z = events[index].position_m
    events[index] = events[index]._replace(position_m=(x + 0.001, y, z))
    changed = [commands_of(output) for output in answers("x500_ladrc1", events)]
    assert np.abs(np.subtract(changed, commands)).max() > 1e-3


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    for name in FLIGHTS:
        text = json.dumps(fly(name), separators=(",", ":"))
        (STORED / f"{name}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
