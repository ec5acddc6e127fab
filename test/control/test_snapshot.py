import json
from pathlib import Path

import pytest

from quat_control import sim
from quat_control.config import default_params
from quat_control.control import Dispatcher, snapshot, stages
from quat_control.control.rate_laws.registry import LAWS
from quat_control.control.record import fields_of
from quat_control.rotations.floats import IDENTITY, ZERO
from quat_control.state import Mode
from quat_control.vehicle import load_vehicle


@pytest.mark.parametrize(("scenario", "name"), [("demo", "x500"), ("pitch-turn", "tiltrotor")])
def test_a_flight_goes_on_bit_for_bit_from_any_snapshot(scenario, name):
    events = []
    sim.run(scenario, listeners=[lambda event, result: events.append((event, result))])
    vehicle = load_vehicle(name)
    dispatcher = Dispatcher(vehicle)
    for index, (event, result) in enumerate(events):
        if index % 97 == 0:
            saved = json.loads(json.dumps(dispatcher.snapshot()))
            dispatcher = Dispatcher(vehicle)
            dispatcher.restore(saved)
        assert dispatcher.handle(event) == result


def test_a_snapshot_of_another_shape_changes_nothing():
    dispatcher = Dispatcher(load_vehicle())
    before = dispatcher.snapshot()
    with pytest.raises(ValueError, match="does not fit"):
        dispatcher.restore(
            {**before, "state": {**before["state"], "clock_jumps": 7, "cascade": {}}}
        )
    assert dispatcher.snapshot() == before


def test_a_snapshot_of_a_later_format_is_refused():
    dispatcher = Dispatcher(load_vehicle())
    with pytest.raises(ValueError, match="has format 99"):
        dispatcher.restore({**dispatcher.snapshot(), "format": 99})


RECORDS = [
    *(stages.Sample(), stages.RotorState(), stages.Ground(), stages.Estimate(), stages.Demand()),
    stages.Motion(0.0, IDENTITY, ZERO, None, ZERO),
    stages.Reference(Mode.DISARMED, IDENTITY),
    stages.Delivered((), ()),
]


def saved_names():
    """Every name that a bag can hold, with the fields of each record, which are kept by order."""

    def walk(part, prefix):
        for name in snapshot.saved_by(part):
            value = getattr(part, name)
            if isinstance(value, snapshot.Stateful):
                yield from walk(value, f"{prefix}{name}.")
            else:
                yield prefix + name

    names = {f"{type(record).__name__}({', '.join(fields_of(record))})" for record in RECORDS}
    names.add(f"Damage({', '.join(stages.Damage._fields)})")
    for vehicle in map(load_vehicle, ("x500", "tiltrotor")):
        for law in LAWS:
            params = default_params(vehicle).updated({"law.kind": law})
            names.update(walk(Dispatcher(vehicle, params).autopilot, ""))
    return sorted(names)


NAMES = Path(__file__).parent / f"saved_state_{snapshot.FORMAT}.txt"


def test_the_saved_names_are_public_and_change_only_with_the_format():
    names = saved_names()
    assert names == NAMES.read_text().splitlines()
    assert not [name for name in names if "._" in f".{name}"]


if __name__ == "__main__":
    NAMES.write_text("\n".join(saved_names()) + "\n")
