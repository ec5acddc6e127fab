"""The estimator on real IMUs. Run with -s to see the figures of docs/estimator.md."""

from math import atan2, degrees, hypot

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from support.data import recording

from quat_control.config import default_params
from quat_control.config.estimator import EstimatorParams
from quat_control.control import Autopilot
from quat_control.control.estimation.attitude import AttitudeEstimator
from quat_control.messages import conversions
from quat_control.rotations.floats import conjugate, multiply, rotate, tilt_of, unit, yaw_of
from quat_control.state import ImuSample, State
from quat_control.vehicle import load_vehicle


def read(name, topic):
    with AnyReader([recording(name)], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as bag:
        rows = bag.messages([c for c in bag.connections if c.topic == topic])
        return [conversions.read_imu(bag.deserialize(data, c.msgtype)) for c, _, data in rows]


def estimate(samples, **params):
    """Yield each sample at which the attitude is known, with the estimator as it then stands."""
    estimator, last_s = AttitudeEstimator(EstimatorParams(**params)), samples[0].time_s - 0.01
    for sample in samples:
        time_s, q, rate, accel, _ = sample
        estimator.update(q and unit(q), rate, accel, 0, time_s - last_s)
        last_s = time_s
        if estimator.known:
            yield sample, estimator


@pytest.mark.parametrize("topic, source", [("/imu/data", "raw"), ("/imu/data_raw", "auto")])
def test_a_tumbling_imu_agrees_with_its_makers_filter(topic, source):
    recorded = read("magsweep", "/imu/data")
    times = np.array([sample.time_s for sample in recorded])
    errors = []
    for sample, estimator in estimate(read("magsweep", topic), source=source):
        theirs = recorded[np.abs(times - sample.time_s).argmin()].orientation_wxyz
        errors.append(degrees(tilt_of(multiply(estimator.orientation, conjugate(theirs)))))
    rms = np.sqrt(np.mean(np.square(errors)))
    print(f"\n{topic}: tilt error {rms:.2f} deg rms, {max(errors):.2f} at most")
    assert len(errors) > 870
    assert rms < 2.0 and max(errors) < 5.0


def test_a_shaken_imu_agrees_with_gravity_whenever_it_is_still():
    table = np.loadtxt(recording("xio_sensor_data.csv"), delimiter=",", skiprows=1)
    rates, accels = np.radians(table[:, 1:4]).tolist(), (9.81 * table[:, 4:7]).tolist()
    rows = zip(table[:, 0].tolist(), map(tuple, rates), map(tuple, accels), strict=True)
    samples = [ImuSample(t, None, rate, accel) for t, rate, accel in rows]
    rows = [
        (hypot(*s.rate_rad_s), *rotate(e.orientation, s.accel_m_s2)) for s, e in estimate(samples)
    ]
    seconds = np.array(rows[: len(rows) // 100 * 100]).reshape(-1, 100, 4)
    still = seconds[seconds[:, :, 0].max(axis=1) < 0.1].mean(axis=1)
    errors = [degrees(atan2(hypot(x, y), z)) for _, x, y, z in still]
    print(
        f"\n{len(errors)} still seconds: {np.median(errors):.2f} deg median, {max(errors):.2f} most"
    )
    assert len(errors) > 30 and max(errors) < 3.0 and errors[-1] < 0.2


@pytest.fixture(scope="module")
def sideways():
    return read("husky_sideways_imu.bag", "/imu/data")


@pytest.mark.parametrize("source", ["imu", "raw"])
def test_one_setting_rights_an_imu_on_its_side(sideways, source):
    rows = [
        (degrees(tilt_of(e.orientation)), s.time_s, yaw_of(e.orientation), e.rate[2], *e.accel)
        for s, e in estimate(sideways, source=source, mounting_rpy_deg=(90, 0, 0))
    ]
    tilt, time_s, yaw, yaw_rate, *accel = np.array(rows).T
    print(f"\n{source}: largest tilt {tilt.max():.2f} deg")
    assert len(rows) > 11_800 and tilt.max() < 5.0
    assert np.mean(accel, axis=1) == pytest.approx([0.0, 0.0, 9.81], abs=0.5)
    assert np.corrcoef(np.gradient(np.unwrap(yaw), time_s), yaw_rate)[0, 1] > 0.9


@pytest.mark.parametrize("roll, arms", [(0, False), (-90, False), (90, True)])
def test_without_that_setting_arming_is_refused_with_a_hint(sideways, roll, arms):
    vehicle = load_vehicle()
    params = default_params(vehicle).updated({"estimator.mounting_rpy_deg": (roll, 0, 0)})
    autopilot = Autopilot(vehicle, params)
    for time_s, q, rate, accel, _ in sideways[:30]:
        autopilot.step(time_s, State(q, rate, accel))
    reply = autopilot.arm()
    assert reply.success == arms and (arms or "mounted at an angle" in reply.message)
    assert "to [90, 0, 0]" in autopilot.estimator.attitude.mounting_hint
