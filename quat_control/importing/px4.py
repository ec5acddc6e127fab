"""A draft from PX4's parameters. Its body axes are forward, right and down."""

from __future__ import annotations

from dataclasses import replace
from math import dist
from statistics import fmean

from quat_control.errors import InputError
from quat_control.importing.draft import Draft, Origin
from quat_control.importing.frames import LOWER_THRUST_FACTOR, use_frame
from quat_control.importing.parameters import Parameters
from quat_control.links.throttle import signal_at
from quat_control.vehicle import FEWEST_ROTORS, MOST_ROTORS, Rotor

_DEFAULTS = dict(PX=0.0, PY=0.0, PZ=0.0, AX=0.0, AY=0.0, AZ=-1.0, CT=6.5, KM=0.05)
# The generic airframes put the rotors of a quadrotor at 1, and all others on a circle of 0.5.
_STOCK_QUAD = {0.0, 1.0}
_STOCK_OTHERS = {0.0, 0.19, 0.25, 0.344, 0.35, 0.43, 0.433, 0.46, 0.5}
_COAXIAL_ARMS = 0.05  # Rotors closer than this, as seen from above, are a coaxial pair.
_MIXERS = {
    **dict.fromkeys((4001, 4010, 4011, 4014, 4015, 4017, 4019, 4050, 4052), "quad-x"),
    5001: "quad-plus",
    6001: "hexa-x",
    7001: "hexa-plus",
    8001: "octo-x",
    9001: "octo-plus",
    11001: "y6-b",
    12001: "x8-x",
}
"""Up to PX4 1.13 a mixer file held the geometry. These values of SYS_AUTOSTART had a stock one."""
_MOTOR_1 = 101  # As an output's function.
_PWM_OUTPUTS = [(bank, pin) for bank in ("PWM_MAIN", "PWM_AUX") for pin in range(1, 17)]
_DSHOT_TIMERS = (-5, -4, -3, -2)  # DShot150 to DShot1200, as a timer's protocol.


def is_px4(params: Parameters) -> bool:
    return any(name in params for name in ("CA_ROTOR_COUNT", "CA_ROTOR0_PX", "SYS_AUTOSTART"))


def px4_draft(params: Parameters) -> Draft:
    draft = Draft(params.source)
    allocated = "CA_ROTOR_COUNT" in params or "CA_ROTOR0_PX" in params
    if allocated and params.get("SYS_CTRL_ALLOC", 1):
        _read_geometry(params, draft)
    elif (airframe := round(params.get("SYS_AUTOSTART", 0))) in _MIXERS:
        use_frame(draft, _MIXERS[airframe], f"PX4's airframe {airframe}")
    else:
        draft.no_layout = f"it uses no CA_ROTOR parameters, and airframe {airframe} is not known"
    _read_throttle(params, draft)
    return draft


def _read_geometry(params: Parameters, draft: Draft) -> None:
    if kind := params.get("CA_AIRFRAME", 0):
        raise InputError(
            f"{params.source}: CA_AIRFRAME is {kind:g}; only a multirotor with fixed rotors (0) "
            "can be imported"
        )
    count = params["CA_ROTOR_COUNT"]
    if count not in range(FEWEST_ROTORS, MOST_ROTORS + 1):
        raise InputError(
            f"{params.source}: CA_ROTOR_COUNT is {count:g}; expected {FEWEST_ROTORS} to "
            f"{MOST_ROTORS}"
        )
    given = [_rotor_values(params, index) for index in range(int(count))]
    strongest = max(values["CT"] for values in given)
    for index, values in enumerate(given):
        try:
            draft.rotors.append(_rotor(values, strongest))
        except InputError as error:
            raise InputError(f"{params.source}: CA_ROTOR{index}: {error}") from None
    left_out = [name for i in range(len(given)) if (name := f"CA_ROTOR{i}_KM") not in params]
    if left_out and abs(sum(rotor.spin_sign for rotor in draft.rotors)) > 1:
        raise InputError(
            f"{params.source}: {', '.join(left_out)} are left out, and with PX4's default the "
            "spins do not cancel; save all the parameters again"
        )
    draft.origins["position_m"] = Origin("CA_ROTOR*_PX, -PY and -PZ")
    draft.origins["spin"] = Origin("the sign of CA_ROTOR*_KM")
    sizes = {round(abs(values[key]), 3) for values in given for key in ("PX", "PY")}
    if sizes <= (_STOCK_QUAD if count == 4 else _STOCK_QUAD | _STOCK_OTHERS):
        draft.no_scale = "its rotor positions are PX4's defaults, which are not metres"
    draft.doubt_of_scale = "PX4 uses only the proportions of its rotor positions"
    if (moment := fmean(abs(values["KM"]) for values in given)) and not _is_default(moment, "KM"):
        draft.put("torque_per_thrust_m", moment, "CA_ROTOR*_KM")
    if any(rotor.thrust_factor != 1.0 for rotor in draft.rotors):
        draft.origins["thrust_factor"] = Origin("CA_ROTOR*_CT")
    else:
        _weaken_lower_rotors(draft)


