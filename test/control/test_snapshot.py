import json

import pytest

from quat_control import sim
from quat_control.control import Dispatcher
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
        dispatcher.restore({**before, "clock_jumps": 7, "_loops": {}})
    assert dispatcher.snapshot() == before
