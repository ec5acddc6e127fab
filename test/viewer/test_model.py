"""What the page does, with no page. scipy gives the expected rotations."""

from itertools import pairwise

import numpy as np
import pytest
import trimesh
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
from quat_control.viewer.settings import SettingsFile, ViewerSettings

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


def test_angles_that_are_kept_come_back_and_a_change_is_said(viewer):
    viewer.change(order="rzyx", keep="angles")
    viewer.by_hand().set_angles([10, -30, 20])
    viewer.change(order="rzxz")
    assert same(viewer.rotation, in_scipy("rzxz", [10, -30, 20]))
    assert "10 -30 20 is shown as -170 30 -160" in viewer.explorer.notes["angles"]
    viewer.change(order="rzyx")
    assert (viewer.explorer.angles, viewer.explorer.notes) == ((10, -30, 20), {})


@pytest.mark.parametrize(
    ("form", "text", "kind", "note"),
    [
        ("wxyz", "2 0 0 2", "quaternion", "length is 2.82843, so it was normalised"),
        ("wxyz", "0.7 0 0 0.7", "quaternion", "normalised"),
        ("wxyz", "x: 0 y: 0 z: 0.7071 w: 0.7071", "quaternion", "going by the names"),
        ("wxyz", "0.7071 0 0 0.7071", "quaternion", ""),
        ("rpy", "180 180 270", "angles", "is shown as 0 0 90"),
    ],
)
def test_what_was_done_to_typed_numbers_is_said(viewer, form, text, kind, note):
    viewer.type_group(Form.named(form), text)
    assert same(viewer.rotation, in_scipy("sxyz", [0, 0, 90]))
    assert note in (said := viewer.explorer.notes[kind]) and bool(said) == bool(note)


@pytest.mark.parametrize("text", ["1 2 3 rad", "x: 0 y: 0 z: 0 w: 1", "1 2 3 mil"])
def test_the_pages_advice_names_no_flag(viewer, text):
    with pytest.raises(InputError, match=r"^(?!.*--)"):
        viewer.type_group(Form.named("rpy"), text)


@pytest.mark.parametrize("decimals", [0, 2, 12])
def test_repairing_an_exact_matrix_changes_nothing(viewer, decimals):
    viewer.change(decimals=decimals, from_form="matrix")
    viewer.by_hand().set_angles([0, 30, 0])
    q, matrix = viewer.explorer.q, Form.named("matrix")
    viewer.repair(matrix, viewer.group_text(matrix))
    assert viewer.explorer.q == q
    viewer.converter.put(q)
    viewer.converter.apply("Orthonormalise")
    assert viewer.converter.result.q == pytest.approx(q, abs=1e-14)
    viewer.repair(matrix, "0 -2 0  2 0 0  0 0 2")
    assert viewer.explorer.angles == pytest.approx([0, 0, 90])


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


@pytest.mark.parametrize(("kind", "last"), [("continuous", 140), ("bouncing", 40)])
def test_a_stopped_animation_carries_on_the_same_way(viewer, kind, last):
    viewer.change(speeds=(0, 100, 0), motion=kind)
    for seconds in (1.2, 0.2):
        viewer.animate(True)
        viewer.after(seconds)
        viewer.animate(False)
        viewer.after(5.0)
    assert same(viewer.rotation, in_scipy("sxyz", [0, last, 0]))


def test_the_input_stays_the_same_rotation_through_every_form_order_and_unit(viewer):
    viewer.change(decimals=2, to_form="euler", to_order="sxyz")
    viewer.converter.text = "10 20 30"
    forms = ["wxyz", "xyzw", "matrix", "dcm", "axis-angle", "direction-angle", "rotvec", "euler"]
    changes = [{"unit": "radians"}, {"from_order": "rzxz"}, *({"from_form": f} for f in forms)]
    for change in [*changes, {"unit": "degrees"}, {"from_order": "sxyz"}]:
        viewer.change(**change)
        assert viewer.converter.result.values == pytest.approx([10, 20, 30], abs=1e-12), change
    assert viewer.converter.text.split() == ["10", "20", "30"]
    viewer.change(to_unit="radians")
    assert viewer.converter.result.values == pytest.approx(np.radians([10, 20, 30]))
    viewer.swap_forms()
    assert viewer.converter.result.values == pytest.approx([10, 20, 30], abs=1e-12)


def test_numbers_that_cannot_be_rewritten_are_said_to_be_reread(viewer):
    viewer.change(from_form="matrix")
    viewer.converter.text = "0 -2 0  2 0 0  0 0 2"
    viewer.change(from_form="dcm")
    assert "read as typed" in viewer.converter.result.notes[0]


