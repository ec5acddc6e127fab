import json
import math
import socket
import struct
import subprocess
import sys
from datetime import datetime, timedelta, timezone

import pytest

from quat_control.cli import main
from quat_control.errors import InputError
from quat_control.viewer.stream.server import StreamServer

LEVEL = b"0 1 0 0 0\n"


def reset(link):
    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    link.close()


def test_plain_lines_and_a_plain_close(server):
    assert server.status().orientation_wxyz is None
    status = server.feed(b"0 1 0 0 0\r\n\r\n0.1,0,1,0,0\r0.2\t0\t0\t0\t2")
    assert (status.count, status.malformed, status.ending, status.error) == (3, 0, "ended", "")
    assert (status.time_s, status.orientation_wxyz) == (0.2, (0, 0, 0, 1))
    assert status.client == "{}:{}".format(*server.links[0].getsockname())
    assert not status.connected and not status.receiving
    assert server.rows() == [[0, 1, 0, 0, 0], [0.1, 0, 1, 0, 0], [0.2, 0, 0, 0, 1]]


def test_the_log_is_written_while_the_stream_is_open(server):
    link = server.link(LEVEL + b"1 0.6 0.")
    assert server.until(count=1).connected
    assert len(server.rows()) == 1
    link.sendall(b"8 0 0\n")
    server.until(count=2)
    assert server.rows()[1] == [1, 0.6, 0.8, 0, 0]


def test_bad_lines_are_counted_and_the_connection_goes_on(server):
    bad = [b"hello", b"1 nan 0 0 0", b"\0\xff\xfe", b"7" * 3_000_000 + b" 1 0 0 0", b"1 0 0 0 0"]
    status = server.feed(b"".join(line + b"\n" + LEVEL for line in bad))
    assert (status.count, status.malformed, status.ending) == (5, 5, "ended")
    assert "zero" in status.last_malformed
    assert len(server.rows()) == 5


@pytest.mark.parametrize(
    ("last", "ending", "error"),
    [
        (b"#!end\n", "ended", ""),
        (b"#!end", "ended", ""),
        (b"#!stop\r\n", "stopped", ""),
        (b"#!fail no \x1b gyro\n", "failed", "the client failed: no ? gyro"),
        (b"# end\n", "cut off", ""),
        (b"1 0.6 0 0 0.", "cut off", ""),
    ],
)
def test_the_optional_words_say_how_it_ended(server, last, ending, error):
    status = server.feed(b"#!begin\n" + LEVEL + last)
    assert (status.count, status.ending, status.error) == (1, ending, error)


def test_a_close_in_the_middle_of_a_line_is_a_cut(server):
    status = server.feed(LEVEL + b"1 0.6 0")
    assert (status.count, status.malformed, status.ending) == (1, 1, "cut off")


@pytest.mark.parametrize(
    ("before", "last", "whole"),
    [
        (b"", b"0.2 0.7071 0 0 0.", False),
        (LEVEL, b"0.2 0.7071 0 0 0", False),
        (LEVEL, b"0.2 0.7071 0 0 0.70", False),
        (LEVEL, b"0.2 0.9992 0 0 0.0", False),  # Of 0.04, which is 4.6 degrees.
        (LEVEL, b"0.2 1 0 0 2.5e-0", False),
        (LEVEL, b"0.2 1 0 0 2.5", False),
        (LEVEL, b"0.2 0 0 0 2", True),
        (b"0.1 1.000 0.000 0.000 0.001\n", b"0.2 1.000 0.000 0.000 0.01", False),
        (b"0.1 11585 0 0 11585\n", b"0.2 11585 0 0 1158", False),
        (b"0.1 11585 0 0 11585\n", b"0.2 11585 0 0 11585", True),
        (LEVEL, b"0.2 0.7071 0 0 0.7071", True),
        (LEVEL, b"0.2 0.966 0.259 0 0", True),
        (LEVEL, b"0.2 1. 0. 0. 0.", True),
        (b"", b"0.2 2 0 0 2", True),
    ],
)
def test_a_last_line_cut_inside_a_number_is_not_logged(server, before, last, whole):
    status = server.feed(before + last)
    assert (status.count, status.malformed) == (bool(before) + whole, not whole)
    assert status.ending == ("ended" if whole else "cut off")
    assert not status.count or len(server.rows()) == status.count


def test_quaternions_that_are_normalised_are_counted(server):
    assert server.feed(LEVEL + b"1 2 0 0 0\n").normalised == 1
    assert server.feed(LEVEL).normalised == 0


def test_a_client_that_vanishes_loses_nothing(server):
    link = server.link(LEVEL * 50 + b"1 0.6 0 0 0.8")
    server.until(count=50)
    reset(link)
    assert server.until(ending="cut off", connected=False).count == len(server.rows()) == 51
    assert server.feed(LEVEL).count == 1


def test_silence_resets_the_count_and_closes_the_log(server):
    link = server.link(LEVEL * 3)
    first = server.until(count=3).log_path
    server.timeout_s = 1
    status = server.until(count=0, ending="timed out", receiving=False, connected=True)
    assert status.orientation_wxyz == (1, 0, 0, 0)
    server.timeout_s = 600
    link.sendall(LEVEL)
    assert server.until(count=1, ending="").log_path != first
    assert (len(server.rows(first)), len(server.rows())) == (3, 1)


def test_the_receiving_light(server):
    link = server.link()
    assert not server.until(connected=True).receiving
    for count in range(1, 100):  # On a loaded machine, it may go out before it is seen.
        link.sendall(LEVEL)
        if server.until(count=count).receiving:
            break
    else:
        pytest.fail("never lit")
    server.until(receiving=False, count=count, ending="")


