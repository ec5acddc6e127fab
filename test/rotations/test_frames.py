from math import degrees

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.data import recording

from quat_control.rotations import frames
from quat_control.rotations.floats import from_rpy, log, relative, rotate, tilt_of, yaw_of

ULOGS = ("bagel_px4_flight.ulg", "px4_sitl_takeoff_land.ulg")


def test_directions():
    assert frames.enu_from_ned([1, 2, 3]) == frames.ned_from_enu([1, 2, 3]) == (2, 1, -3)
    assert frames.flu_from_frd([1, 2, 3]) == frames.frd_from_flu([1, 2, 3]) == (1, -2, -3)


def test_roll_stays_pitch_flips_and_heading_becomes_yaw_from_east():
    for roll, pitch, heading in np.random.default_rng(0).uniform(-3, 3, (50, 3)):
        theirs = np.roll(Rotation.from_euler("ZYX", [heading, pitch, roll]).as_quat(), 1)
        ours = frames.enu_flu_from_ned_frd(theirs)
        assert abs(np.dot(ours, from_rpy(roll, -pitch, np.pi / 2 - heading))) == pytest.approx(1)
        assert frames.ned_frd_from_enu_flu(ours) == pytest.approx(theirs)


def series(ulog, topic, *fields, at=None):
    data = ulog.get_dataset(topic).data
    times = 1e-6 * data["timestamp"]
    at = times if at is None else at
    return at, np.transpose([np.interp(at, times, data[field]) for field in fields])


@pytest.fixture(scope="module", params=ULOGS)
def flight(request):
    ulog = pytest.importorskip("pyulog").ULog(str(recording(request.param)))
    times, quaternions = series(ulog, "vehicle_attitude", *(f"q[{i}]" for i in range(4)))
    return request.param, ulog, times, [frames.enu_flu_from_ned_frd(q) for q in quaternions]


def test_in_a_px4_log_gravity_points_down_and_the_vehicle_climbs(flight):
    name, ulog, times, attitudes = flight
    fields = (f"accelerometer_m_s2[{i}]" for i in range(3))
    _, accels = series(ulog, "sensor_combined", *fields, at=times)
    felt = [rotate(q, frames.flu_from_frd(a)) for q, a in zip(attitudes, accels, strict=True)]
    assert np.mean(felt, axis=0) == pytest.approx((0, 0, 9.8), abs=0.3)
    _, places = series(ulog, "vehicle_local_position", "x", "y", "z")
    heights = np.array([frames.enu_from_ned(place)[2] for place in places])
    assert heights.max() - heights[0] > 0.4
    _, ((heading,),) = series(ulog, "vehicle_local_position", "heading", at=times[[100]])
    assert degrees(yaw_of(attitudes[100])) == pytest.approx(90 - degrees(heading), abs=0.5)
    most = max(degrees(tilt_of(q)) for q in attitudes)
    assert most == pytest.approx(dict(zip(ULOGS, (33.33, 0.60), strict=True))[name], abs=0.01)


def test_in_a_px4_log_the_attitude_turns_as_the_gyro_says(flight):
    name, ulog, times, attitudes = flight
    stamps, gyro = series(ulog, "sensor_combined", *(f"gyro_rad[{i}]" for i in range(3)))
    steps = np.diff(stamps, prepend=stamps[0])[:, None]
    summed = np.cumsum(np.array([frames.flu_from_frd(rate) for rate in gyro]) * steps, axis=0)
    pairs = zip(attitudes, attitudes[4:], strict=False)
    turned = np.array([log(relative(before, after)) for before, after in pairs])
    # The simulated flight does not yaw: its heading moves only by the estimator's corrections.
    for axis in range(3 if name == ULOGS[0] else 2):
        angle = np.interp(times, stamps, summed[:, axis])
        assert np.corrcoef(angle[4:] - angle[:-4], turned[:, axis])[0, 1] > 0.9
