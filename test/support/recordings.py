"""One known motion, written as each kind of recording. Only scipy, rosbags and struct are used."""

import struct
from typing import NamedTuple

import numpy as np
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from quat_control.logs.readers import open_log
from quat_control.messages.cdr import typestore
from quat_control.state import ImuSample
from support.bags import EPOCH_S

_ENU_TO_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
_FLU_TO_FRD = Rotation.from_rotvec([np.pi, 0, 0])


class Motion(NamedTuple):
    time: np.ndarray
    rotation: Rotation
    gyro: np.ndarray
    accel: np.ndarray
    position: np.ndarray

    @property
    def xyzw(self):
        return self.rotation.as_quat()

    @property
    def wxyz(self):
        return np.roll(self.xyzw, 1, axis=1)

    @property
    def rpy(self):
        return self.rotation.as_euler("xyz")

    def in_ned(self):
        rotation = _ENU_TO_NED * self.rotation * _FLU_TO_FRD
        gyro, accel = _FLU_TO_FRD.apply(self.gyro), _FLU_TO_FRD.apply(self.accel)
        return Motion(self.time, rotation, gyro, accel, _ENU_TO_NED.apply(self.position))


def motion(count=200, rate_hz=100.0, size=1.0):
    """Return a sway about all three axes, in ENU and FLU."""

    def at(t):
        angles = 0.5 * np.sin(3 * t), 0.3 * np.sin(2 * t + 1), 0.4 + np.sin(1.3 * t)
        return Rotation.from_euler("xyz", size * np.column_stack(angles))

    t = np.arange(count) / rate_hz
    gyro = (at(t - 1e-4).inv() * at(t + 1e-4)).as_rotvec() / 2e-4
    position = np.column_stack([2 + np.sin(t), 3 + np.cos(t), 1.5 + 0.1 * np.sin(t)])
    return Motion(t, at(t), gyro, at(t).inv().apply([0.0, 0.0, 9.80665]), position)


def read(path, topic=None, options=None):
    """Return a recording's samples, and its log."""
    with open_log(path, topic, options) as log:
        return [entry for entry in log.entries() if isinstance(entry, ImuSample)], log


def assert_follows(samples, truth, count=None, within=1e-4, rates_within=1e-4):
    """The samples are the first `count` of the motion, or else all of it."""
    count = len(truth.time) if count is None else count
    assert len(samples) == count
    times, orientations, rates, accels, _ = zip(*samples, strict=True)
    assert np.abs(np.subtract(times, times[0]) - truth.time[:count]).max() < 1e-5
    assert np.abs(rates - truth.gyro[:count]).max() < rates_within
    assert orientations[0] or accels[0]
    if orientations[0]:
        rotation = Rotation.from_quat(np.roll(orientations, -1, axis=1))
        assert (rotation.inv() * truth.rotation[:count]).magnitude().max() < within
    if accels[0]:
        assert np.abs(accels - truth.accel[:count]).max() < 10 * within


def write_table(path, header, *columns, separator=",", form="%.6f"):
    names = separator.join(header.split(",")) if header else ""
    np.savetxt(path, np.column_stack(columns), form, separator, header=names, comments="")
    return path


def imu_rows(truth, topic="/imu/data", frame="imu_link", types=None):
    """Yield what `write_bag` takes."""
    types = types or typestore().types
    vector, blank = types["geometry_msgs/msg/Vector3"], np.zeros(9)
    header = types["std_msgs/msg/Header"]
    sequence = [0] * ("seq" in header.__dataclass_fields__)
    for t, q, gyro, accel in zip(truth.time, truth.xyzw, truth.gyro, truth.accel, strict=True):
        time_ns = EPOCH_S * 10**9 + round(t * 1e9)
        stamp = types["builtin_interfaces/msg/Time"](*divmod(time_ns, 10**9))
        q = types["geometry_msgs/msg/Quaternion"](*q)
        fields = q, blank, vector(*gyro), blank, vector(*accel), blank
        yield topic, time_ns, types["sensor_msgs/msg/Imu"](header(*sequence, stamp, frame), *fields)


def write_ros1(path, truth, compression=None, chunk_bytes=2**14):
    store, writer = get_typestore(Stores.ROS1_NOETIC), Writer(path)
    writer.chunk_threshold = chunk_bytes
    if compression:
        writer.set_compression(Writer.CompressionFormat[compression])
    with writer:
        imu = writer.add_connection("/imu/data", "sensor_msgs/msg/Imu", typestore=store)
        for _, time_ns, msg in imu_rows(truth, types=store.types):
            writer.write(imu, time_ns, store.serialize_ros1(msg, msg.__msgtype__))
    return path


def px4_topics(truth, every=1):
    """Return the topics of a recent PX4. The attitude is logged at every so many samples."""
    ned, few = truth.in_ned(), slice(None, None, every)
    place = dict(zip("xyz", ned.position[::10].T, strict=True))
    return {
        "sensor_combined": (ned.time, {"gyro_rad": ned.gyro, "accelerometer_m_s2": ned.accel}),
        "vehicle_attitude": (ned.time[few], {"q": ned.wxyz[few]}),
        "vehicle_local_position": (ned.time[::10], place),
    }


def write_ulog(path, topics, version=1, parameters=(), texts=()):
    """`topics` gives each name its times, and its fields as arrays. A text has a time and level."""

    def record(kind, data):
        return struct.pack("<HB", len(data), ord(kind)) + data

    formats, subscriptions, records = [], [], []
    for key, (name, (times, fields)) in enumerate(topics.items()):
        text = "".join(
            f"float{f'[{values.shape[1]}]' if values.ndim > 1 else ''} {field};"
            for field, values in fields.items()
        )
        formats.append(record("F", f"{name}:uint64_t timestamp;{text}".encode()))
        subscriptions.append(record("A", struct.pack("<BH", 0, key) + name.encode()))
        for t, row in zip(times, np.column_stack([*fields.values()]).astype("<f4"), strict=True):
            start = struct.pack("<HQ", key, round((t + 60.0) * 1e6))
            records.append((t, record("D", start + row.tobytes())))
    for name, value in dict(parameters).items():
        key = f"float {name}".encode()
        formats.append(record("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    for t, level, text in texts:
        start = struct.pack("<BQ", ord(str(level)), round((t + 60.0) * 1e6))
        records.append((t, record("L", start + text.encode())))
    records.sort(key=lambda pair: pair[0])
    head = b"ULog\x01\x12\x35" + struct.pack("<BQ", version, 0) + record("B", bytes(40)) * version
    path.write_bytes(b"".join([head, *formats, *subscriptions, *(data for _, data in records)]))
    return path
