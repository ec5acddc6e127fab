"""What the stored files of `test/formats` hold, as plain data that two releases can compare."""

import dataclasses
import gzip
import json
from collections.abc import Mapping
from functools import cache
from math import isfinite
from pathlib import Path

from quat_control.files.paramfile import read_param_file
from quat_control.logs.journal import Keyframe
from quat_control.logs.readers import open_log
from quat_control.sim import load_scenario
from quat_control.vehicle import load_vehicle
from quat_control.viewer.settings import SettingsFile

STORED = Path(__file__).parents[1] / "formats"
AS_READ = STORED / "as_read.json.gz"


def plain(value):
    if dataclasses.is_dataclass(value):
        value = {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
    elif isinstance(value, Keyframe):  # Its snapshot is judged by the commands that it leads to.
        value = {name: getattr(value, name) for name in ("release", "vehicle", "params", "mode")}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return repr(value) if isinstance(value, float) and not isfinite(value) else value


def _recording(path):
    with open_log(path) as log:
        entries, motors = list(log.entries()), [tuple(row) for row in log.motors()]
        return {"entries": entries, "motors": motors, "warnings": log.warnings}


READERS = {
    "bags": _recording,
    "streams": _recording,
    "parameters": read_param_file,
    "vehicles": load_vehicle,
    "scenarios": load_scenario,
    "viewer": lambda path: SettingsFile(path).stored,
}
NAMES = sorted(f"{kind}/{path.name}" for kind in READERS for path in (STORED / kind).iterdir())


def contents(name):
    return plain(READERS[name.partition("/")[0]](STORED / name))


@cache
def as_first_read():
    """Return each file's contents as they were read by the release that wrote it."""
    return json.loads(gzip.decompress(AS_READ.read_bytes()))


def add_new_files():
    known = as_first_read() if AS_READ.exists() else {}
    known = known | {name: contents(name) for name in NAMES if name not in known}
    AS_READ.write_bytes(gzip.compress(json.dumps(known).encode(), mtime=0))


if __name__ == "__main__":
    add_new_files()
