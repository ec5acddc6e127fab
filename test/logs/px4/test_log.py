"""What PX4 says of its flight, and its topics from a bag or from CSV files."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from pyulog import ULog
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.autopilot_logs import NED, PWM, M
from support.data import recording
from support.recordings import assert_follows, px4_topics, read, write_table, write_ulog

from quat_control.logs.px4 import ulog
from quat_control.logs.px4.topics import WANTED
from quat_control.state import Fix

T = M.time
DEFINITIONS = {
    "SensorCombined": "uint64 timestamp\nfloat32[3] gyro_rad\nuint32 gyro_integral_dt\n"
    "int32 accelerometer_timestamp_relative\nfloat32[3] accelerometer_m_s2\nuint32 dt\nuint8 clip",
    "VehicleAttitude": "uint64 timestamp\nuint64 timestamp_sample\nfloat32[4] q\n"
    "float32[4] delta_q_reset\nuint8 quat_reset_counter",
    "VehicleOdometry": "uint64 timestamp\nuint64 timestamp_sample\nuint8 pose_frame\n"
    "float32[3] position\nfloat32[4] q\nuint8 velocity_frame\nfloat32[3] velocity\n"
    "float32[3] angular_velocity\nfloat32[9] variances",
    "VehicleStatus": "uint64 timestamp\nuint8 ARMED = 2\nuint8 arming_state\n"
    "uint64 since\nuint8 nav_state",
    "TrajectorySetpoint": "uint64 timestamp\nfloat32[3] position",
}


def test_modes_failsafes_texts_and_setpoints(tmp_path):
    topics = px4_topics(M) | {
        "vehicle_status": (
            T,
            {"nav_state": np.where(T < 1, 2, 5), "failsafe": (T >= 1) & (T < 1.5)},
        ),
        "failsafe_flags": (T, {"gcs_connection_lost": T >= 0, "battery_warning": T >= 0.9}),
        "actuator_armed": (T, {"armed": T >= 0.2, "manual_lockdown": T >= 1.8}),
        "vehicle_land_detected": (T, {"landed": T < 0.4}),
        "vehicle_local_position_setpoint": (T, dict(zip("xyz", NED.position.T, strict=True))),
        "vehicle_rates_setpoint": (T, dict(zip(("roll", "pitch", "yaw"), NED.gyro.T, strict=True))),
        "actuator_controls_0": (T, {"control": np.tile([0.125, 0.25, 0.375, 0.5], (200, 1))}),
        "actuator_outputs": (T, {"output": np.column_stack([T * 0 + 1500, PWM[:, ::-1]])}),
    }
    parameters = {f"PWM_AUX_FUNC{n}": 106 - n for n in range(2, 6)}
    parameters |= {"PWM_AUX_MIN": 1400, "PWM_MIN": 1100, "PWM_AUX_MAX": 1900}
    path = write_ulog(
        tmp_path / "f.ulg", topics, 1, parameters, [(1.0, 4, "\x1b[32mLow battery\t")]
    )
    said = read(path)[1].onboard()
    assert said.modes == [(60.0, "Position"), (61.0, "Return")]
    assert [state.on for state in (*said.armed, *said.landed)] == [False, True, True, False]
    assert said.failsafes == [
        ("low battery", 61.0, 61.5),
        ("kill switch", pytest.approx(61.8), None),
    ]
    assert said.texts == [(61.0, "warning", "Low battery")]
    assert np.allclose(said.position_setpoint_m.values, M.position, atol=1e-5)
    assert np.allclose(said.rate_setpoint_rad_s.values, M.gyro, atol=1e-5)
    assert said.demands.values[0].tolist() == [0.125, -0.25, -0.375, 0.5]
    assert np.array_equal(said.motors.commands.values, PWM)
    assert said.motors.limits == ((1100.0, 1900.0),) * 4  # They fly below 1400.


def test_a_reset_of_the_estimator_stays_one_step(tmp_path):
    turn = np.array([np.cos(0.5), np.sin(0.5) * 0.6, 0.0, np.sin(0.5) * 0.8])
    q = np.array([[1.0, 0.0, 0.0, 0.0], turn])
    fields = {"q": q, "delta_q_reset": q, "quat_reset_counter": np.array([0, 1])}
    topics = px4_topics(M) | {"vehicle_attitude": (np.array([0.0, 0.2]), fields)}
    samples, _ = read(write_ulog(tmp_path / "f.ulg", topics))
    assert samples[19].orientation_wxyz == pytest.approx(samples[0].orientation_wxyz, abs=1e-6)
    assert (samples[19].reset_counter, samples[21].reset_counter) == (0, 1)


def write_px4_bag(path, topics, humble=False):
    store = get_typestore(Stores.EMPTY)
    for name, text in DEFINITIONS.items():
        store.register(get_types_from_msg(text, f"px4_msgs/msg/{name}"))
    with Writer(
        path, version=9, storage_plugin=StoragePlugin["SQLITE3" if humble else "MCAP"]
    ) as bag:
        links = {
            t: bag.add_connection(t, f"px4_msgs/msg/{kind}", typestore=store)
            for t, kind in topics.items()
        }
        for n, time_s in enumerate(T):
            us = round((1.7e9 + time_s) * 1e6)
            gyro, accel, q, place = (
                v[n].astype("f4") for v in (NED.gyro, NED.accel, NED.wxyz, NED.position)
            )
            fields = {
                "SensorCombined": (us, gyro, 0, 0, accel, 0, 0),
                "VehicleAttitude": (us, us, q, q, 0),
                "VehicleOdometry": (us, us, 1, place, q, 1, place, gyro, np.zeros(9, "f4")),
                "VehicleStatus": (us, 2, 0, 14),
                "TrajectorySetpoint": (0, place),
            }
            for topic, kind in topics.items():
                msg = store.types[links[topic].msgtype](*fields[kind])
                bag.write(
                    links[topic], us * 1000 + 5 * 10**9, store.serialize_cdr(msg, msg.__msgtype__)
                )
    if humble:
        with closing(sqlite3.connect(next(path.glob("*.db3")))) as database, database:
            database.execute("DELETE FROM message_definitions")
    return path


TOPICS = {
    "/uav/fmu/out/sensor_combined": "SensorCombined",
    "/uav/fmu/out/vehicle_attitude": "VehicleAttitude",
    "/uav/fmu/out/vehicle_status_v1": "VehicleStatus",
    "/uav/fmu/in/trajectory_setpoint": "TrajectorySetpoint",
}


def test_a_bag_of_px4_msgs(tmp_path):
    samples, log = read(write_px4_bag(tmp_path / "bag", TOPICS))
    assert_follows(samples, M)
    said = log.onboard()
    assert (said.modes[0].name, said.armed[0].on, log.warnings) == ("Offboard", True, [])
    assert np.allclose(said.position_setpoint_m.values, M.position, atol=1e-5)
    assert said.position_setpoint_m.time_s[9] == pytest.approx(samples[9].time_s, abs=1e-5)


def test_a_bag_without_definitions_takes_the_installed_ones_for_the_rest(tmp_path, monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    bag = write_px4_bag(tmp_path / "bag", TOPICS, humble=True)
    folder = tmp_path / "share/px4_msgs/msg"
    folder.mkdir(parents=True)
    (folder / "VehicleStatus.msg").write_text(DEFINITIONS["VehicleStatus"] + "\nuint64 newer")
    samples, log = read(bag)
    assert_follows(samples, M)
    assert not log.onboard().modes and "vehicle_status_v1 is left out" in " ".join(log.warnings)
    (folder / "VehicleStatus.msg").write_text(DEFINITIONS["VehicleStatus"])
    assert read(bag)[1].onboard().modes[0].name == "Offboard"


def test_odometry_will_do_and_the_topic_picks_the_vehicle(tmp_path):
    topics = {"/a/fmu/out/vehicle_odometry": "VehicleOdometry", **TOPICS}
    bag = write_px4_bag(tmp_path / "bag", topics, humble=True)
    assert "took the vehicle" in read(bag)[1].warnings[0]
    samples, log = read(bag, "/a/fmu/out/vehicle_odometry")
    assert_follows(samples, M)
    fixes = [entry.position_m for entry in log.entries() if isinstance(entry, Fix)]
    assert np.allclose(fixes, M.position, atol=1e-5) and not log.warnings


def test_the_folder_that_ulog2csv_writes(tmp_path):
    for name, (time_s, fields) in px4_topics(M).items():
        names = [
            f"{key}[{n}]" if values.ndim > 1 else key
            for key, values in fields.items()
            for n in range(values[0].size)
        ]
        header = ",".join(["timestamp", *names])
        write_table(tmp_path / f"log_1_{name}_0.csv", header, time_s * 1e6, *fields.values())
    assert_follows(read(tmp_path)[0], M)


@pytest.mark.parametrize("name", ["bagel_px4_flight.ulg", "px4_sitl_takeoff_land.ulg"])
def test_the_quick_walk_finds_what_pyulog_does(name):
    quick, _ = ulog._quickly(recording(name), lambda share: None)
    for ours, theirs in zip(
        quick.data_list, ULog(str(recording(name)), list(WANTED)).data_list, strict=True
    ):
        np.testing.assert_equal(ours.data, theirs.data)


def test_a_real_flight():
    said = read(recording("bagel_px4_flight.ulg"))[1].onboard()
    assert (said.version, [mode.name for mode in said.modes]) == ("1.13.3", ["Offboard", "Land"])
    assert said.motors.limits == ((1100.0, 1900.0),) * 4
    assert said.battery_v.values.mean() == pytest.approx(23.2, abs=0.5)
