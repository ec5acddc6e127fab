"""Choose the reader for a recording."""

from __future__ import annotations

from pathlib import Path

from quat_control.errors import InputError
from quat_control.logs.bag_log import BagLog
from quat_control.logs.bag_reader import STORAGE_SUFFIXES
from quat_control.logs.log import FlightLog
from quat_control.logs.options import LogOptions


def open_log(
    path: str | Path, topic: str | None = None, options: LogOptions | None = None
) -> FlightLog:
    """Open a recording. `topic` picks the source of IMU samples where there are several."""
    file = Path(path).expanduser()
    if not str(path) or not file.exists():
        raise InputError(f"{path or repr('')}: there is no such file or folder")
    if file.name == "metadata.yaml":
        file = file.parent
    if file.is_dir() or (file.is_file() and file.suffix in STORAGE_SUFFIXES):
        return BagLog(file, topic)
    raise InputError(f"{path}: is not a ROS 2 bag; expected its folder, or an .mcap or .db3 file")
