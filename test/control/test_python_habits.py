"""Compiled or not, the autopilot takes what Python programs give it, and is a Python object."""

import copy
import dataclasses
import itertools
import pickle
import weakref
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from support.rig import Rig

from quat_control import sim
from quat_control.control import Autopilot
from quat_control.sim.plant.truth import Disturbance, Truth
from quat_control.state import (
    AttitudeSetpoint,
    Battery,
    Fix,
    PoseSetpoint,
    RatesSetpoint,
    State,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)
from quat_control.vehicle import load_vehicle

LEVEL, PLACE = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 5.0)
FIX = Fix(0.0, PLACE, (0.0, 0.0, 1.0), LEVEL)
STATE = State(LEVEL, (0.0, 1.0, 0.0), (0.0, 0.0, 10.0), FIX, 0)
POINT = Waypoint(1.0, (1.0, 0.0, 5.0), LEVEL, (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
SETPOINTS = [
    AttitudeSetpoint(LEVEL, 20.0),
    RatesSetpoint((0.0, 1.0, 0.0), 20.0),
    PoseSetpoint((1.0, 0.0, 5.0), LEVEL),
    VelocitySetpoint((1.0, 0.0, 0.0), 1.0, True),
    Trajectory((POINT,)),
    Trajectory((POINT, POINT._replace(time_s=2.0))),
]


class Spiteful:
    def __float__(self):
        raise RuntimeError("as a tensor of several numbers does")

    __int__ = __bool__ = __iter__ = __float__


JUNK = [None, "a", "123", b"abc", [], [1, 2], {}, object(), 1j, 10**400, np.zeros((3, 3))]
JUNK += [(None,) * 3, [[1.0]] * 4, np.array([]), np.array(["a"] * 3), 7, 0.5, True, Decimal("NaN")]
JUNK += [Spiteful(), (Spiteful(),) * 3, itertools.repeat(1.0)]


@pytest.fixture(scope="module")
def flown():
    rig = Rig(height=5.0).armed()
    rig.fly(0.3, once=PoseSetpoint(PLACE))
    return rig.autopilot


def retyped(value, number, sequence):
    """The same values, with every float and every plain tuple of another type."""
    if type(value) is float:
        return number(value)
    if not isinstance(value, tuple):
        return value
    parts = [retyped(part, number, sequence) for part in value]
    if hasattr(value, "_fields"):
        return type(value)(*parts)
    return sequence(parts) if type(value[0]) is float else parts


def steps(autopilot, state, setpoint):
    autopilot, start_s = copy.deepcopy(autopilot), autopilot.clock.stamp
    return [autopilot.step(start_s + 0.004 * n, state, setpoint) for n in range(1, 7)]


@pytest.mark.parametrize("number", [int, np.float32, np.float64, np.int64, Fraction])
@pytest.mark.parametrize("sequence", [list, np.array])
def test_any_kind_of_number_and_sequence_gives_the_same_commands(flown, number, sequence):
    state = retyped(STATE, number, sequence)._replace(reset_counter=number(0))
    for setpoint in SETPOINTS:
        outputs = steps(flown, state, retyped(setpoint, number, sequence))
        assert repr(outputs) == repr(steps(flown, STATE, setpoint))
        assert all(output.fresh for output in outputs)


def spoilt(record, junk):
    return [junk, *(record._replace(**{name: junk}) for name in record._fields)]


@pytest.mark.parametrize("junk", JUNK, ids=lambda junk: type(junk).__name__)
def test_junk_in_any_place_raises_nothing(flown, junk):
    autopilot, time_s = copy.deepcopy(flown), flown.clock.stamp
    states = spoilt(STATE, junk) + [STATE._replace(fix=fix) for fix in spoilt(FIX, junk)]
    setpoints = [bad for setpoint in SETPOINTS for bad in spoilt(setpoint, junk)]
    setpoints += [Trajectory((point,)) for point in spoilt(POINT, junk)]
    for reading in spoilt(Battery(16.0, 0.9, 4), junk)[1:]:
        autopilot.accept_battery(reading)
    for state, setpoint in [*((s, None) for s in states), *((STATE, s) for s in setpoints)]:
        time_s += 0.004
        assert np.isfinite(autopilot.step(time_s, state, setpoint).speeds_rad_s).all()
    assert np.isfinite(autopilot.step(junk, STATE).speeds_rad_s).all()


def test_any_object_with_the_fields_of_a_state_will_do(flown):
    assert steps(flown, SimpleNamespace(**STATE._asdict()), None) == steps(flown, STATE, None)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_a_copy_flies_on_as_the_original_does(clone):
    rig = Rig(height=5.0, params={"law.kind": "han"}).armed()
    rig.fly(0.3, once=SETPOINTS[-1])
    original = rig.autopilot
    original.note = ["the user's own"]
    twin = clone(original)
    for n in range(1, 30):
        time_s = rig.truth.time_s + 0.004 * n
        assert twin.step(time_s, STATE) == original.step(time_s, STATE)
    assert (twin.note, twin.params, twin.status) == (
        original.note,
        original.params,
        original.status,
    )


class Counting(Autopilot):
    def __init__(self):
        super().__init__(load_vehicle())
        self.steps = 0

    def step(self, *arguments):
        self.steps += 1
        return super().step(*arguments)


def test_it_can_be_subclassed_and_weakly_referred_to():
    autopilot = Counting()
    assert autopilot.step(0.0, STATE).fresh
    assert copy.deepcopy(weakref.ref(autopilot)()).steps == 1


def test_what_crosses_between_processes_can_be_pickled():
    summary = sim.run("step", seed=np.int64(1), plant={"imu.rate_hz": np.float32(50)})
    for item in (Truth(), Disturbance(), dataclasses.replace(summary, seed=2)):
        assert pickle.loads(pickle.dumps(item)) == item
