"""A draft from ArduCopter's parameters, which name a frame but give no size."""

from __future__ import annotations

import re

from quat_control.errors import InputError
from quat_control.importing.draft import Draft
from quat_control.importing.frames import FRAMES, use_frame
from quat_control.importing.parameters import Parameters
from quat_control.links.throttle import signal_at

_CLASSES = {1: "quad", 2: "hexa", 3: "octo", 4: "x8", 5: "y6", 12: "dodeca", 14: "deca"}
_ANNOUNCED = {"QUAD": 1, "HEXA": 2, "OCTA": 3, "OCTA_QUAD": 4, "Y6": 5}
"""Before Copter 3.5 each class had a firmware of its own, which named it at start-up."""
_TYPES = {
    0: "plus",
    1: "x",
    2: "v",
    3: "h",
    6: "plus-reversed",
    10: "b",
    11: "f",
    12: "betaflight",
    13: "dji",
    14: "clockwise",
    15: "i",
    18: "betaflight-reversed",
    19: "y4",
}
_OTHER_VEHICLES = {"CRUISE_SPEED": "Rover", "TECS_CLMB_MAX": "Plane", "FRAME_CONFIG": "Sub"}


def is_ardupilot(params: Parameters) -> bool:
    signs = ("FRAME_CLASS", "FRAME_TYPE", "FRAME", "MOT_THST_EXPO", *_OTHER_VEHICLES)
    return any(name in params for name in signs)


def ardupilot_draft(params: Parameters) -> Draft:
    for name, vehicle in _OTHER_VEHICLES.items():
        if name in params:  # A rover's FRAME_CLASS of 1 is no quadrotor.
            raise InputError(f"{params.source}: is from ArduPilot's {vehicle}; expected Copter")
    draft = Draft(params.source)
    _read_frame(params, draft)
    _read_throttle(params, draft)
    return draft


def _read_frame(params: Parameters, draft: Draft) -> None:
    announced = re.findall(r"^Frame: (\w+)$", "\n".join(params.texts), re.M)
    number = params.get("FRAME_CLASS", _ANNOUNCED.get(announced[-1], -1) if announced else 0)
    type_name = "FRAME" if "FRAME" in params and "FRAME_TYPE" not in params else "FRAME_TYPE"
    if not number or type_name not in params:
        draft.no_layout = f"it gives no {type_name if number else 'FRAME_CLASS'}"
        return
    kind = params[type_name]
    origin = f"ArduPilot's frame class {number:g} and type {kind:g}"
    name = f"{_CLASSES.get(round(number))}-{_TYPES.get(round(kind))}"
    if name.startswith("y6") and name not in FRAMES:
        name = "y6-a"  # To ArduPilot, any other type is the first Y6.
    if name == "deca-clockwise":
        name = "deca-x"
    if name not in FRAMES:
        raise InputError(
            f"{params.source}: {origin} cannot be imported; expected a standard frame with 4 to 12 "
            "upright rotors"
        )
    use_frame(draft, name, origin)


def _read_throttle(params: Parameters, draft: Draft) -> None:
    """Before Copter 3.4 the idle and the hover were in thousandths, under other names."""
    curve = params.get("MOT_THST_EXPO", 0.65)
    for name, scale in (("THR_MID", 1e-3), ("MOT_THST_HOVER", 1.0)):
        if name in params:
            draft.hover_signal, draft.hover_origin = signal_at(scale * params[name], curve), name
    if params.hover_throttle:
        draft.hover_signal = signal_at(params.hover_throttle, curve)
        draft.hover_origin = "the hover throttle in the log"
    draft.idle_command, draft.idle_origin = 0.15, "ArduPilot's usual idle"
    for name, scale in (("THR_MIN", 1e-3), ("MOT_SPIN_MIN", 1.0)):
        if name in params:
            draft.idle_command, draft.idle_origin = scale * params[name], name
    draft.full_command = params.get("MOT_SPIN_MAX", params.get("MOT_THST_MAX", 0.95))
