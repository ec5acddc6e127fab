"""Names and numbers, against those that px4_msgs has in its releases 1.15 to 1.18."""

import json
from math import nan
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.autopilots import message
from support.drone import Drone

from quat_control.links import link, px4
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
    drone, heard = Drone("px4"), {}
    deliver = drone.fmu.deliver
    drone.fmu.deliver = lambda name, fields: (heard.update({name: fields}), deliver(name, fields))
    drone.hovering().control(False)
    assert {name for name, _ in drone.sent} == px4.SENT.keys()
    for name, fields in drone.sent:
        assert_fits(px4.SENT[name], fields)
    for name, fields in heard.items():  # The link has flown on these alone.
        assert_fits(px4.HEARD[name], fields)


def test_constants():
    known = {name: value for entry in UPSTREAM.values() for name, value in entry["fields"].items()}
    ours = {
        "ARMING_STATE_ARMED": px4._ARMED,
        "NAVIGATION_STATE_OFFBOARD": px4._OFFBOARD,
        "NUM_CONTROLS": px4._MOTOR_SLOTS,
        "VELOCITY_FRAME_BODY_FRD": px4._BODY_FRAME,
        "VEHICLE_CMD_DO_SET_MODE": link.SET_MODE,
        "VEHICLE_CMD_COMPONENT_ARM_DISARM": link.ARM_DISARM,
        "VEHICLE_CMD_RESULT_ACCEPTED": link._ACCEPTED,
        "VEHICLE_CMD_RESULT_IN_PROGRESS": link._IN_PROGRESS,
    }
    for prefix in ("POSE", "VELOCITY"):
        ours[f"{prefix}_FRAME_NED"], ours[f"{prefix}_FRAME_FRD"] = px4._WORLD_FRAMES
    assert ours == {name: value for name, value in known.items() if name.isupper()}


@pytest.mark.parametrize(("release", "suffix"), [("1.15", ""), ("1.17", "_v1"), ("1.18", "_v4")])
def test_a_topic_carries_its_version(release, suffix):
    version = UPSTREAM["VehicleStatus"]["versions"][release]
    kind = SimpleNamespace(**({"MESSAGE_VERSION": version} if version else {}))
    assert px4.topic_name("out", "vehicle_status", kind) == f"fmu/out/vehicle_status{suffix}"


@pytest.fixture
def idle():
    idle = px4.Px4Link(load_vehicle(), Px4Params(), None)
    status = {"timestamp": 10**6, "arming_state": 2, "nav_state": 2, "system_id": 1}
    idle.receive("vehicle_status", message(status), 0.0)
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
    late = {"timestamp": 10**6 - 100_000, "arming_state": 2, "nav_state": 14, "system_id": 1}
    idle.receive("vehicle_status", message(late), 0.0)
    assert not idle.offboard