def test_a_second_client_waits_its_turn(server):
    first = server.link(LEVEL)
    log = server.until(count=1).log_path
    server.link(b"5 0 1 0 0\n" * 7).close()
    for count in range(2, 6):
        first.sendall(LEVEL)
        server.until(count=count)
    first.close()
    server.until(count=7, ending="ended")
    assert server.rows(log) == [[0, 1, 0, 0, 0]] * 5
    assert server.rows() == [[5, 0, 1, 0, 0]] * 7


def test_silent_clients_give_way(server):
    silent = [server.link(LEVEL), server.link(), server.link(b"noise\n")]
    server.link(LEVEL * 2)
    server.timeout_s = 1
    assert [link.recv(10) for link in silent] == [b""] * 3
    server.timeout_s = 600
    server.close()
    assert [len(server.rows(path)) for path in sorted(server.folder.iterdir())] == [1, 2]


def test_many_short_connections_each_get_a_log_in_order(server):
    for index in range(40):
        server.link(b"%d 1 0 0 0\n" % index).close()
    server.until(time_s=39, ending="ended")
    assert [server.rows(path)[0][0] for path in sorted(server.folder.iterdir())] == [*range(40)]


def test_a_flood_is_logged_whole(server):
    status = server.feed(b"".join(b"%d.5 1 0 0 0\n" % index for index in range(20_000)))
    assert status.count == 20_000
    assert [row[0] for row in server.rows()] == [index + 0.5 for index in range(20_000)]


def test_closing_takes_in_what_has_arrived_and_frees_the_port(server):
    server.link(LEVEL * 500)
    server.close()
    status = server.status()
    assert (status.ending, status.connected, len(server.rows())) == ("stopped", False, 500)
    server.start()
    assert server.feed(LEVEL).count == 1


def test_logs_are_named_by_utc_time_and_replace_nothing(server):
    now = datetime.now(timezone.utc)
    names = [f"{now + timedelta(seconds=s):%Y-%m-%dT%H-%M-%SZ}" for s in range(120)]
    for name in names:
        (server.folder / f"{name}.tsv").write_text("mine")
    assert server.feed(LEVEL).log_path.name in [f"{name}_002.tsv" for name in names]
    assert {(server.folder / f"{name}.tsv").read_text() for name in names} == {"mine"}


@pytest.mark.parametrize(
    ("stamps", "duration_s"),
    [
        ([f"1700000000.{123456789 + i * 1_000_000}" for i in range(100)], 0.099),
        ([f"{i % 50 / 100:.3f}" for i in range(100)], 0.98),
        ([f"{i}.000" for i in range(100)], 99.0),
        (["7.25", "7.5"], 0.25),
        (["7.25"], 0.0),
    ],
    ids=["unix", "restart", "slow", "two", "one"],
)
def test_the_log_replays_with_no_flags(server, capsys, stamps, duration_s):
    halves = [math.radians(0.1 * (i + 1)) for i in range(len(stamps))]
    lines = [
        f"{t} {math.cos(a):.6f} {math.sin(a):.6f} 0 0\n"
        for t, a in zip(stamps, halves, strict=True)
    ]
    log = server.feed("".join(lines).encode()).log_path
    assert [line.split("\t")[0] for line in log.read_text().splitlines()[1:]] == stamps
    assert main(["replay", str(log), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["commands"], summary["dropped"]) == (len(stamps), 0)
    assert summary["duration_s"] == pytest.approx(duration_s, abs=1e-5)
    assert summary["max_tilt_deg"] == pytest.approx(0.2 * len(stamps), abs=1e-3)
    assert server.feed(log.read_bytes())[3:5] == (len(stamps), 0)  # As with `nc < log`.


FULL_DISK = """
import json, resource, socket, sys
from quat_control.viewer.stream.server import StreamServer
server = StreamServer("127.0.0.1", 0, 600, sys.argv[1])
server.start()
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
for count in (5000, 3):
    link = socket.create_connection((server.host, server.port))
    link.sendall(b"0.5 1 0 0 0\\n" * count)
    link.shutdown(socket.SHUT_WR)
    link.recv(1)
    print(json.dumps([server.status().count, server.status().error]))
"""


def test_a_full_disk_is_an_error_in_the_status(tmp_path):
    done = subprocess.run([sys.executable, "-c", FULL_DISK, tmp_path], capture_output=True)
    assert done.stderr == b""
    full, after = map(json.loads, done.stdout.splitlines())
    assert full[0] == 5000 and "logging stopped" in full[1]
    assert after == [3, ""]
    _, *rows = min(tmp_path.iterdir()).read_text().splitlines(keepends=True)
    assert rows == ["0.5\t1.0\t0.0\t0.0\t0.0\n"] * 49


def test_refusals(server, tmp_path):
    (tmp_path / "file").touch()
    for cause, arguments in {
        f"127.0.0.1:{server.port}: the port is in use": (server.port,),
        "0 to 65535": (70_000,),
        "not a folder": (0, 10, tmp_path / "file"),
        "cannot write logs": (0, 10, tmp_path / "file" / "below"),
        "at least 1": (0, 0.9),
        "is nan": (0, math.nan),
    }.items():
        with pytest.raises(InputError, match=cause):
            StreamServer("127.0.0.1", *arguments).start()
    assert StreamServer().host == StreamServer("", 0).host == "127.0.0.1"
