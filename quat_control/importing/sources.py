"""Choose the reader for a file, by its content."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from quat_control.errors import InputError
from quat_control.importing.ardupilot import ardupilot_draft, is_ardupilot
from quat_control.importing.draft import Draft
from quat_control.importing.model.draft import model_draft
from quat_control.importing.parameters import Parameters, read_parameter_file
from quat_control.importing.px4 import is_px4, px4_draft
from quat_control.importing.text import lines_of
from quat_control.logs.readers import open_log

# A log starts with bytes that no text has, or is a DataFlash log as text.
_LOG_START = re.compile(rb"^FMT,|\0{4}|[\x01-\x08\x0e-\x19]")


def draft_from(path: Path) -> Draft:
    if (path / "model.sdf").is_file():
        path /= "model.sdf"
    if _is_log(path):
        params = _logged_parameters(path)
    elif "".join(line for _, line in lines_of(path)).lstrip().startswith("<"):
        return model_draft(path)
    else:
        params = read_parameter_file(path)
    if is_px4(params):
        return px4_draft(params)
    if is_ardupilot(params):
        return ardupilot_draft(params)
    raise InputError(
        f"{path}: has neither PX4's CA_ROTOR parameters nor ArduPilot's FRAME_CLASS, and is no "
        "SDF or URDF; describe the vehicle with --frame"
    )


def _is_log(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        start = stream.read(64)
    wide_text = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
    return not wide_text and bool(_LOG_START.search(start))


def _logged_parameters(path: Path) -> Parameters:
    with open_log(path) as log:
        onboard = log.onboard()
    if onboard is None:
        return Parameters(str(path))
    return Parameters(
        str(path),
        {name: value for name, value in onboard.parameters.items() if not isinstance(value, str)},
        whole=True,
        texts=[entry.text for entry in onboard.texts],
        hover_throttle=onboard.hover_thrust,
    )
