"""Estimate what no source gave, from the mass, the arms and the propeller's diameter.

The rules are fitted to the presets and to common propellers. docs/vehicles.md says how far off
they are, and how far off they may be.
"""

from __future__ import annotations

from itertools import combinations
from math import dist, sqrt, tau
from statistics import fmean

from quat_control.errors import InputError
from quat_control.importing.draft import Draft
from quat_control.rotations.floats import Vec3
from quat_control.state import GRAVITY_M_S2

INCH_M = 0.0254
_AIR_KG_M3 = 1.225
_THRUST_COEFFICIENT = 0.11  # C_T in thrust = C_T rho n^2 D^4, with n in turns a second.
_K_PER_DIAMETER_4 = _THRUST_COEFFICIENT * _AIR_KG_M3 / tau**2
_PROPELLER_PER_GAP = 0.75  # Its diameter over the distance between neighbouring hubs.
_MOST_OVERLAP = 1.5  # The same ratio, beyond which the blades would strike the next motor.
_COAXIAL_ARMS = 0.2
_FASTEST_TIP_M_S = 250.0  # In hover. Sound travels at 340.
_HOVER_SHARES = (0.25, 0.9)  # Of the full speed: thrust of 16 to 1.23 times the weight.
_MICRO_ARM_M = 0.05  # Below this, motors are often brushed: slow, and heavy for their vehicle.
_ODD_INERTIA = 5.0  # Times the guess, or that much less.


def propeller_diameter_m(draft: Draft, given_m: float | None) -> tuple[float, str]:
    """Return the diameter, and words for it that say where it came from."""
    gaps = [dist(*pair) for pair in combinations(draft.arms_m, 2)]
    gap_m = min((gap for gap in gaps if gap > _COAXIAL_ARMS * draft.arm_m), default=0.0)
    if not gap_m:
        raise InputError(f"{draft.source}: its rotors are all in one place")
    if given_m is not None:
        if given_m > _MOST_OVERLAP * gap_m:
            raise InputError(
                f"a propeller of {given_m / INCH_M:.3g} in does not fit between motors that are "
                f"{gap_m:.3g} m apart; check --prop and --arm"
            )
        return given_m, f"a {given_m / INCH_M:.3g} in propeller"
    diameter_m = _PROPELLER_PER_GAP * gap_m
    if "thrust_coefficient_n_s2" in draft.values:
        diameter_m = (draft.values["thrust_coefficient_n_s2"] / _K_PER_DIAMETER_4) ** 0.25
    return diameter_m, f"a propeller of about {diameter_m / INCH_M:.2g} in"


def guess_propeller(draft: Draft, diameter_m: float, origin: str) -> None:
    if "thrust_coefficient_n_s2" not in draft.values:
        draft.guess("thrust_coefficient_n_s2", _K_PER_DIAMETER_4 * diameter_m**4, origin)
        if _hover_speed_rad_s(draft) * diameter_m / 2 > _FASTEST_TIP_M_S:
            raise InputError(
                f"{origin} cannot lift its share of {draft.values['mass_kg']:g} kg; check --mass, "
                "which is in kg, --arm and --prop"
            )
    draft.guess("torque_per_thrust_m", 0.004 + 0.055 * diameter_m, origin)
    lag_s = 0.06 if draft.arm_m < _MICRO_ARM_M else 0.025 + 0.06 * diameter_m
    for key in ("lag_up_s", "lag_down_s"):
        draft.guess(key, lag_s, origin)


def guess_speeds(draft: Draft) -> None:
    """These make the hover throttle right, with speed linear in the command."""
    idle = draft.idle_command / draft.full_command
    share = idle + draft.hover_signal * (1.0 - idle)
    share = min(max(share, _HOVER_SHARES[0]), _HOVER_SHARES[1])
    draft.guess("max_speed_rad_s", _hover_speed_rad_s(draft) / share, draft.hover_origin)
    if draft.origins["max_speed_rad_s"].guess:
        draft.warnings.append(
            f"the thrust is guessed from {draft.hover_origin}, and may be off by half; before a "
            "real flight, add --thrust-table or --max-thrust"
        )
    draft.guess("min_speed_rad_s", idle * draft.values["max_speed_rad_s"], draft.idle_origin)


def guess_body(draft: Draft) -> None:
    usual = _usual_inertia_kg_m2(draft)
    draft.guess("inertia_kg_m2", usual, "the mass and the arms")
    ratios = [given / own for given, own in zip(draft.values["inertia_kg_m2"], usual, strict=True)]
    if max(ratios) > _ODD_INERTIA or min(ratios) < 1 / _ODD_INERTIA:
        draft.warnings.append(
            f"the inertia is {min(ratios):.2g} to {max(ratios):.2g} times what is usual for this "
            "size; check that it is no placeholder"
        )
    draft.guess("delay_s", 0.01, "a usual IMU and link")
    draft.guess("body_drag_kg_m", 0.35 * draft.arm_m**2, "the arms")
    usual_drag_1_s = 0.2  # As `Vehicle.hover_drag_1_s`.
    speeds = len(draft.rotors) * _hover_speed_rad_s(draft)
    draft.guess("rotor_drag_kg", usual_drag_1_s * draft.values["mass_kg"] / speeds, "usual rotors")


def _usual_inertia_kg_m2(draft: Draft) -> Vec3:
    """A share of the mass is at the rotors, and the rest is a lump that grows with the frame."""
    mass_kg, arms_m = draft.values["mass_kg"], draft.arms_m
    share = 0.35 if draft.arm_m < _MICRO_ARM_M else 0.2
    xx, yy = fmean(x * x for x, _ in arms_m), fmean(y * y for _, y in arms_m)
    lump = 0.07 * (xx + yy)
    roll, pitch = mass_kg * (share * yy + lump), mass_kg * (share * xx + lump)
    return roll, pitch, 0.92 * (roll + pitch)  # A flat body would have the whole sum.


def _hover_speed_rad_s(draft: Draft) -> float:
    upward = sum(rotor.thrust_factor * rotor.direction[2] for rotor in draft.rotors)
    weight_n = draft.values["mass_kg"] * GRAVITY_M_S2
    return sqrt(weight_n / (upward * draft.values["thrust_coefficient_n_s2"]))
