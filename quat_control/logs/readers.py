"""Choose the reader for a recording, by its content."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from quat_control.errors import InputError
from quat_control.logs.ardupilot import binary as dataflash
from quat_control.logs.ardupilot.log import DataFlashLog
from quat_control.logs.bag import recovery, ros1_reader, units
from quat_control.logs.bag.log import BagLog
from quat_control.logs.blackbox import binary as blackbox
from quat_control.logs.blackbox.log import BlackboxLog
from quat_control.logs.crazyflie import usd
from quat_control.logs.crazyflie.log import CrazyflieLog
from quat_control.logs.log import FlightLog
from quat_control.logs.options import LogOptions
from quat_control.logs.px4 import ulog
from quat_control.logs.px4.log import Px4Log
from quat_control.logs.table.log import TableLog
from quat_control.logs.tlog import binary as tlog
from quat_control.logs.tlog.log import TelemetryLog

_KINDS = "a ROS 2 or ROS 1 bag, a PX4 ULog, or a table as text"
_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"ULogEnc": "an encrypted ULog; decrypt it",
}


def open_log(
    path: str | Path,
    topic: str | None = None,
    options: LogOptions | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> FlightLog:
    """Open a recording. `topic` picks the source of IMU samples where there are several."""
    file, options = Path(path).expanduser(), options or LogOptions()
    if not str(path) or not file.exists():
        raise InputError(f"{path or repr('')}: there is no such file or folder")
    start = b"" if file.is_dir() else _start_of(file)
    if file.name == "metadata.yaml":
        file = file.parent
    log: FlightLog
    if file.is_dir() or start.startswith((*recovery.MAGICS, ros1_reader.MAGIC)):
        log = BagLog(file, topic, options, progress)
    elif start.startswith(ulog.MAGIC):
        log = Px4Log(file, ulog.load, topic, progress)
    elif usd.MAGIC.match(start):
        log = CrazyflieLog(file, usd.load, progress)
    elif start.startswith(b"\xa3\x95") or dataflash.MAGIC in start:
        log = DataFlashLog(file, dataflash.load, topic, progress)
    elif blackbox.MAGIC in start:
        log = BlackboxLog(file, blackbox.load, topic, progress)
    elif tlog.starts_like_one(start):
        log = TelemetryLog(file, tlog.load, topic, progress)
    else:
        for magic, what in _PACKED.items():
            if start.startswith(magic):
                raise InputError(f"{path}: is {what}")
        if not start:
            raise InputError(f"{path}: is empty")
        if b"\0" * 4 in start or len(set(start) & {*range(1, 8), *range(14, 26)}) > 3:
            raise InputError(f"{path}: is not {_KINDS}")
        return TableLog(file, topic, options, progress)
    used = units.OPTIONS if isinstance(log, BagLog) and log.keyframe is None else ()
    if unused := [options.called(name) for name in options.given() if name not in used]:
        log.warn(f"{', '.join(unused)} had no effect, as the format settles that")
    return log


def _start_of(file: Path) -> bytes:
    if not file.is_file():
        raise InputError(f"{file}: is a pipe or a device; save the recording as a file")
    try:
        with file.open("rb") as stream:
            return stream.read(64)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