def _is_default(value: float, key: str) -> bool:
    return abs(value - _DEFAULTS[key]) < 1e-6  # They are stored as 32-bit floats.


def _rotor_values(params: Parameters, index: int) -> dict[str, float]:
    names = {key: f"CA_ROTOR{index}_{key}" for key in _DEFAULTS}
    if params.whole or not (names["PX"] in params or names["PY"] in params):
        return {key: params[name] for key, name in names.items()}
    return {key: params.get(name, _DEFAULTS[key]) for key, name in names.items()}


def _rotor(values: dict[str, float], strongest: float) -> Rotor:
    if values["KM"] == 0.0 or values["CT"] <= 0.0:
        raise InputError("KM must give its spin, and CT must be above 0")
    return Rotor(
        position_m=(values["PX"], -values["PY"], -values["PZ"]),
        spin="ccw" if values["KM"] > 0.0 else "cw",
        axis=(values["AX"], -values["AY"], -values["AZ"]),
        thrust_factor=values["CT"] / strongest,
    )


def _weaken_lower_rotors(draft: Draft) -> None:
    places, near_m = [rotor.position_m for rotor in draft.rotors], _COAXIAL_ARMS * draft.arm_m
    for index, (x, y, z) in enumerate(places):
        if any(dist((x, y), other[:2]) < near_m and other[2] > z for other in places):
            draft.rotors[index] = replace(draft.rotors[index], thrust_factor=LOWER_THRUST_FACTOR)
            draft.origins["thrust_factor"] = Origin("a usual loss under another rotor", guess=True)


def _read_throttle(params: Parameters, draft: Draft) -> None:
    curve = params.get("THR_MDL_FAC", 0.0)
    if params.hover_throttle is not None:
        draft.hover_signal = signal_at(params.hover_throttle, curve)
        draft.hover_origin = "the hover throttle in the log"
    elif "MPC_THR_HOVER" in params:
        draft.hover_signal = signal_at(params["MPC_THR_HOVER"], curve)
        draft.hover_origin = "MPC_THR_HOVER"

    outputs = (
        (bank, pin) for bank, pin in _PWM_OUTPUTS if params.get(f"{bank}_FUNC{pin}", 0) == _MOTOR_1
    )
    bank, pin = next(outputs, _PWM_OUTPUTS[0])
    least, most = f"{bank}_MIN{pin}", f"{bank}_MAX{pin}"
    if any(params.get(f"{bank}_TIM{timer}", 0) in _DSHOT_TIMERS for timer in range(4)):
        draft.idle_command, draft.idle_origin = params.get("DSHOT_MIN", 0.055), "DSHOT_MIN"
    elif params.get(least, 0) > 1000 and params.get(most, 0) > params[least]:
        draft.idle_command = (params[least] - 1000) / 1000
        draft.full_command = min((params[most] - 1000) / 1000, 1.0)
        draft.idle_origin = f"{least}, for an ESC of 1000 to 2000 us"
