"""The page, used as a person would, in real Chromium. scipy gives the expected rotations."""

import io
import json
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest
import trimesh
from matplotlib.image import imread
from scipy.spatial.transform import Rotation
from support.browser import View, chromium, eventually
from support.data import recording
from support.recordings import motion, write_table

from quat_control import __version__
from quat_control.cli import main
from quat_control.vehicle import load_vehicle
from quat_control.viewer.model import Viewer
from quat_control.viewer.page import play
from quat_control.viewer.settings import SettingsFile

TURN = Rotation.from_euler("xyz", [10, 20, 30], degrees=True)


def wxyz(rotation):
    return np.roll(rotation.as_quat(), 1)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def type_over_numbers(view):
    """Starts and ends at TURN."""
    view.type("roll (x)", "-0.6")
    view.type("yaw (z)", "270")
    view.type("pitch (y)", "120")
    view.shown("pitch (y) is 120").wait_for()
    view.expect("angles", [-0.6, 20, -90])
    view.type("x", "-0.6")
    eventually(lambda: view.numbers("quaternion")[1], -0.6)
    view.paste("Angles", "yaw 30, pitch 20, roll 10")
    view.shown("Vector", exact=True).click()
    view.page.get_by_label("Show vector").check()
    view.type("Vector", "-2.5e-1")
    view.expect("vector", TURN.apply([-0.25, 1, 1]))


def assert_the_scene_is_in_view(view):
    """Something is drawn between the panels, and nothing runs off at the sides."""
    box = view.page.locator("canvas").first.bounding_box()
    assert box["width"] > 250
    middle = {**box, "y": box["height"] / 4, "height": box["height"] / 2}
    pixels = imread(io.BytesIO(view.page.screenshot(clip=middle)), "png")[..., :3]
    coloured = (np.ptp(pixels, axis=2) > 0.2).any(axis=0)
    assert coloured.mean() > 0.2 and not coloured[:15].any() and not coloured[-15:].any()


def test_exploring(browser, tmp_path):
    with View(browser, tmp_path, width=960) as view:
        for label, angle in ("roll (x)", "10"), ("pitch (y)", "20"), ("yaw (z)", "30"):
            view.type(label, angle)
        view.expect("quaternion", wxyz(TURN))
        view.expect("matrix", TURN.as_matrix().ravel())
        view.page.locator('[data-group="angles"] button').click()
        assert view.page.evaluate("navigator.clipboard.readText()").split() == ["10", "20", "30"]
        type_over_numbers(view)

        view.choose("Order", "rzxz")
        view.expect("angles", TURN.as_euler("ZXZ", degrees=True))
        view.expect("quaternion", wxyz(TURN))
        view.choose("A new order", "keeps the angles")
        view.paste("Angles", "[40, 50, 60]")
        view.expect("angles", [40, 50, 60])
        view.choose("Order", "rzyx")
        view.expect("quaternion", wxyz(Rotation.from_euler("ZYX", [40, 50, 60], degrees=True)))

        view.type("pitch (y)", "90")
        view.page.locator(".light.red").wait_for()
        view.type("w x y z", "2 0 0 2")
        view.expect("angles", [90, 0, 0])
        view.shown("so it was normalised").wait_for()
        view.choose("Kind", "DCM")
        view.expect("matrix", [0, 1, 0, -1, 0, 0, 0, 0, 1])
        assert not view.page.locator(".light.red").count()

        view.tab("View")
        view.type("Decimals", "12")
        view.shown("-1.000000000000").wait_for()
        assert_the_scene_is_in_view(view)

        view.tab("Help")
        view.expect_fact("Version", __version__)
        places = {urlsplit(url).netloc for url in view.requests if url.startswith("http")}
        assert places == {urlsplit(view.url).netloc}
    assert "order: rzyx" in (tmp_path / "quat_control" / "viewer.yaml").read_text()


