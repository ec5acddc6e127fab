"""What the page does, with no page. scipy gives the expected rotations."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.recordings import motion, write_table

from quat_control.cli import main
from quat_control.errors import InputError
from quat_control.logs.options import parse_options
from quat_control.rotations import EULER_ORDERS
from quat_control.rotations.forms import Form
from quat_control.vehicle import load_vehicle
from quat_control.viewer import recording
from quat_control.viewer.load_form import LoadForm, summary
from quat_control.viewer.model import Viewer
from quat_control.viewer.settings import SettingsFile

TURN = Rotation.from_euler("xyz", [10, 20, 30], degrees=True)
WRITTEN = {
    "euler": TURN.as_euler("ZXZ", degrees=True),
    "wxyz": np.roll(TURN.as_quat(), 1),
    "xyzw": TURN.as_quat(),
    "matrix": TURN.as_matrix().ravel(),
    "dcm": TURN.as_matrix().T.ravel(),
    "axis-angle": [*TURN.as_rotvec() / TURN.magnitude(), np.degrees(TURN.magnitude())],
}


class Clocked(Viewer):
    now_s = 0.0

    def after(self, seconds):
        self.now_s += seconds
        self.tick()
        return self.player.index

    @property
    def rotation(self):
        return Rotation.from_quat(np.roll(self.explorer.q, -1))


@pytest.fixture
def viewer(tmp_path):
    made = []
    file = SettingsFile(tmp_path / "viewer.yaml")
    made.append(Clocked(file, load_vehicle(), clock=lambda: made[0].now_s if made else 0.0))
    yield made[0]
    made[0].close()


@pytest.fixture
def loaded(viewer, tmp_path):
    truth = motion(200, 100.0)
    viewer.load(
        write_table(tmp_path / "f.csv", "time_s,qw,qx,qy,qz", truth.time, truth.wxyz)
    ).wait()
    return viewer


def in_scipy(order, angles):
    axes = order[1:] if order[0] == "s" else order[1:].upper()
    return Rotation.from_euler(axes, angles, degrees=True)


def same(a, b):
    return (a.inv() * b).magnitude() < 1e-6


@pytest.mark.parametrize("order", EULER_ORDERS)
def test_a_new_order_keeps_the_rotation_or_the_angles(viewer, order):
    viewer.by_hand().set_angles([10, 20, 30])
    viewer.change(order=order)
    assert same(viewer.rotation, TURN) and same(in_scipy(order, viewer.explorer.angles), TURN)
    viewer.change(order="sxyz")
    viewer.change(order=order, keep="angles")
    assert same(viewer.rotation, in_scipy(order, [10, 20, 30]))
    low, high = viewer.explorer.limits[1]
    assert (low, high) == ((0, 180) if order[1] == order[3] else (-90, 90))
    assert not viewer.explorer.gimbal_locked
    viewer.by_hand().set_angle(1, high)
    assert viewer.explorer.gimbal_locked
    assert viewer.explorer.angles == pytest.approx([10, high, 30])


def test_the_quaternion_stays_normalised(viewer):
    for place, value in (1, 0.6), (0, 1.0), (0, -0.5), (2, 1.0), (2, 0.0):
        viewer.by_hand().set_component(place, value)
        assert viewer.explorer.q[place] == pytest.approx(value)
        assert np.linalg.norm(viewer.explorer.q) == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("form", "text"),
    [("wxyz", "0 0 0 0"), ("wxyz", "1 0 0"), ("rpy", "nan 0 0"), ("matrix", "1 " * 9), ("rpy", "")],
)
def test_bad_numbers_change_nothing(viewer, form, text):
    viewer.by_hand().set_angles([10, 20, 30])
    with pytest.raises(InputError):
        viewer.type_group(Form.named(form), text)
    assert same(viewer.rotation, TURN)


def test_the_vector_is_shown_in_the_other_frame(viewer):
    viewer.by_hand().set_angles([10, 20, 30])
    viewer.change(vector_value=(1, 2, 3))
    assert viewer.vector_seen[0] == pytest.approx(TURN.apply([1, 2, 3]))
    viewer.change(vector_frame="world")
    assert viewer.vector_seen[1] == pytest.approx(TURN.inv().apply([1, 2, 3]))


@pytest.mark.parametrize(("kind", "last"), [("continuous", 140), ("bouncing", 40)])
def test_animation_is_smooth_at_the_singularity(viewer, kind, last):
    viewer.by_hand().set_angles([10, 0, 30])
    viewer.change(speeds=(0, 100, 0), motion=kind)
    viewer.animate(True)
    seen = []
    for _ in range(28):
        viewer.after(0.05)
        seen.append(viewer.rotation)
    assert [np.degrees((a.inv() * b).magnitude()) for a, b in pairwise(seen)] == pytest.approx(
        [5.0] * 27
    )
    assert same(seen[-1], in_scipy("sxyz", [10, last, 30]))


@pytest.mark.parametrize("source", WRITTEN)
def test_any_form_converts_to_any_other(viewer, source):
    for target, expected in WRITTEN.items():
        viewer.change(from_form=source, to_form=target, from_order="rzxz", to_order="rzxz")
        viewer.converter.text = str(np.array(WRITTEN[source]))
        assert viewer.converter.result.values == pytest.approx(expected, abs=1e-5)
        viewer.swap_forms()
        assert viewer.converter.result.values == pytest.approx(WRITTEN[source], abs=1e-3)


@pytest.mark.parametrize(
    ("form", "text", "operation", "expected"),
    [
        ("wxyz", "1 2 3 4", "Conjugate", [1, -2, -3, -4]),
        ("xyzw", "1 2 3 4", "Conjugate", [-1, -2, -3, 4]),
        ("wxyz", "1 2 3 0.125", "Negate", [-1, -2, -3, -0.125]),
        ("wxyz", "0 3 0 4", "Normalise", [0, 0.6, 0, 0.8]),
        ("xyzw", "junk", "Identity", [0, 0, 0, 1]),
        ("matrix", "1 2 3 4 5 6 7 8 9", "Transpose", [1, 4, 7, 2, 5, 8, 3, 6, 9]),
        ("dcm", "0 2 0 -2 0 0 0 0 2", "Orthonormalise", [0, 1, 0, -1, 0, 0, 0, 0, 1]),
        ("euler", "1 2 3", "Reverse", [3, 2, 1]),
        ("euler", "1 2 3", "Zero", [0, 0, 0]),
        ("rotvec", "0 0 30", "Invert", [0, 0, -30]),
    ],
)
def test_the_converters_buttons(viewer, form, text, operation, expected):
    viewer.change(from_form=form)
    viewer.converter.text = text
    viewer.converter.apply(operation)
    assert [float(word) for word in viewer.converter.text.split()] == pytest.approx(expected)


def test_a_matrix_is_held_to_the_tolerance_and_a_mirror_is_never_repaired(viewer):
    viewer.change(from_form="matrix", tolerance=0.01)
    converter = viewer.converter
    converter.text = "1.01 0 0  0 1 0  0 0 1"
    assert converter.result.matrix_error == pytest.approx(0.0201)
    assert converter.result.q is None and converter.result.repairable
    viewer.change(tolerance=0.03)
    assert converter.result.q == pytest.approx((1, 0, 0, 0))
    converter.apply("Negate")
    assert converter.result.q is None and not converter.result.repairable


def test_real_time_catches_up_and_warns(loaded):
    loaded.play()
    assert (loaded.after(0.015), loaded.player.late_s(loaded.now_s)) == (1, 0.0)
    assert loaded.after(0.5) == 51
    assert loaded.player.late_s(loaded.now_s) == pytest.approx(0.495)
    assert loaded.explorer.q == pytest.approx(motion().wxyz[51], abs=1e-5)
    with pytest.raises(InputError, match="locked while playing"):
        loaded.by_hand()
    loaded.player.pause()
    assert loaded.after(60.0) == 51
    loaded.play()
    assert (loaded.after(0.015), loaded.after(60.0), loaded.player.state) == (52, 199, "ended")


@pytest.mark.parametrize(
    "pace", [{"pace": "rate", "rate_hz": 4}, {"pace": "delay", "delay_ms": 250}]
)
def test_a_fixed_pace_skips_no_frame(loaded, pace):
    loaded.change(**pace)
    loaded.play()
    assert [loaded.after(s) for s in (0.0, 0.2, 0.1, 0.25, 9.0, 0.1)] == [0, 0, 1, 2, 3, 3]
    loaded.stop()
    assert loaded.after(1.0) == 0


def test_our_own_flight_has_its_vehicle_setpoint_thrusts_and_joints(viewer, tmp_path):
    (scenario := tmp_path / "s.yaml").write_text(
        "duration_s: 2.5\nstart: {position_m: [0, 0, 5]}\nevents:\n"
        "  - {at_s: 0.1, pose: {position_m: [0, 0, 5], pitch_deg: 30}}\n"
        "  - {at_s: 0.1, request: arm}\n"
    )
    bag = str(tmp_path / "bag")
    assert main(["sim", str(scenario), "--vehicle", "tiltrotor", "--record", bag]) == 0
    viewer.load(bag).wait()
    viewer.seek(0)
    assert viewer.frame.target_wxyz is None and not any(viewer.frame.speeds_rad_s)
    viewer.seek(10**9)
    frame, vehicle = viewer.frame, viewer.vehicle
    assert frame.target_wxyz == pytest.approx((0.9659, 0, 0.2588, 0), abs=1e-3)
    assert frame.speeds_rad_s == pytest.approx([vehicle.hover_speed_rad_s] * 4, rel=0.1)
    assert np.degrees(np.abs(frame.joints_rad).reshape(4, 2).max(axis=1)).min() > 15


def test_a_flight_with_eight_rotors_shows_them_all(viewer, tmp_path):
    (scenario := tmp_path / "s.yaml").write_text(
        "duration_s: 1.5\nstart: {position_m: [0, 0, 5]}\nevents:\n"
        "  - {at_s: 0.1, attitude: {}}\n  - {at_s: 0.1, request: arm}\n"
    )
    assert main(["sim", str(scenario), "--vehicle", "x8", "--record", str(tmp_path / "x8")]) == 0
    viewer.load(str(tmp_path / "x8")).wait()
    viewer.seek(10**9)
    # All turn alike in hover: four rotors, and four that give 0.8 as much, carry 3.1 kg.
    hover = (3.1 * 9.81 / (7.2 * 8.54858e-6)) ** 0.5
    assert viewer.frame.speeds_rad_s == pytest.approx([hover] * 8, rel=0.05)
    assert viewer.frame.joints_rad == ()


def test_a_restarted_clock_is_joined_and_the_limit_is_said(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_FRAMES", 150)
    truth = motion(200, 100.0)
    path = write_table(tmp_path / "f", "time_s,qw,qx,qy,qz", truth.time % 1.0, truth.wxyz)
    (read := viewer.load(path)).wait()
    assert (len(read), read.duration_s) == (150, pytest.approx(1.48))
    assert "only the first 150 frames" in read.error


def test_a_file_that_fails_to_load_says_why_and_cannot_be_played(viewer, tmp_path):
    viewer.load(str(tmp_path / "absent.csv")).wait()
    assert "absent.csv" in viewer.recording.error
    viewer.tick()
    with pytest.raises(InputError, match="load a recording first"):
        viewer.play()


def test_the_load_form_keeps_every_flag():
    options = parse_options("--delimiter ';' --skip-tail 2 --frame ned --decimal-comma")
    assert LoadForm.of("a b.csv", None, options).request() == ("a b.csv", None, options)
    assert parse_options(summary(options)) == options
