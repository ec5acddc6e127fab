import math

import pytest
from support import bags
from support.data import recording

from quat_control.analysis.replay import Replay
from quat_control.errors import InputError
from quat_control.logs.readers import open_log
from quat_control.state import ImuSample
from quat_control.viewer.stream.attitudes import attitudes


def test_recorded_orientations_pass_as_they_are(tmp_path):
    rows = [(5.0, 1, 0, 0, 0), (5.0, 0, 1, 0, 0), (5.1, -0.6, 0, 0, 0.8), (0.0, 0, 0, 1, 0)]
    rows += [(index / 10, 0, 0, 1, 0) for index in range(1, 50)]
    lines = ["time_s qw qx qy qz", *(" ".join(map(str, row)) for row in rows), "6 0 0 0 0\n"]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    with open_log(tmp_path / "a.txt") as log:
        assert [(time_s, *q) for time_s, q in attitudes(log)] == rows
    assert any("left out 1" in warning for warning in log.warnings)


@pytest.mark.parametrize("placeholder", ["", ",1,0,0,0"])
def test_raw_imu_data_is_estimated(tmp_path, placeholder):
    """At rest for 1 s, then rolling at 0.5 rad/s for 2 s."""
    lines = ["time_s,gyro_x_rad_s,gyro_y_rad_s,gyro_z_rad_s,accel_x,accel_y,accel_z"]
    lines[0] += ",qw,qx,qy,qz" if placeholder else ""
    for index in range(301):
        roll = 0.5 * max(index / 100 - 1.0, 0.0)
        up = f"0,{9.81 * math.sin(roll)},{9.81 * math.cos(roll)}"
        lines.append(f"{index / 100},{0.5 * (roll > 0)},0,0,{up}{placeholder}")
    (tmp_path / "raw.csv").write_text("\n".join(lines) + "\n")
    with open_log(tmp_path / "raw.csv") as log:
        *_, (time_s, q) = attitudes(log)
    assert time_s == 3.0
    assert q == pytest.approx((math.cos(0.5), math.sin(0.5), 0, 0), abs=0.02)


def test_our_own_flight_gives_what_replay_sees(tmp_path):
    bags.record(tmp_path / "bag", bags.script(seconds=1.5))
    seen = []

    def listener(event, output):
        if isinstance(event, ImuSample) and output.fresh:
            seen.append((event.time_s, output.orientation_wxyz))

    with open_log(tmp_path / "bag") as log:
        Replay(log).run([listener])
        assert list(attitudes(log)) == seen
    assert len(seen) > 100


def test_a_recording_with_no_attitude_says_why(tmp_path):
    rows = "".join(f"{index / 100},0.1,0,0\n" for index in range(50))
    (tmp_path / "gyro.csv").write_text("time_s,gyro_x_rad_s,gyro_y_rad_s,gyro_z_rad_s\n" + rows)
    with open_log(tmp_path / "gyro.csv") as log, pytest.raises(InputError, match="accelerometer"):
        list(attitudes(log))


def test_a_real_bag():
    with open_log(recording("magsweep")) as log:
        given = [e.orientation_wxyz for e in log.entries() if isinstance(e, ImuSample)]
        assert [q for _, q in attitudes(log)] == [pytest.approx(q, abs=1e-3) for q in given]
