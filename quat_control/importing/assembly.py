"""Put a vehicle together from a source, what the user adds, a thrust table, and guesses."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from math import sqrt
from pathlib import Path

from quat_control.errors import InputError
from quat_control.importing import guesses, motor_fit
from quat_control.importing.draft import Draft, Origin
from quat_control.importing.frames import frame_named, use_frame
from quat_control.importing.sources import draft_from
from quat_control.vehicle import Motors, Vehicle

_LONGEST_ARM = 0.45  # In m, over the cube root of the mass in kg. The presets have 0.14 to 0.26.
_IDLE_COMMANDS, _FULL_COMMANDS = (0.03, 0.4), (0.6, 1.0)  # The bridges need an idle above 0.
_MOST_THRUST_WEIGHTS = 25.0


@dataclass(frozen=True, kw_only=True)
class Given:
    """The command's flags, in SI."""

    file: Path | None = None
    frame: str | None = None
    mass_kg: float | None = None
    arm_m: float | None = None
    propeller_m: float | None = None
    spins: tuple[str, ...] | None = None
    max_thrust_n: float | None = None
    table: Path | None = None
    table_test: int | None = None
    voltage_v: float | None = None


def assemble(given: Given) -> tuple[Vehicle, Draft]:
    draft = Draft(f"the frame {given.frame}") if given.file is None else draft_from(given.file)
    _settle_layout(draft, given)
    _settle_mass(draft, given.mass_kg)
    _settle_size(draft, given.arm_m)
    _settle_motors(draft, given)
    guesses.guess_body(draft)
    return _vehicle(draft), draft


def _settle_layout(draft: Draft, given: Given) -> None:
    if given.frame is not None:
        if draft.rotors:
            raise InputError(f"{draft.source}: gives its own rotors; leave out --frame")
        name = frame_named(given.frame)
        use_frame(draft, name, f"the frame {name}")
    if not draft.rotors:
        raise InputError(f"{draft.source}: {draft.no_layout}; add --frame, such as quad-x")
    if given.spins is not None:
        if len(given.spins) != len(draft.rotors):
            raise InputError(
                f"--spins has {len(given.spins)} spins, for {len(draft.rotors)} rotors"
            )
        pairs = zip(draft.rotors, given.spins, strict=True)
        draft.rotors = [replace(rotor, spin=spin) for rotor, spin in pairs]
        draft.origins["spin"] = Origin("--spins")
    if draft.origins["spin"].guess:
        draft.warnings.append("the spins and the order are not sure; give the spins with --spins")


def _settle_mass(draft: Draft, mass_kg: float | None) -> None:
    own_kg = draft.values.get("mass_kg")
    if mass_kg is None:
        if own_kg is None:
            raise InputError(f"{draft.source}: gives no mass; add --mass, in kg with the battery")
        return
    draft.put("mass_kg", mass_kg, "--mass")
    if own_kg and "inertia_kg_m2" in draft.values and abs(mass_kg / own_kg - 1.0) > 0.01:
        inertia = tuple(moment * mass_kg / own_kg for moment in draft.values.pop("inertia_kg_m2"))
        draft.guess("inertia_kg_m2", inertia, f"the model's, scaled from its {own_kg:.4g} kg")


def _settle_size(draft: Draft, arm_m: float | None) -> None:
    own_m = draft.arm_m
    if not own_m:
        raise InputError(f"{draft.source}: its rotors are all in one place")
    if arm_m is None:
        if draft.no_scale:
            cause = draft.no_scale
        elif own_m > _LONGEST_ARM * draft.values["mass_kg"] ** (1 / 3):
            cause = f"its arms of {own_m:.3g} m are too long for {draft.values['mass_kg']:.3g} kg"
        else:
            if draft.doubt_of_scale:
                check = f"if the arms are not {own_m:.3g} m long, add --arm"
                draft.warnings.append(f"{draft.doubt_of_scale}; {check}")
            return
        raise InputError(
            f"{draft.source}: {cause}; add --arm, the length in m from the centre to a motor"
        )
    scale = arm_m / own_m
    for index, rotor in enumerate(draft.rotors):
        x, y, z = (scale * part for part in rotor.position_m)
        draft.rotors[index] = replace(rotor, position_m=(x, y, z))
    if "centre_of_mass_m" in draft.values:
        centre = draft.values["centre_of_mass_m"]
        draft.values["centre_of_mass_m"] = tuple(scale * part for part in centre)
    if abs(scale - 1.0) > 0.1:  # It was of a body of another size.
        draft.values.pop("inertia_kg_m2", None)
    if not (origin := draft.origins["position_m"]).guess:
        draft.origins["position_m"] = Origin(
            f"{origin.text}, scaled to --arm", bool(draft.no_scale)
        )


def _settle_motors(draft: Draft, given: Given) -> None:
    draft.idle_command = min(max(draft.idle_command, _IDLE_COMMANDS[0]), _IDLE_COMMANDS[1])
    draft.full_command = min(max(draft.full_command, _FULL_COMMANDS[0]), _FULL_COMMANDS[1])
    test = motor_fit.chosen_test(given.table, given.table_test) if given.table else []
    motor_fit.fit_propeller(draft, test)
    guesses.guess_propeller(draft, *guesses.propeller_diameter_m(draft, given.propeller_m))
    if given.table:
        motor_fit.fit_curve(draft, test, given.table, given.voltage_v)
    elif given.max_thrust_n is not None:
        speed = sqrt(given.max_thrust_n / draft.values["thrust_coefficient_n_s2"])
        draft.put("max_speed_rad_s", speed, "--max-thrust")
    guesses.guess_speeds(draft)


def _vehicle(draft: Draft) -> Vehicle:
    motor_keys = {item.name for item in fields(Motors)}
    try:
        vehicle = Vehicle(
            **{key: value for key, value in draft.values.items() if key not in motor_keys},
            motors=Motors(**{key: draft.values[key] for key in motor_keys & draft.values.keys()}),
            rotors=tuple(draft.rotors),
        )
    except InputError as error:
        raise InputError(f"{draft.source}: makes no vehicle that can fly: {error}") from None
    if (weights := vehicle.max_thrust_n / vehicle.weight_n) > _MOST_THRUST_WEIGHTS:
        draft.warnings.append(f"its thrust is {weights:.0f} times its weight; check their units")
    return vehicle
