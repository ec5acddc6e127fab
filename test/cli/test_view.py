"""`quat-control view` with no browser: what it refuses, and what it serves."""

import re
import socket
import sys
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
from support.browser import View
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from quat_control.cli import main
from quat_control.messages.conversions import set_wxyz
from quat_control.viewer.page.server import is_our_page


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--port BUSY", "already in use"),
        ("--port 0 --listen BUSY", "in use"),
        ("--port 70000", "0 to 65535"),
        ("absent.csv", "absent.csv"),
        ("--mesh absent.stl", "no such file"),
        ("--timeout 0.5", "--timeout"),
        ("--topic imu --listen 0", "give one"),
        ("--frame ned", "needs a FILE"),
    ],
)
def test_bad_input_gets_one_line(flags, cause, capfd):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert main(["view", *flags.replace("BUSY", str(busy.getsockname()[1])).split()]) == 2
    out, err = capfd.readouterr()
    assert cause in err and (out + err).count("\n") == 1


def test_without_viser_it_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "viser", None)
    assert main(["view"]) == 2
    assert "pip install '.[viewer]'" in capsys.readouterr().err


def test_it_serves_loopback_and_its_own_page_alone(tmp_path, capsys):
    import viser

    with View(None, tmp_path, "--listen", "0") as view:
        assert re.findall(r"([\d.]+):\d+", view.said) == ["127.0.0.1"] * 2
        place = urlsplit(view.url).netloc
        (table := tmp_path / "f.csv").write_text("time_s,qw,qx,qy,qz\n0,1,0,0,0\n0.01,1,0,0,0\n")
        for pace in ([], ["--fast"]):  # The page's port is easily taken for the stream's.
            assert main(["send", str(table), "--to", place, *pace]) == 1
            out, err = capsys.readouterr()
            assert out.startswith("Sent 0 ") and "give the port of --listen" in err

        def first_message(origin):
            options = {"subprotocols": [f"viser-v{viser.__version__}"], "max_size": None}
            with (
                suppress(ConnectionClosed),
                connect(f"ws://{place}", origin=origin, **options) as ws,
            ):
                return ws.recv(60.0)

        assert first_message(view.url)
        assert first_message("http://localhost:1") is None
    assert "refused a page" in view.errors


@pytest.mark.parametrize(
    ("name", "host", "ours"),
    [
        ("localhost:9000", "127.0.0.1", True),  # Through an SSH tunnel.
        ("[::1]:8080", "::1", True),
        ("drone.example:8080", "0.0.0.0", True),
        ("other.example:8080", "127.0.0.1", False),
        ("[", "127.0.0.1", False),
    ],
)
def test_which_names_are_our_own(name, host, ours):
    assert is_our_page(f"http://{name}", name, host) == ours


def test_it_follows_and_logs_a_topic(graph, tmp_path):
    from quat_control.nodes.support.runtime import make, message_class

    kind, logs = "sensor_msgs/msg/Imu", tmp_path / "logs"
    set_wxyz((msg := make(kind)).orientation, (0.1, 0.5, -0.5, 0.7))
    publisher = graph.node.create_publisher(message_class(kind), "imu/data", 10)
    with View(None, tmp_path, "--topic", "imu/data", "--log", logs):
        graph.until(lambda: any(logs.glob("*.tsv")), "a log", lambda: publisher.publish(msg))
    row = next(logs.iterdir()).read_text().splitlines()[1]
    assert [float(cell) for cell in row.split("\t")[1:]] == [0.1, 0.5, -0.5, 0.7]
