import json

import pytest
from support.bags import (
    Outputs,
    drive,
    new_dispatcher,
    read_bag,
    record,
    rolling_imu,
    script,
    write_bag,
)

from quat_control.analysis.replay import Replay
from quat_control.control.autopilot import LAW
from quat_control.logs.readers import open_log
from quat_control.state import Mode, ParamChange
from quat_control.vehicle import load_vehicle

JOURNAL = "/controller/journal"


def replay(path, **choices):
    outputs = Outputs()
    with open_log(path) as log:
        return Replay(log, **choices).run([outputs]), outputs


def edited(source, path, edit):
    """Copy a bag, with `edit` applied to its first keyframe."""
    rows = read_bag(source)
    msg = next(msg for topic, _, msg in rows if topic == JOURNAL)
    chunk = json.loads(msg.data)
    edit(chunk["keyframe"])
    msg.data = json.dumps(chunk)
    return write_bag(path, rows)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "flight"
    return path, record(path, script(4.0))


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    path, dispatcher, events = tmp_path_factory.mktemp("bags") / "late", new_dispatcher(), script(2)
    drive(dispatcher, events[:90])
    return path, record(path, events[90:], dispatcher)


def test_our_own_flight_gives_every_output_bit_for_bit(flight):
    summary, outputs = replay(flight[0])
    assert outputs == flight[1]
    assert {Mode.DISARMED, Mode.ATTITUDE, Mode.POSITION} <= {output.mode for output in outputs}
    assert (summary["samples"], summary["commands"], summary["dropped"]) == (401, 400, 1)
    assert (summary["compared"], summary["max_difference_n"]) == (400, 0.0)


def test_so_does_a_recording_that_starts_in_flight(late):
    assert late[1][0].mode is Mode.POSITION
    assert replay(late[0])[1] == late[1]


@pytest.mark.parametrize("lost, warning", [(0, "before the journal's first"), (9, "breaks off")])
def test_and_what_follows_a_lost_chunk(flight, tmp_path, lost, warning):
    rows = read_bag(flight[0])
    del rows[[index for index, row in enumerate(rows) if row[0] == JOURNAL][lost]]
    summary, outputs = replay(write_bag(tmp_path / "bag", rows))
    assert outputs[-150:] == flight[1][-150:]
    assert summary["max_difference_n"] == 0.0 and warning in summary["warnings"][0]


def test_an_override_outlasts_keyframes_and_recorded_changes(flight):
    overrides = {"tilt.rate_gain": 5.0}
    dispatcher = new_dispatcher()
    dispatcher.handle(ParamChange(overrides))
    events = [
        ParamChange(event.values | overrides) if isinstance(event, ParamChange) else event
        for event in script(4.0)
    ]
    summary, outputs = replay(flight[0], overrides=overrides)
    assert outputs == drive(dispatcher, events)
    assert summary["max_difference_n"] > 0.01
    assert not any("differ" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("name", ["tilt.rate_gain", "yaw.rate_gain", "tilt.direct_share"])
def test_the_saved_state_does_not_undo_an_override(late, name):
    assert replay(late[0], overrides={name: 0.9})[1][2].thrusts_n != late[1][2].thrusts_n


def test_another_vehicle_brings_its_own_gains(flight):
    small = load_vehicle("crazyflie")
    with open_log(flight[0]) as log:
        assert Replay(log, small).dispatcher.params == new_dispatcher("crazyflie").params
    assert 0.0 < replay(flight[0], vehicle=small)[0]["max_thrust_n"] <= small.motors.max_thrust_n


def test_a_snapshot_of_another_release_still_flies_and_is_reported_as_flown(late, tmp_path):
    bag = edited(late[0], tmp_path / "bag", lambda key: key.update(snapshot=[1, 2]))
    summary, outputs = replay(bag)
    assert "cannot be restored" in summary["warnings"][0] and "differ" in summary["warnings"][-1]
    assert len(outputs) == len(late[1]) and sum(outputs[5].thrusts_n) > 10.0
    shown = replay(bag, as_flown=True)[1]
    assert [output.thrusts_n for output in shown] == [output.thrusts_n for output in late[1]]


def test_unknown_missing_and_bad_parameters_are_warned_of(flight, tmp_path):
    def edit(keyframe):
        keyframe["params"].update({"tilt.retired": 1.0, "yaw.lead": 99.0})
        del keyframe["params"]["tilt.angle_gain"]

    summary, outputs = replay(edited(flight[0], tmp_path / "bag", edit))
    assert outputs == flight[1]
    for name in ("tilt.retired", "yaw.lead", "tilt.angle_gain"):
        assert name in " ".join(summary["warnings"])


def test_without_a_journal_the_recorded_commands_are_followed(flight, tmp_path):
    rows = [row for row in read_bag(flight[0]) if row[0] != JOURNAL]
    _, outputs = replay(write_bag(tmp_path / "bag", rows))
    assert outputs[150].target_position_m is not None and outputs[150].mode is Mode.POSITION


def test_a_foreign_recording_is_armed_at_any_tilt_and_pushed_towards_level(tmp_path):
    rows = rolling_imu("/imu", 201, to_deg=150.0)[100:]
    summary, outputs = replay(write_bag(tmp_path / "bag", rows))
    assert summary["max_tilt_deg"] == pytest.approx(150.0)
    assert {output.mode for output in outputs[1:]} == {Mode.ATTITUDE}
    # Rolled right side down, so the right-hand rotors, 0 and 3, must push harder.
    right_front, left_rear, left_front, right_rear = outputs[20].thrusts_n
    assert right_front + right_rear > left_rear + left_front


def test_a_foreign_recording_is_armed_again_after_a_long_pause(tmp_path):
    rows = rolling_imu("/imu", 601, to_deg=10.0)
    _, outputs = replay(write_bag(tmp_path / "bag", rows[:50] + rows[550:]))
    assert outputs[-1].mode is Mode.ATTITUDE


@pytest.mark.parametrize("law", [0, LAW])
def test_a_difference_is_put_down_to_the_law_only_if_that_has_changed(late, tmp_path, law):
    def change(keyframe):
        keyframe["snapshot"]["law"] = law
        keyframe["params"]["tilt.rate_gain"] *= 1.1

    warning = replay(edited(late[0], tmp_path / "bag", change))[0]["warnings"][-1]
    assert "differ" in warning
    assert ("because it flew version 0 of the control law" in warning) == (law == 0)
