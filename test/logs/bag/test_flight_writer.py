import resource
from contextlib import contextmanager

import pytest
import yaml
from support.bags import drive, new_dispatcher, read_bag, record, script

from quat_control import state
from quat_control.errors import InputError
from quat_control.files.atomic_write import write_whole
from quat_control.logs.bag.flight_writer import FlightBag
from quat_control.messages import conversions


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "flight"
    return path, record(path, [state.Fix(1.0, (0.0, 0.0, 2.0)), *script(2.0)])


def test_every_topic_is_there_and_thrusters_hold_the_commands(flight):
    path, outputs = flight
    rows = read_bag(path)
    # Two are for an autopilot, and the status is for a mission.
    ours = set(conversions.TYPES) - {"controller/shadow", "controller/rates", "controller/status"}
    assert {row[0] for row in rows} == {"/" + topic.lstrip("/") for topic in ours}
    sent = [tuple(msg.effort) for topic, _, msg in rows if topic == "/thrusters" and msg.effort[0]]
    assert sent == [output.thrusts_n for output in outputs if output.thrusts_n[0]]
    assert (rows[-1][1] - rows[0][1]) * 1e-9 == pytest.approx(2.0, abs=0.02)


def test_metadata_has_the_shape_that_humble_jazzy_and_kilted_all_parse(flight):
    info = yaml.safe_load((flight[0] / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (info["version"], info["storage_identifier"]) == (8, "mcap")
    assert isinstance(info["custom_data"], dict) and isinstance(info["ros_distro"], str)
    assert info["message_count"] == len(read_bag(flight[0]))
    for entry in info["topics_with_message_count"]:
        assert entry["topic_metadata"]["offered_qos_profiles"] == ""
        assert entry["topic_metadata"]["type_description_hash"].startswith("RIHS01_")


def test_rclpy_reads_the_bytes_as_rosbags_does(flight):
    serialization = pytest.importorskip("rclpy.serialization")
    from quat_control.messages import cdr
    from quat_control.nodes.support.runtime import message_class

    for msg in {topic: msg for topic, _, msg in read_bag(flight[0])}.values():
        data, kind = cdr.serialize(msg), msg.__msgtype__
        again = serialization.serialize_message(
            serialization.deserialize_message(data, message_class(kind))
        )
        assert cdr.serialize(cdr.deserialize(again, kind)) == data


def test_an_interrupted_flight_leaves_a_complete_bag(tmp_path):
    dispatcher = new_dispatcher()
    with pytest.raises(KeyboardInterrupt), FlightBag(tmp_path / "bag", dispatcher) as bag:
        drive(dispatcher, script(1.0)[:9], bag)
        raise KeyboardInterrupt
    assert read_bag(tmp_path / "bag")[-1][0] == "/controller/journal"


def test_only_a_bag_is_ever_replaced(tmp_path):
    record(tmp_path / "bag", script(1.0))
    record(tmp_path / "bag", script(1.0)[:2])
    assert sum(row[0] == "/imu/data" for row in read_bag(tmp_path / "bag")) == 1
    (tmp_path / "bag" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not just a bag"):
        record(tmp_path / "bag", [])
    assert len(list((tmp_path / "bag").iterdir())) == 3


@contextmanager
def full_disk():
    """No file can grow past 2 kB. Python ignores the signal, so writing raises OSError."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_bag_is_replaced_only_by_a_whole_one(tmp_path):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    record(tmp_path / "bag", script(1.0)[:9])
    before = files()
    with pytest.raises(OSError, match=r"bag'$"), full_disk():
        record(tmp_path / "bag", script(1.0))
    assert files() == before
    with pytest.raises(InputError), FlightBag(tmp_path / "bag", new_dispatcher()):
        raise InputError("a bad row, halfway through the recording")
    assert files() == before
    record(tmp_path / "bag", script(1.0)[:2])
    assert files().keys() == before.keys() and files() != before


def test_a_file_is_replaced_only_by_a_whole_one(tmp_path):
    write_whole(tmp_path / "page.html", "old")
    with pytest.raises(OSError, match=r"page\.html'$"), full_disk():
        write_whole(tmp_path / "page.html", "new" * 1000)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
