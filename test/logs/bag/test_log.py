import shutil
import sqlite3
from contextlib import closing

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode
from support.bags import read_bag, record, rolling_imu, script, write_bag

from quat_control.errors import InputError
from quat_control.logs.readers import open_log
from quat_control.messages import cdr
from quat_control.state import ImuSample

IDENTITY_XYZW, ZERO_XYZW = (0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0)


def samples(path, topic=None):
    with open_log(path, topic) as log:
        return [entry for entry in log.entries() if isinstance(entry, ImuSample)], log


@pytest.mark.parametrize(
    "storage, version, mode",
    [
        ("sqlite3", 8, None),
        ("sqlite3", 9, "FILE"),
        ("sqlite3", 9, "MESSAGE"),
        ("mcap", 9, None),
        ("mcap", 8, "STORAGE"),
    ],
)
def test_every_storage_reads_alike(tmp_path, storage, version, mode):
    compression = mode and (CompressionMode[mode], CompressionFormat.ZSTD)
    bag = write_bag(tmp_path / "bag", rolling_imu("/imu", to_deg=90), storage, version, compression)
    read, log = samples(bag)
    assert len(read) == 101 and not log.warnings
    assert read[-1].orientation_wxyz == pytest.approx((0.5**0.5, 0.5**0.5, 0.0, 0.0))


@pytest.mark.parametrize("name", ["bag.mcap", "metadata.yaml"])
def test_a_file_inside_the_bag_will_do(tmp_path, name):
    assert len(samples(write_bag(tmp_path / "bag", rolling_imu("/imu")) / name)[0]) == 101


@pytest.mark.parametrize("filler", [IDENTITY_XYZW, ZERO_XYZW, (0.0, 0.0, 0.6, 0.8)])
@pytest.mark.parametrize("real, decoy", [("/imu/data", "/a_raw"), ("/z_filtered", "/imu/data")])
def test_the_topic_is_chosen_by_content_not_by_name_or_length(tmp_path, filler, real, decoy):
    rows = rolling_imu(real) + rolling_imu(decoy, 200, orientation=filler)
    _, log = samples(write_bag(tmp_path / "bag", rows))
    assert (log.topic, log.warnings) == (real, [])


def test_two_good_topics_are_pointed_out_and_can_be_named(tmp_path):
    bag = write_bag(tmp_path / "bag", rolling_imu("/imu/data") + rolling_imu("/camera/imu", 50))
    assert "/camera/imu" in samples(bag)[1].warnings[0]
    assert len(samples(bag, "camera/imu")[0]) == 50
    with pytest.raises(InputError, match="did you mean '/camera/imu'"):
        open_log(bag, "/camra/imu")


def test_a_placeholder_orientation_is_absent_in_replay_and_on_the_wire(tmp_path):
    bag = write_bag(tmp_path / "bag", rolling_imu("/raw", orientation=IDENTITY_XYZW))
    read, log = samples(bag)
    assert {sample.orientation_wxyz for sample in read} == {None}
    assert "no real orientation" in log.warnings[0]
    with open_log(bag) as log:
        msg = cdr.deserialize(next(log.messages()).data, "sensor_msgs/msg/Imu")
    assert msg.orientation_covariance[0] == -1.0


def test_a_vehicle_that_really_is_level_and_still_keeps_its_orientation(tmp_path):
    read, log = samples(write_bag(tmp_path / "bag", rolling_imu("/imu", to_deg=0.0)))
    assert read[0].orientation_wxyz == (1.0, 0.0, 0.0, 0.0) and not log.warnings


def test_unstamped_samples_take_the_time_of_recording(tmp_path):
    read, log = samples(write_bag(tmp_path / "bag", rolling_imu("/imu", stamped=False)))
    assert read[-1].time_s - read[0].time_s == pytest.approx(1.0, abs=1e-5)
    assert "stamps" in log.warnings[0]


def test_two_vehicles_in_one_bag_must_be_told_apart(tmp_path):
    record(tmp_path / "a", script(1.0))
    record(tmp_path / "b", script(2.0))
    rows = [(f"/{n}{topic}", *rest) for n in "ab" for topic, *rest in read_bag(tmp_path / n)]
    bag = write_bag(tmp_path / "both", rows)
    with pytest.raises(InputError, match="/a/controller/journal, /b/controller/journal"):
        open_log(bag)
    read, log = samples(bag, "/b/imu/data")
    assert log.keyframe and len(read) == 201


def test_damaged_metadata_does_not_lose_the_flight(tmp_path):
    bag = write_bag(tmp_path / "bag", rolling_imu("/imu"))
    (bag / "metadata.yaml").write_text("")
    read, log = samples(bag)
    assert len(read) == 101 and "one by one" in log.warnings[0]


def test_an_mcap_cut_short_gives_what_was_written(tmp_path):
    bag = write_bag(tmp_path / "bag", rolling_imu("/imu", 4000))
    (bag / "metadata.yaml").unlink()
    cut = (bag / "bag.mcap").read_bytes()[:1_200_000]
    (bag / "bag.mcap").write_bytes(cut)
    read, log = samples(bag)
    assert 2500 < len(read) < 4000 and "never closed" in log.warnings[1]
    assert (bag / "bag.mcap").read_bytes() == cut


def test_rows_still_in_the_write_ahead_log_are_read(tmp_path):
    bag = write_bag(tmp_path / "bag", rolling_imu("/imu"), "sqlite3")
    (bag / "metadata.yaml").unlink()
    with closing(sqlite3.connect(bag / "bag.db3", isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.execute(
            "INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, timestamp + 2000000000, data FROM messages"
        )
        shutil.copytree(bag, tmp_path / "crashed")
    assert len(samples(tmp_path / "crashed")[0]) == 202


@pytest.mark.parametrize(
    "name, content",
    [
        ("metadata.yaml", b""),
        ("metadata.yaml", b"a: ["),
        ("metadata.yaml", b"rosbag2_bagfile_information: {version: 5}"),
        ("metadata.yaml", b"\xff\xfe\x00"),
        ("a.mcap", b""),
        ("a.mcap", b"\x89MCAP0\r\n\x01"),
        ("a.db3", b"not a database"),
        ("notes.txt", b"hello"),
    ],
)
def test_what_is_not_a_bag_is_refused_by_name(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    for path in (tmp_path, tmp_path / name):
        with pytest.raises(InputError, match=tmp_path.name):
            samples(path)


def test_a_bag_with_no_imu_says_what_it_holds(tmp_path):
    bag = write_bag(tmp_path / "bag", [("/chatter", 1, cdr.make("std_msgs/msg/String"))])
    with pytest.raises(
        InputError, match=r"no sensor_msgs/msg/Imu topic, and no pose; it holds /chatter"
    ):
        open_log(bag)
