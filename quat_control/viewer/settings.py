"""What the viewer keeps between runs, and the file that holds it."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import yaml

from quat_control.errors import InputError
from quat_control.files.atomic_write import write_whole
from quat_control.files.schema import Settings, flag, integer, number, text, vector
from quat_control.files.yamlfile import read_yaml
from quat_control.rotations import EULER_ORDERS
from quat_control.rotations.floats import Vec3
from quat_control.rotations.forms import FORMS
from quat_control.rotations.matrices import TOLERANCE

FORMAT = 1
BODIES = ("vehicle", "cube", "cone", "cylinder", "globe")
UNITS = ("degrees", "radians")
_FORMS = ("euler", *(name for name in FORMS if name not in ("rpy", "euler:ORDER")))


@dataclass(frozen=True, kw_only=True)
class ViewerSettings(Settings):
    decimals: int = integer(4, (0, 12), "Of every number shown.")
    order: str = text("sxyz", "Of the Euler angles.", EULER_ORDERS)
    keep: str = text("rotation", "What a change of order keeps.", ("rotation", "angles"))
    matrix: str = text("matrix", "R, or its transpose.", ("matrix", "dcm"))
    show_vector: bool = flag(False, "Draw the vector.")
    vector_value: Vec3 = vector((1.0, 1.0, 1.0), "", (-1e9, 1e9), "In the frame it is tied to.")
    vector_frame: str = text("body", "What the vector is tied to.", ("body", "world"))
    vector_colour: Vec3 = vector((214, 51, 132), "", (0, 255), "Red, green and blue.")
    speeds: Vec3 = vector((0.0, 30.0, 0.0), "deg/s", (-720.0, 720.0), "Of the animation.")
    motion: str = text("continuous", "Of the animation.", ("continuous", "bouncing"))
    from_form: str = text("euler", "What the converter reads.", _FORMS)
    from_order: str = text("sxyz", "Of the angles that it reads.", EULER_ORDERS)
    to_form: str = text("wxyz", "What the converter writes.", _FORMS)
    to_order: str = text("rzyx", "Of the angles that it writes.", EULER_ORDERS)
    unit: str = text("degrees", "Of the angles that it reads.", UNITS)
    to_unit: str = text("degrees", "Of the angles that it writes.", UNITS)
    tolerance: float = number(TOLERANCE, "", (1e-12, 10.0), "Of a typed matrix.")
    body: str = text("vehicle", "What is drawn.", BODIES)
    mesh: str = text("", "The name of the mesh that is drawn instead. A copy is kept.")
    major_axis: str = text("x", "Along which a shape lies.", ("x", "y", "z"))
    proportions: Vec3 = vector((1.0, 1.0, 1.0), "", (0.05, 20.0), "Length, width and height.")
    show_fixed_axes: bool = flag(True, "Draw the world's axes.")
    show_body_axes: bool = flag(True, "Draw the body's axes.")
    show_rotation_axis: bool = flag(True, "Draw the axis of the rotation.")
    pace: str = text("real time", "Of playback.", ("real time", "rate", "delay"))
    rate_hz: float = number(30.0, "Hz", (1.0, 60.0), "Frames a second.")
    delay_ms: float = number(100.0, "ms", (10.0, 60_000.0), "From one frame to the next.")
    listen_port: int = integer(9870, (0, 65535), "For the stream.")
    timeout_s: float = number(10.0, "s", (1.0, 86_400.0), "Of silence that ends a stream.")


def default_path() -> Path:
    folder = os.environ.get("XDG_CONFIG_HOME", "")
    base = Path(folder) if os.path.isabs(folder) else Path(os.path.expanduser("~/.config"))
    return base / "quat_control" / "viewer.yaml"


class SettingsFile:
    """A file that cannot be read is never written over: `reset` moves it aside."""

    def __init__(self, path: Path) -> None:
        self.path, self.warning = path, ""
        self.stored, self._damaged = ViewerSettings(), False
        try:
            if os.path.lexists(path):
                document = read_yaml(path)
                document.take_format(FORMAT)
                self.stored = ViewerSettings.read(document)
                if "to_unit" not in document:  # One unit once served for both.
                    self.stored = self.stored.updated({"to_unit": self.stored.unit})
        except InputError as error:
            self._damaged = True
            self.warning = (
                f"{error}. The defaults are used, and nothing is saved until you mend the file "
                "or reset the settings"
            )

    @property
    def mesh_path(self) -> Path:
        """Where the copy of the user's mesh is. A browser does not say where the original is."""
        return self.path.with_suffix(".mesh")

    def keep_mesh(self, data: bytes | None) -> None:
        """Keep a copy of a mesh for the next run, or with None remove it."""
        if self._damaged:
            return
        if data is None:
            with suppress(OSError):
                self.mesh_path.unlink()
        else:
            write_whole(self.mesh_path, data)

    def save(self, settings: ViewerSettings) -> None:
        if self._damaged or settings == self.stored:
            return
        self.stored = settings
        content = yaml.safe_dump(
            {"format": FORMAT, **settings.values()}, sort_keys=False, default_flow_style=None
        )
        try:
            write_whole(self.path, content)
            self.warning = ""
        except OSError as error:
            self.warning = f"{self.path}: the settings cannot be saved: {error.strerror}"

    def reset(self) -> None:
        if self._damaged:
            names = (self.path.with_name(f"{self.path.name}.old{n or ''}") for n in count())
            aside = next(name for name in names if not os.path.lexists(name))
            try:
                with suppress(FileNotFoundError):
                    self.path.rename(aside)
            except OSError as error:
                raise InputError(f"{self.path}: cannot be moved: {error.strerror}") from None
            self._damaged, self.warning = False, f"The earlier file is kept as {aside}"
        self.save(ViewerSettings())
