"""Flights and bags for the tests of recording."""

import random
from math import cos, radians, sin

import numpy as np
from rosbags.rosbag2 import Reader, StoragePlugin, Writer

from quat_control import state
from quat_control.config import default_params
from quat_control.control import Dispatcher
from quat_control.logs.bag.flight_writer import FlightBag
from quat_control.messages.cdr import typestore
from quat_control.rotations.floats import from_rpy
from quat_control.vehicle import load_vehicle

EPOCH_S = 1_750_000_000


def new_dispatcher(name="x500"):
    vehicle = load_vehicle(name)
    return Dispatcher(vehicle, default_params(vehicle))


def script(seconds=5.0, rate_hz=100):
    """Return noisy, uneven input with every kind of event, spread over the given time."""
    noise = random.Random(1).gauss
    count = round(seconds * rate_hz)
    points = (
        state.Waypoint(0.0, (0.0, 0.0, 2.0)),
        state.Waypoint(1.0, (1.0, 0.5, 2.0), from_rpy(0, 0, 0.3), (0.1, 0.0, 0.0), (0.0, 0.1, 0.0)),
    )
    at_percent = {
        3: state.Request("arm"),
        10: state.AttitudeSetpoint(from_rpy(0.1, 0.0, 0.2), 19.0),
        15: state.RatesSetpoint((0.1, -0.1, 0.05), 19.5),
        20: state.PoseSetpoint((0.5, 0.0, 2.0)),
        25: state.Battery(15.5, 0.75, 4),
        30: state.ParamChange({"tilt.rate_gain": 9.5, "model.b0_scale": [1.0, 1.1, 1.2]}),
        40: state.ImuSample(float("nan"), (0.0, 0.0, 0.0, 0.0), (float("inf"), 0.0, 0.0)),
        50: state.VelocitySetpoint((0.3, 0.0, 0.0), 0.1, True),
        60: state.Trajectory(points),
        70: state.ParamChange({"tilt.rate_gain": 11.0, "yaw.angle_gain": 1.25}),
        80: state.ImuSilence(0.3),
        90: state.Request("land"),
    }
    extras = {count * percent // 100: event for percent, event in at_percent.items()}
    events = []
    for index in range(count):
        t = index / rate_hz + noise(0.0, 0.03 / rate_hz)
        q = from_rpy(0.05 * sin(3 * t), 0.04 * cos(2 * t), 0.1 * t)
        rate = (0.15 * cos(3 * t) + noise(0, 0.01), -0.08 * sin(2 * t), 0.1 + noise(0, 0.01))
        if index % 4 == 0:
            events.append(state.Fix(EPOCH_S + t, (0.1 * t, 0.0, 2.0), (0.1, 0.0, 0.0), q))
        if index in extras:
            events.append(extras[index])
        events.append(state.ImuSample(EPOCH_S + t, q, rate, (0.0, 0.0, 9.81 + noise(0, 0.1))))
    return events


def drive(dispatcher, events, *listeners):
    """Return the output of each IMU sample."""
    outputs = Outputs()
    for event in events:
        result = dispatcher.handle(event)
        for listener in (*listeners, outputs):
            listener(event, result)
    return outputs


class Outputs(list):
    def __call__(self, event, result):
        if isinstance(event, state.ImuSample) and result.fresh:
            self.append(result)


def record(path, events, dispatcher=None):
    dispatcher = dispatcher or new_dispatcher()
    with FlightBag(path, dispatcher) as bag:
        return drive(dispatcher, events, bag)


def read_bag(path):
    """Return (topic, time in ns, message) for all of a bag, as rosbags alone reads it."""
    with Reader(path) as reader:
        return [
            (item.topic, time_ns, typestore().deserialize_cdr(data, item.msgtype))
            for item, time_ns, data in reader.messages()
        ]


def write_bag(path, rows, storage="mcap", version=9, compression=None):
    """Write what `read_bag` returns, with rosbags alone."""
    writer = Writer(path, version=version, storage_plugin=StoragePlugin[storage.upper()])
    if compression:
        writer.set_compression(*compression)
    topics = {}
    with writer:
        for topic, time_ns, msg in sorted(rows, key=lambda row: row[1]):
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, msg.__msgtype__, typestore=typestore())
            writer.write(topics[topic], time_ns, typestore().serialize_cdr(msg, msg.__msgtype__))
    return path


def rolling_imu(topic, count=101, to_deg=100.0, orientation=None, stamped=True):
    """Return rows of a steady roll at 100 Hz. `orientation` (xyzw) stands in for the true one."""
    types = typestore().types
    vector, rows = types["geometry_msgs/msg/Vector3"], []
    for index in range(count):
        time_ns = EPOCH_S * 10**9 + index * 10**7 + 123
        roll = radians(to_deg) * index / (count - 1)
        stamp = types["builtin_interfaces/msg/Time"](*divmod(time_ns * stamped, 10**9))
        xyzw = orientation or (sin(roll / 2), 0.0, 0.0, cos(roll / 2))
        msg = types["sensor_msgs/msg/Imu"](
            types["std_msgs/msg/Header"](stamp, "imu_link"),
            types["geometry_msgs/msg/Quaternion"](*xyzw),
            np.zeros(9),
            vector(radians(to_deg) * 100 / (count - 1), 0.0, 0.0),
            np.zeros(9),
            vector(0.0, 9.81 * sin(roll), 9.81 * cos(roll)),
            np.zeros(9),
        )
        rows.append((topic, time_ns + 2_000_000, msg))
    return rows