def test_converting_and_viewing(browser, tmp_path):
    with View(browser, tmp_path) as view:
        view.tab("Convert")
        view.choose("From", "R: body to world")
        view.choose("To", "Euler angles")
        view.paste("Numbers", str(1.2 * TURN.as_matrix()))
        view.expect_fact("Matrix error", f"{0.44 * 3**0.5:.3g}")
        view.type("Tolerance", "50")
        view.shown("Tolerance is 50; expected 1e-12 to 10. It stays at 0.001").wait_for()
        assert view.numbers("result") == []
        view.press("Repair")
        view.expect("result", [30, 20, 10], 1e-3)
        view.expect("between", wxyz(TURN))
        view.press("Show in 3D")
        view.expect("quaternion", wxyz(TURN))

        view.tab("View")
        trimesh.creation.box().export(tmp_path / "box.stl")
        view.page.locator("input[type=file]").set_input_files(tmp_path / "box.stl")
        eventually(view.field("Body").input_value, "your mesh")
        with view.page.expect_download() as download:
            view.press("Save picture")
        pixels = imread(download.value.path(), "png")[..., :3]
        assert 0.05 < (pixels.min(axis=2) < 0.95).mean() < 0.5


def test_playing_magsweep(browser, tmp_path):
    """The figures are those published with the recording."""
    with View(browser, tmp_path, recording("magsweep")) as view:
        view.expect_fact("Frames", "1 of 881")
        view.expect("quaternion", [0.947870, 0.000898, -0.003545, 0.318635])
        view.press("Play")
        view.expect_fact("Mode", "ended")
        assert (view.fact("Frames"), view.fact("Elapsed")) == ("881 of 881", "8.80 of 8.80 s")
        view.expect("quaternion", [0.966991, -0.001770, -0.004981, -0.254756])


def test_a_table_is_settled_played_and_sent(browser, tmp_path):
    truth, name = motion(2000, 1000.0), "<img src=x>.csv"
    write_table(tmp_path / name, "", truth.time, truth.xyzw)
    with View(browser, tmp_path, "--log", "logs") as view:
        view.tab("Play")
        view.paste("File", name)
        view.press("Load")
        view.shown("scalar is first or last").wait_for()
        view.shown("Table settings").click()
        view.choose("Scalar", "last")
        view.press("Load")
        view.expect_fact("Loaded", name)
        view.expect_fact("Frames", "1 of 2000")
        view.shown("Inferred: z is up").wait_for()
        view.type("Skip at head", "5")
        view.press("Load")
        view.expect_fact("Frames", "1 of 1995")
        view.type("Skip at head", "")
        view.press("Load")
        view.expect_fact("Frames", "1 of 2000")
        view.paste("File", "absent.csv")
        eventually(view.field("Scalar").input_value, "inferred")
        view.press("Load")
        view.shown("there is no such file").wait_for()
        view.expect_fact("Loaded", name)
        view.type("Frame", "500")
        view.expect("quaternion", truth.wxyz[499])
        view.choose("Pace", "constant rate")
        view.type("Rate (Hz)", "1")
        view.press("Play")
        view.expect_fact("Mode", "playing, 1 Hz")
        view.press("Stop")
        view.expect("quaternion", truth.wxyz[0])

        view.tab("Live")
        view.type("Timeout (s)", "600")
        view.type("Port", "0")
        view.expect_fact("Address", "127.0.0.1:0")
        view.press("Start listening")
        view.shown("Stop listening").wait_for()
        address = view.fact("Address")
        flags = [tmp_path / name, "--quat-order", "xyzw", "--to", address]
        assert main(["send", *map(str, flags)]) == 0
        view.expect_fact("Messages", "2000")
        view.expect_fact("Last stream", "ended")
        view.expect("quaternion", truth.wxyz[-1])
        with socket.create_connection(("127.0.0.1", int(address.split(":")[1]))) as link:
            link.sendall(b"<b>hello</b>\n0 0 1 0 0\n#!fail <b>no fix</b>\n")
        view.expect_fact("Malformed", "1")
        view.shown("<b>no fix</b>").wait_for()
        view.tab("Explore")
        assert view.field("Angles").is_disabled()
    log = min((tmp_path / "logs").iterdir())
    replay = [sys.executable, "-m", "quat_control", "replay", log, "--json"]
    assert json.loads(subprocess.check_output(replay))["samples"] == 2000


def test_every_inference_is_shown(tmp_path):
    truth = motion(300, 100.0)
    header = "t,qw,qx,qy,qz,gx,gy,gz,ax,ay,az,x,y,z"
    parts = truth.time, truth.wxyz, truth.gyro, truth.accel, truth.position
    viewer = Viewer(SettingsFile(tmp_path / "viewer.yaml"), load_vehicle())
    (read := viewer.load(write_table(tmp_path / "f", header, *parts))).wait()
    assert "".join(play._loaded(viewer)).count("Inferred: ") == len(read.inferences) > 8
