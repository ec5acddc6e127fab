"""Read the user's own mesh."""

from __future__ import annotations

import io
import logging
import warnings
from pathlib import Path

import numpy as np

from quat_control import rotations as rot
from quat_control.errors import InputError
from quat_control.viewer.bodies import Part

KINDS = ("stl", "obj", "ply", "off", "glb")
MAX_BYTES = 50 * 2**20
MAX_TRIANGLES = 500_000
_COLOUR = (150, 165, 185)
_RADIUS = 0.9


def describe(name: str) -> str:
    """Say what is done to a mesh before it is drawn."""
    turned = ", and turned from glTF's y up to z up" if _kind(name) == "glb" else ""
    return f"{Path(name).name} is centred and scaled to fit{turned}"


def _kind(name: str) -> str:
    return Path(name).suffix[1:].lower()


def read_mesh_file(name: str, copy: Path | None = None) -> Part:
    """With `copy`, that file is read, and `name` gives only the kind."""
    path = copy or Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"{copy or name}: there is no such file")
    with path.open("rb") as file:
        return read_mesh(name, file.read(MAX_BYTES + 1))


def read_mesh(name: str, data: bytes) -> Part:
    """Return its triangles, centred and scaled to fit the view. No other file is opened."""
    kind = _kind(name)
    if kind not in KINDS:
        raise InputError(f"{name}: expected a mesh ending in ." + ", .".join(KINDS))
    if len(data) > MAX_BYTES:
        raise InputError(f"{name}: is larger than the limit of {MAX_BYTES >> 20} MiB")
    pieces = _pieces(name, kind, data)
    if not (count := sum(len(faces) for _, faces, _ in pieces)):
        raise InputError(f"{name}: holds no triangles that can be read as {kind.upper()}")
    if count > MAX_TRIANGLES:
        raise InputError(f"{name}: has {count:,} triangles; the limit is {MAX_TRIANGLES:,}")
    corners = []
    with np.errstate(all="ignore"):
        for points, faces, place in pieces:
            if len(faces) and not 0 <= faces.min() <= faces.max() < len(points):
                raise InputError(f"{name}: has faces whose corners are missing")
            corners.append(points[faces.ravel()] @ place[:3, :3].T + place[:3, 3])
        vertices = np.vstack(corners)
        vertices -= 0.5 * (vertices.min(axis=0) + vertices.max(axis=0))
        radius = np.linalg.norm(vertices, axis=1).max()
    if not 0.0 < radius < np.inf:
        raise InputError(f"{name}: has no size, or corners that are not finite numbers")
    if kind == "glb":  # The one format that says which way is up.
        vertices = vertices @ np.array([rot.vector_from_y_up(axis, "right") for axis in np.eye(3)])
    return Part(vertices * (_RADIUS / radius), np.arange(3 * count).reshape(-1, 3), _COLOUR)


def _pieces(name: str, kind: str, data: bytes) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Return the points, faces and transform of each mesh in a file."""
    import trimesh  # It takes a second to load.

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
        placed = [scene.graph[node] for node in scene.graph.nodes_geometry]
        return [
            (np.asarray(mesh.vertices).reshape(-1, 3), np.asarray(mesh.faces).reshape(-1, 3), place)
            for place, key in placed
            if isinstance(mesh := scene.geometry[key], trimesh.Trimesh)
        ]
    except Exception:  # Its parsers raise every kind of error for a damaged file.
        raise InputError(f"{name}: is damaged, or is not {kind.upper()}") from None
