"""Choose the reader for a recording, by its content."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from quat_control.errors import InputError
from quat_control.logs import exports
from quat_control.logs.ardupilot import binary as dataflash
from quat_control.logs.ardupilot import export as dataflash_csv
from quat_control.logs.ardupilot import text as dataflash_text
from quat_control.logs.ardupilot.log import DataFlashLog
from quat_control.logs.bag import recovery, ros1_reader, units
from quat_control.logs.bag.log import BagLog, Px4Messages
from quat_control.logs.bag.ros2_reader import has_storage
from quat_control.logs.blackbox import binary as blackbox
from quat_control.logs.blackbox import export as blackbox_csv
from quat_control.logs.blackbox.log import BlackboxLog
from quat_control.logs.crazyflie import export as crazyflie_csv
from quat_control.logs.crazyflie import usd
from quat_control.logs.crazyflie.log import CrazyflieLog
from quat_control.logs.log import FlightLog
from quat_control.logs.options import LogOptions
from quat_control.logs.px4 import bag as px4_bag
from quat_control.logs.px4 import export as px4_csv
from quat_control.logs.px4 import ulog
from quat_control.logs.px4.log import Px4Log
from quat_control.logs.table.log import TableLog
from quat_control.logs.tlog import binary as tlog
from quat_control.logs.tlog import export as tlog_csv
from quat_control.logs.tlog.log import TelemetryLog

Progress = Callable[[float], None]
_KINDS = (
    "a ROS 2 or ROS 1 bag, a log of PX4, ArduPilot, Betaflight, INAV or a Crazyflie, or a table"
)
_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"ULogEnc": "an encrypted ULog; decrypt it",
}
_SEARCHED_BYTES = 2**20  # A flash chip's dump may start with the end of an older log.


def open_log(
    path: str | Path,
    topic: str | None = None,
    options: LogOptions | None = None,
    progress: Progress = lambda share: None,
) -> FlightLog:
    """Open a recording. `topic` picks the source of IMU samples where there are several."""
    file, options = Path(path).expanduser(), options or LogOptions()
    if not str(path) or not file.exists():
        raise InputError(f"{path or repr('')}: there is no such file or folder")
    start = b"" if file.is_dir() else _start_of(file)
    if file.name == "metadata.yaml":
        file = file.parent
    log: FlightLog | None
    used: tuple[str, ...] = ()
    if file.is_dir() and (log := _exported_folder(file, topic, options, progress)):
        used = exports.OPTIONS
    elif file.is_dir() or start.startswith((*recovery.MAGICS, ros1_reader.MAGIC)):
        log = _bag(file, topic, options, progress)
        used = units.OPTIONS if isinstance(log, BagLog) and log.keyframe is None else ()
    elif not (log := _binary(file, start, topic, progress)):
        _refuse_unless_text(path, start[:64])
        return _text(file, topic, options, progress)
    if unused := [options.called(name) for name in options.given() if name not in used]:
        log.warn(f"{', '.join(unused)} had no effect, as the format settles that")
    return log


def _bag(path: Path, topic: str | None, options: LogOptions, progress: Progress) -> FlightLog:
    try:
        return BagLog(path, topic, options, progress)
    except Px4Messages:
        name = topic and px4_bag.name_of(topic)
        return Px4Log(path, partial(px4_bag.load, topic=topic), name, progress)


def _binary(file: Path, start: bytes, topic: str | None, progress: Progress) -> FlightLog | None:
    if start.startswith(ulog.MAGIC):
        return Px4Log(file, ulog.load, topic, progress)
    if usd.MAGIC.match(start):
        return CrazyflieLog(file, usd.load, topic, progress)
    if start.startswith(tuple(_PACKED)):
        return None
    if blackbox.MAGIC in start:
        return BlackboxLog(file, blackbox.load, topic, progress)
    if dataflash.starts_like_one(start):
        return DataFlashLog(file, dataflash.load, topic, progress)
    if tlog.starts_like_one(start):
        return TelemetryLog(file, tlog.load, topic, progress)
    return None


def _text(file: Path, topic: str | None, options: LogOptions, progress: Progress) -> FlightLog:
    """Open it as an autopilot's export if it is one, and no flag says what its columns are."""
    if set(options.given()) <= set(exports.OPTIONS):
        try:
            if log := _exported(file, topic, options, progress):
                return log
        except InputError:
            with suppress(InputError):  # Its names may only look like an autopilot's.
                return TableLog(file, topic, options, progress)
            raise
    return TableLog(file, topic, options, progress)


def _exported(
    file: Path, topic: str | None, options: LogOptions, progress: Progress
) -> FlightLog | None:
    lines = exports.opening_lines(file)
    if any(map(dataflash_text.HEADER.match, lines)):
        return DataFlashLog(file, dataflash_text.load, topic, progress)
    if any(map(tlog_csv.LISTED.search, lines)):
        return TelemetryLog(file, tlog_csv.load_listing, topic, progress)
    keys = list(map(exports.key_of, lines))
    if any(map(blackbox_csv.HEADER.search, keys)):
        return BlackboxLog(file, partial(blackbox_csv.load, options=options), topic, progress)
    if any(map(dataflash_csv.SPELLING.search, lines)):
        return DataFlashLog(file, partial(dataflash_csv.load, options=options), topic, progress)
    if any(map(tlog_csv.HEADER.search, keys)):
        return TelemetryLog(file, partial(tlog_csv.load_table, options=options), topic, progress)
    if any(map(crazyflie_csv.HEADER.search, keys)):
        return CrazyflieLog(file, partial(crazyflie_csv.load, options=options), topic, progress)
    return None


def _exported_folder(
    folder: Path, topic: str | None, options: LogOptions, progress: Progress
) -> FlightLog | None:
    if has_storage(folder):
        return None
    if px4_csv.topics_in(folder):
        return Px4Log(folder, partial(px4_csv.load, options=options), topic, progress)
    if dataflash_csv.messages_in(folder):
        return DataFlashLog(folder, partial(dataflash_csv.load, options=options), topic, progress)
    return None


def _refuse_unless_text(path: str | Path, start: bytes) -> None:
    for magic, what in _PACKED.items():
        if start.startswith(magic):
            raise InputError(f"{path}: is {what}")
    if not start:
        raise InputError(f"{path}: is empty")
    if b"\0" * 4 in start or len(set(start) & {*range(1, 8), *range(14, 26)}) > 3:
        raise InputError(f"{path}: is not {_KINDS}")


def _start_of(file: Path) -> bytes:
    if not file.is_file():
        raise InputError(f"{file}: is a pipe or a device; save the recording as a file")
    try:
        with file.open("rb") as stream:
            return stream.read(_SEARCHED_BYTES)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
