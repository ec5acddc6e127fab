"""Names and numbers, against those that px4_msgs has in its releases 1.15 to 1.18."""

import json
from math import nan
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.autopilots import message
from support.drone import Drone

from quat_control.links import link, px4, px4_estimate
from quat_control.links.params import Px4Params
from quat_control.vehicle import load_vehicle

UPSTREAM = json.loads((Path(__file__).parents[1] / "support" / "px4_fields.json").read_text())


def assert_fits(type_name, fields):
    for name, value in fields.items():
        kind, _, length = UPSTREAM[type_name]["fields"][name].rstrip("]").partition("[")
        assert not length or len(value) == int(length)
        expected = bool if kind == "bool" else float if kind.startswith("float") else int
        assert {type(item) for item in (value if length else [value])} == {expected}, name


def test_all_that_is_sent_and_read_in_a_flight_has_upstream_names_and_types():
    drone, heard = Drone("px4", hidden=()), {}
    deliver = drone.fmu.deliver
    drone.fmu.deliver = lambda name, fields: (heard.update({name: fields}), deliver(name, fields))
    drone.link.send_pose(1.0, (1.0, 2.0, 3.0), (1.0, 0.0, 0.0, 0.0))
    drone.hovering(2.0).control(False)
    assert {name for name, _ in drone.sent} == px4.SENT.keys()
    for name, fields in drone.sent:
        assert_fits(px4.SENT[name], fields)
        assert "timestamp" not in fields  # It stays 0, which PX4 reads as now.
    for name, fields in heard.items():  # The link has flown on these alone.
        assert_fits(px4.HEARD[name], fields)


def test_constants():
    known = {name: value for entry in UPSTREAM.values() for name, value in entry["fields"].items()}
    ours = {
        "ARMING_STATE_ARMED": px4._ARMED,
        "NAVIGATION_STATE_OFFBOARD": px4._OFFBOARD,
        "NUM_CONTROLS": px4._MOTOR_SLOTS,
        "VELOCITY_FRAME_BODY_FRD": px4_estimate.BODY_FRD,
        "VEHICLE_CMD_DO_SET_MODE": link.SET_MODE,
        "VEHICLE_CMD_COMPONENT_ARM_DISARM": link.ARM_DISARM,
        "VEHICLE_CMD_RESULT_ACCEPTED": link._ACCEPTED,
        "VEHICLE_CMD_RESULT_IN_PROGRESS": link._IN_PROGRESS,
    }
    for prefix in ("POSE", "VELOCITY"):
        ours[f"{prefix}_FRAME_NED"] = px4_estimate.NED
        ours[f"{prefix}_FRAME_FRD"] = px4_estimate.ANY_HEADING
    assert ours == {name: value for name, value in known.items() if name.isupper()}


@pytest.mark.parametrize(("release", "suffix"), [("1.15", ""), ("1.17", "_v1"), ("1.18", "_v4")])
def test_a_topic_carries_its_version(release, suffix):
    version = UPSTREAM["VehicleStatus"]["versions"][release]
    kind = SimpleNamespace(**({"MESSAGE_VERSION": version} if version else {}))
    assert px4.topic_name("out", "vehicle_status", kind) == f"fmu/out/vehicle_status{suffix}"


def status(timestamp, **fields):
    armed = {"arming_state": 2, "system_id": 1, "pre_flight_checks_pass": True}
    return message({"timestamp": timestamp, **armed, **fields})


@pytest.fixture
def idle():
    idle = px4.Px4Link(load_vehicle(), Px4Params(), None)
    idle.receive("vehicle_status", status(10**6, nav_state=2), 0.0)
    return idle


def test_the_autopilots_own_commands_are_read_where_the_firmware_exports_them(idle):
    motors = {"timestamp": 1, "control": [0.0, 1.0, nan, -1.0] + [nan] * 8}
    setpoint = {"q_d": [1.0, 0.0, 0.0, 0.0], "thrust_body": [0.0, 0.0, -1.0]}
    for name, fields in (("actuator_motors", motors), ("vehicle_attitude_setpoint", setpoint)):
        assert_fits(px4.HEARD[name], fields)
        idle.receive(name, message(fields), 0.0)
    assert idle.command.thrusts_n == pytest.approx((0.1923, 8.549, 0, 0), abs=1e-3)
    assert idle.setpoint.thrust_n == pytest.approx(34.19, abs=0.01)
    assert idle.setpoint.orientation_wxyz == pytest.approx((0.7071, 0, 0, 0.7071), abs=1e-4)


def test_a_late_status_does_not_undo_the_news_that_the_pilot_has_taken_over(idle):
    idle.receive("vehicle_status", status(10**6 - 100_000, nav_state=14), 0.0)
    assert not idle.offboard


def test_the_kill_switch_is_read_by_its_name_before_1_17_too(idle):
    assert_fits("ActuatorArmed", fields := {"manual_lockdown": True})
    idle.receive("actuator_armed", message(fields), 0.0)
    assert idle.killed


def test_the_motors_are_described_as_px4s_own_x500_has_them():
    assert px4.describe_motors(load_vehicle("x500"))[::2] == [
        "Motor 1 must be at X 0.17, Y 0.17 and turn CCW",
        "Motor 3 must be at X 0.17, Y -0.17 and turn CW",
    ]
