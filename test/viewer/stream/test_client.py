import json
import math
import re
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from quat_control.cli import main
from quat_control.errors import InputError
from quat_control.viewer.stream import StreamClient, StreamError

LEVEL = (1, 0, 0, 0)


def table(folder, times, header="time_s,qw,qx,qy,qz"):
    path = folder / "turn.csv"
    path.write_text(header + "\n" + "".join(f"{t!r},0.6,0,0.8,0\n" for t in times))
    return str(path)


@pytest.fixture
def client(server):
    with StreamClient(timeout_s=60) as client:
        client.connect(server.host, server.port)
        yield client


def test_single_messages(server, client):
    heard = []
    client.on_message = lambda *message: heard.append(message)
    assert client.status == "connected"
    client.send(1700000000.1234567, (0, 0, 3, 4))
    for time_s, q in [(0, (0, 0, 0, 0)), (math.nan, LEVEL), (0, (1, 0, 0)), (None, LEVEL), (0, 1)]:
        with pytest.raises(InputError) as error:
            client.send(time_s, q)
        assert client.last_error == str(error.value)
    client.send(2, LEVEL)
    assert (client.status, client.count) == ("sending", 2)
    client.disconnect()
    assert (client.status, client.connected, server.status().ending) == ("ended", False, "ended")
    assert heard == [(1700000000.1234567, (0, 0, 0.6, 0.8)), (2, LEVEL)]
    assert server.rows() == [[time_s, *q] for time_s, q in heard]
    with pytest.raises(StreamError, match="not connected"):
        client.send(3, LEVEL)


@pytest.mark.parametrize(("delay_s", "least_s"), [(None, 0.2), (0.06, 0.3)])
def test_it_is_never_ahead_of_its_pace(server, client, tmp_path, delay_s, least_s):
    file = table(tmp_path, [9.0, 9.05, 9.1, 0.0, 0.05, 0.1])
    client.send_file(file, 0)  # So that imports do not count.
    started_s = time.monotonic()
    assert client.send_file(file, delay_s) == 6
    assert time.monotonic() - started_s >= least_s
    client.disconnect()
    assert [len(server.rows(path)) for path in server.folder.iterdir()] == [6, 6]


def test_another_thread_stops_a_file(server, client, tmp_path):
    stopper = threading.Thread(target=lambda: (server.until(count=1), client.stop()))
    stopper.start()
    assert client.send_file(table(tmp_path, range(5)), 3600) == 1
    stopper.join()
    assert (client.status, client.connected) == ("stopped", True)
    server.until(ending="stopped", connected=True)
    assert client.send_file(table(tmp_path, range(5)), 0) == 5


@pytest.mark.parametrize("action", ["stop", "disconnect"])
def test_the_callback_stops_a_file(server, client, tmp_path, action):
    client.on_message = lambda time_s, q: time_s == 2 and getattr(client, action)()
    assert client.send_file(table(tmp_path, range(9)), 0) == 3
    assert client.status == "stopped"
    server.until(ending="stopped", count=3)


def test_the_server_hears_of_a_failure(server, client, tmp_path):
    with pytest.raises(InputError):
        client.send_file(tmp_path / "absent.csv")
    assert client.status == "failed" and "no such file" in client.last_error
    assert "no such file" in server.until(ending="failed").error


def test_a_busy_server_refuses(server):
    first, done = server.link(b"0 1 0 0 0\n"), threading.Event()
    server.until(count=1)

    def chatter():
        while not done.wait(0.005):
            first.sendall(b"0 1 0 0 0\n")

    thread = threading.Thread(target=chatter)
    thread.start()
    try:
        with pytest.raises(StreamError, match="busy"), StreamClient(timeout_s=60) as client:
            client.connect(server.host, server.port)
            client.send(1, (0, 1, 0, 0))
    finally:
        done.set()
        thread.join()
    assert (client.status, client.count) == ("failed", 0)
    assert {row[0] for row in server.rows()} == {0}