def test_a_mesh_is_kept_until_the_settings_are_reset(viewer, tmp_path):
    def restarted():
        return Viewer(SettingsFile(tmp_path / "viewer.yaml"), load_vehicle())

    viewer.open_mesh("box.glb", trimesh.creation.box((1, 2, 3)).export(file_type="glb"))
    again = restarted()
    assert np.array_equal(again.mesh.vertices, viewer.mesh.vertices)
    assert "turned from glTF's y up" in again.mesh_note
    again.reset_settings()
    assert again.mesh is None and restarted().mesh is None
    assert [path.name for path in tmp_path.iterdir()] == ["viewer.yaml"]
    again.file.save(ViewerSettings(mesh="lost.stl"))
    assert restarted().mesh is None and "cannot be drawn" in restarted().mesh_note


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
    assert viewer.frame.target_wxyz is None and not any(viewer.frame.thrusts_n)
    viewer.seek(10**9)
    frame, vehicle = viewer.frame, viewer.vehicle
    assert frame.target_wxyz == pytest.approx((0.9659, 0, 0.2588, 0), abs=1e-3)
    assert frame.thrusts_n == pytest.approx([vehicle.weight_n / 4] * 4, rel=0.2)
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
    upper_n = 3.1 * 9.81 / 7.2
    assert sorted(viewer.frame.thrusts_n) == pytest.approx(
        [0.8 * upper_n] * 4 + [upper_n] * 4, rel=0.1
    )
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


@pytest.mark.parametrize("late", [False, True])
def test_a_failed_load_keeps_what_was_loaded(loaded, tmp_path, monkeypatch, late):
    loaded.seek(70)
    first, bad = loaded.recording, tmp_path / "bad.csv"
    if late:  # It is refused only after it has given frames.
        monkeypatch.setattr("quat_control.logs.table.log._STRETCH_ROWS", 100)
        bad.write_text((tmp_path / "f.csv").read_text() + "9,1,0,0,oops\n" * 200)
    (failed := loaded.load(str(bad))).wait()
    loaded.tick()
    assert bool(failed) == late and "bad.csv" in loaded.refusal
    assert (loaded.recording, loaded.player.index) == (first, 70)
    assert loaded.explorer.q == pytest.approx(motion().wxyz[70], abs=1e-5)
    (second := loaded.load(first.path)).wait()
    loaded.tick()
    assert (loaded.recording, loaded.player.index, loaded.refusal) == (second, 0, "")


@pytest.mark.parametrize(
    ("times", "seen", "jump"),
    [
        ([0, 0.5, 1, 1.7e9, 1.7e9 + 0.5, 1.7e9 + 1], [1, 2, 2, 3, 4, 5], (3, 1.7e9 - 1)),
        ([0, 40, 40.5, 41, 41.5, 42], [0, 1, 2, 3, 4, 5], (1, 40)),
        ([0, 1.5, 3, 4.5, 6, 7.5], [0, 0, 1, 1, 1, 2], None),  # A slow recording is no jump.
    ],
)
def test_real_time_goes_on_past_a_jump_of_the_clock(viewer, tmp_path, times, seen, jump):
    path = write_table(tmp_path / "f", "time_s,qw,qx,qy,qz", times, motion().wxyz[:6])
    viewer.load(path).wait()
    viewer.play()
    assert ([viewer.after(0.501) for _ in seen], viewer.player.jump) == (seen, jump)


def test_a_recording_says_that_its_quaternions_were_normalised(viewer, tmp_path):
    truth = motion(20, 100.0)
    path = write_table(tmp_path / "f", "time_s,qw,qx,qy,qz", truth.time, 2 * truth.wxyz)
    (read := viewer.load(path)).wait()
    assert "normalised 20 quaternion" in read.warnings[0]


def test_table_settings_stay_with_their_file(tmp_path):
    (first := tmp_path / "first.csv").touch()
    form = LoadForm()
    form.fields["quat_order"] = "xyzw"  # Set before the path is typed, and a typo is mended.
    for path in (f"{first}x", str(first)):
        form.set_path(path)
        assert form.request()[2].quat_order == "xyzw"
    form.fields["skip_head"] = "3"  # For the next file.
    form.set_path("second.csv")
    assert form.request()[2].given() == ["skip_head"]
    form.fields["skip_head"] = ""
    assert form.request()[2].given() == []
    form.set_path(str(first))
    assert form.request()[2].quat_order == "xyzw"


@pytest.mark.parametrize(
    ("header", "fields", "words"),
    [
        ("", {}, 'give "Scalar" wxyz or xyzw'),
        ("t,a,b,c,d", {"quat_columns": "a,b"}, '"Quaternion": names 2'),
        ("t,a,b,c,d", {"time_column": "none"}, 'give "Other flags" --sample-rate'),
        ("", {"skip_head": "-1"}, '"Skip at head" is -1'),
        ("", {"delimiter": "ab"}, '"Delimiter" is'),
        ("", {"flags": "--frme ned"}, '"Other flags": .*--frame'),
    ],
)
def test_errors_name_the_pages_own_fields(viewer, tmp_path, header, fields, words):
    form, truth = LoadForm(), motion(50, 100.0)
    form.set_path(str(write_table(tmp_path / "f", header, truth.time, truth.wxyz)))
    form.fields |= fields
    with pytest.raises(InputError, match=words):
        viewer.load(*form.request()).wait_for_first()


def test_the_load_form_keeps_every_flag():
    options = parse_options("--delimiter ';' --skip-tail 2 --frame ned --decimal-comma")
    path, topic, again = LoadForm.of("a b.csv", None, options).request()
    assert (path, topic, vars(again)) == ("a b.csv", None, vars(options))
    assert parse_options(summary(options)) == options
