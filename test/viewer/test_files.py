"""The viewer's settings file, and the bodies that it draws."""

import numpy as np
import pytest
import trimesh
from support.formats import STORED

from quat_control.errors import InputError
from quat_control.viewer import bodies, meshes
from quat_control.viewer.settings import BODIES, SettingsFile, ViewerSettings

CHANGED = ViewerSettings(order="rzxz", tolerance=1e-7, vector_colour=(1, 2, 3), pace="delay")


def test_settings_last_until_they_are_reset(tmp_path):
    SettingsFile(path := tmp_path / "new" / "viewer.yaml").save(CHANGED)
    file = SettingsFile(path)
    assert file.stored == CHANGED
    file.reset()
    assert SettingsFile(path).stored == ViewerSettings()


def test_the_settings_of_every_format_still_open():
    """These files are never written again."""
    assert {SettingsFile(path).stored for path in STORED.glob("viewer/*.yaml")} == {CHANGED}


def test_the_one_unit_of_an_earlier_file_serves_for_input_and_output(tmp_path):
    text = (STORED / "viewer" / "viewer_1.yaml").read_text().replace("degrees", "radians")
    (tmp_path / "viewer.yaml").write_text(text)
    stored = SettingsFile(tmp_path / "viewer.yaml").stored
    assert (stored.unit, stored.to_unit) == ("radians", "radians")


@pytest.mark.parametrize("text", ["format: 2\n", "decimals: 99\n", "order: [\n", "colur: red\n"])
def test_a_file_that_cannot_be_read_is_never_lost(tmp_path, text):
    (path := tmp_path / "viewer.yaml").write_text(text)
    (file := SettingsFile(path)).save(CHANGED)
    assert "viewer.yaml" in file.warning and path.read_text() == text
    file.reset()
    assert (tmp_path / "viewer.yaml.old").read_text() == text


def test_a_folder_that_cannot_be_written_is_a_warning(tmp_path):
    (tmp_path / "file").touch()
    (file := SettingsFile(tmp_path / "file" / "viewer.yaml")).save(CHANGED)
    assert "cannot be saved" in file.warning


@pytest.mark.parametrize("name", BODIES[1:])
@pytest.mark.parametrize("axis", "xyz")
def test_a_shape_is_closed_and_lies_along_its_major_axis(name, axis):
    whole = bodies.joined(bodies.shape(name, axis, (2, 1, 1)), bodies.PALE, 1.0)
    mesh = trimesh.Trimesh(whole.vertices, whole.faces)
    assert mesh.volume > 0.1 * mesh.extents.prod()  # So its faces look outward.
    assert mesh.extents / mesh.extents.min() == pytest.approx([1 + (a == axis) for a in "xyz"])


@pytest.mark.parametrize("kind", meshes.KINDS)
def test_a_mesh_is_centred_and_keeps_its_proportions(tmp_path, kind):
    box = trimesh.creation.box((100, 200, 300)).apply_translation((5, 6, 7))
    box.export(path := tmp_path / f"box.{kind}")
    path = path.rename(path.with_suffix(path.suffix.upper()))
    corners = meshes.read_mesh_file(str(path)).vertices
    assert corners.min(axis=0) == pytest.approx(-corners.max(axis=0))
    sizes = np.ptp(corners, axis=0) / np.ptp(corners, axis=0).min()
    assert sizes[2] == pytest.approx(2 if kind == "glb" else 3)  # glTF's up is y.


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.dae", b"", "expected a mesh"),
        ("a.stl", b"", "no triangles|damaged"),
        ("a.glb", b"not a mesh at all, by any means", "damaged"),
        ("a.obj", b"v 0 0 0\nv 0 0 0\nv 0 0 0\nf 1 2 3\n", "no size"),
        ("a.obj", b"v nan 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\n", "not finite"),
    ],
)
def test_a_bad_mesh_is_refused(name, data, words):
    with pytest.raises(InputError, match=words):
        meshes.read_mesh(name, data)