def test_a_server_that_never_reads_is_no_success():
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        client = StreamClient(timeout_s=0.2)
        client.connect(*deaf.getsockname())
        client.send(0, LEVEL)
        with pytest.raises(StreamError, match="has not taken the stream"):
            client.disconnect()


def test_a_server_that_only_reads_is_a_success(monkeypatch):
    monkeypatch.setattr("quat_control.viewer.stream.client._GREETING_S", 0.1)
    heard = []

    def read():
        with plain.accept()[0] as link, link.makefile() as lines:
            heard.extend(line for line in lines if not line.startswith("#"))

    with socket.create_server(("127.0.0.1", 0)) as plain:
        (reader := threading.Thread(target=read)).start()
        with StreamClient(timeout_s=60) as client:
            client.connect(*plain.getsockname())
            client.send(0, LEVEL)
        reader.join()
    assert (client.status, len(heard)) == ("ended", 1)


def test_send_fast_loses_nothing(server, tmp_path, capsys):
    times = [1.7e9 + index / 1000 for index in range(5000)]
    file = table(tmp_path, times, "time_s,a,b,c,d")
    flags = ["--quat-columns", "2-5", "--quat-order", "xyzw", "--fast", "--json"]
    assert main(["send", file, "--to", f"127.0.0.1:{server.port}", *flags]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["count"], summary["status"], summary["error"]) == (5000, "ended", None)
    assert server.status().ending == "ended"
    assert server.rows() == [[time_s, 0, 0.6, 0, 0.8] for time_s in times]


def test_send_fails_when_the_server_goes(server, tmp_path, capsys):
    closer = threading.Thread(
        target=lambda: (server.until(orientation_wxyz=(0.6, 0, 0.8, 0)), server.close())
    )
    closer.start()
    assert (
        main(["send", table(tmp_path, range(3000)), "--to", str(server.port), "--delay=.02"]) == 1
    )
    closer.join()
    out, err = capsys.readouterr()
    assert out.endswith(": failed.\n")
    assert err == f"error: the connection to 127.0.0.1:{server.port} was lost\n"


def test_ctrl_c_stops_the_stream(server, tmp_path):
    code = (
        "import signal, sys; from quat_control.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    words = ["send", table(tmp_path, range(5)), "--to", str(server.port), "--delay=3600", "--json"]
    with subprocess.Popen([sys.executable, "-c", code, *words], stdout=subprocess.PIPE) as process:
        try:
            server.until(count=1)
        finally:
            process.send_signal(2)
        assert json.load(process.stdout)["status"] == "stopped"
    assert (process.returncode, server.status().ending) == (130, "stopped")


def test_send_refuses_bad_input_in_one_line(tmp_path, capsys):
    file = table(tmp_path, range(5))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        to = f"--to=127.0.0.1:{unused.getsockname()[1]}"
        for cause, words in {
            "nothing is listening": [file, to],
            "expected HOST:PORT": [file, "--to=localhost"],
            "no such file": [file + "x", to],
            "the delay is -1": [file, to, "--delay=-1"],
            "the delay is nan": [file, to, "--delay=nan"],
            "not allowed with": [file, to, "--delay=1", "--fast"],
        }.items():
            assert main(["send", *words]) == 2
            out, err = capsys.readouterr()
            assert not out and cause in err and err.count("\n") == 1


def test_the_documented_example_needs_neither_viser_nor_ros(server, tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "streaming.md").read_text()
    code = re.search(r"```python\n(.*?)```", page, re.S)[1].replace("5555", str(server.port))
    code = code.replace("flight.ulg", table(tmp_path, range(3)))
    block = "import sys; sys.modules.update(viser=None, rclpy=None)\n"
    subprocess.run([sys.executable, "-c", block + code], check=True)
    assert [len(server.rows(path)) for path in sorted(server.folder.iterdir())] == [1, 3]
