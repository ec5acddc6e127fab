"""The guard on streams of commands, and the watch on thrust, each by itself."""

from math import inf

import pytest

from quat_control.config import default_params
from quat_control.control import faults
from quat_control.control.supervision.streams import StreamGuard
from quat_control.control.supervision.thrust_reserve import ThrustReserve
from quat_control.state import AttitudeSetpoint, PoseSetpoint
from quat_control.vehicle import load_vehicle

VEHICLE = load_vehicle("x500")
SAFETY = default_params(VEHICLE).safety
HERE = PoseSetpoint((0.0, 0.0, 2.0))


def overruled(gap_s, even_changing):
    """Return a guard that heard three commands, the last at time zero."""
    guard = StreamGuard()
    assert all(guard.admits(HERE, k * gap_s) for k in (-2, -1, 0))
    guard.overrule(even_changing)
    return guard


@pytest.mark.parametrize("gap_s", [0.02, 1.5, 30])
def test_a_stream_that_repeats_is_ignored_however_slow_until_it_pauses(gap_s):
    guard = overruled(gap_s, even_changing=False)
    jittered = [PoseSetpoint((0.01 * (k % 3), 0.0, 2.0)) for k in range(10)]
    assert not any(guard.admits(pose, (k + 1) * gap_s) for k, pose in enumerate(jittered))
    assert guard.admits(HERE, 10 * gap_s + max(1.1, 3.1 * gap_s))


@pytest.mark.parametrize("even_changing", [False, True])
def test_a_stream_that_changes_is_obeyed_unless_told_otherwise(even_changing):
    guard = overruled(0.1, even_changing)
    obeyed = [guard.admits(PoseSetpoint((0.2 * k, 0.0, 2.0)), 0.1 * k) for k in range(1, 30)]
    assert obeyed == [not even_changing] * 29
    assert guard.admits(HERE, 4.0)


def test_attitude_and_thrust_that_come_apart_are_one_stream():
    guard, halves = StreamGuard(), [AttitudeSetpoint((1, 0, 0, 0)), AttitudeSetpoint(None, 19.0)]
    assert guard.admits(halves[0], 0.0) and guard.admits(halves[1], 0.001)
    guard.overrule(even_changing=True)
    assert not any(guard.admits(halves[i], 2.0 * k + 0.001 * i) for k in (1, 2, 3) for i in (0, 1))


def first_times(ratio, landing_s=5.0, seconds=400):
    """Return when each fault first comes. `ratio` gives full thrust over hover thrust, by time."""
    reserve, found = ThrustReserve(VEHICLE), {}
    for k in range(10 * seconds):
        hover = VEHICLE.max_thrust_n / VEHICLE.weight_n / ratio(k / 10)
        found.setdefault(reserve.update(SAFETY, hover, landing_s, 0.1), k / 10)
        if faults.THRUST_GONE in found:
            break
    return found.get(faults.THRUST_LOW, inf), found.get(faults.THRUST_GONE, inf)


@pytest.mark.parametrize("landing_s", [3, 20])
@pytest.mark.parametrize("fade_1_s", [0.015, 0.007, 0.002])
def test_a_fade_is_landed_in_time_and_not_much_sooner(fade_1_s, landing_s):
    spent_s = (1.7 - 1 / SAFETY.max_hover_thrust) / fade_1_s
    low_s, gone_s = first_times(lambda t: 1.7 - fade_1_s * t, landing_s)
    assert low_s < gone_s and 4 < spent_s - landing_s - gone_s < 8


@pytest.mark.parametrize(("loaded", "times"), [(1.15, (inf, inf)), (1.06, (24, inf))])
def test_a_load_is_no_trend(loaded, times):
    assert first_times(lambda t: 1.7 if t < 20 else loaded) == pytest.approx(times, abs=0.2)
