"""Write a vehicle file in which every value says where it came from."""

from __future__ import annotations

import textwrap
from dataclasses import fields
from math import atan2, degrees
from typing import Any

from quat_control.importing.draft import Draft, Origin
from quat_control.rotations.floats import UP, Vec3
from quat_control.vehicle import FORMAT, Motors, ThrustCurve, Vehicle

GUESS = "GUESS"
BENCH_CHECK = "Check the order and the spins against the real motors, with the propellers off."
_LENGTH_DECIMALS = 5
_ON_AXIS_DEG = 10.0


def vehicle_text(vehicle: Vehicle, draft: Draft) -> str:
    notes = [
        f"Written by `quat-control vehicle` from {draft.source}.",
        f"Measure each {GUESS} if you can; `quat-control identify` finds inertia and lag.",
        BENCH_CHECK,
        *(f"Warning: {warning}." for warning in draft.warnings),
    ]
    lines = [f"# {line}" for note in notes for line in textwrap.wrap(_printable(note), 98)]
    lines.append(f"format: {FORMAT}")
    lines += _entries(vehicle, draft, "")
    lines += ["motors:", *_entries(vehicle.motors, draft, "  ")]
    lines.append("rotors:  # In the order of the motors. Positions are forward, left, up.")
    for key in ("position_m", "spin", "thrust_factor"):
        if key in draft.origins:
            lines.append(f"  # {key}: {_remark(draft.origins[key])}")
    for index, rotor in enumerate(vehicle.rotors):
        parts = f"position_m: {_lengths(rotor.position_m)}, spin: {rotor.spin}"
        if _lengths(rotor.direction) != _lengths(UP):
            parts += f", axis: {_lengths(rotor.direction)}"
        if rotor.thrust_factor != 1.0:
            parts += f", thrust_factor: {_figures(rotor.thrust_factor)}"
        lines.append(f"  - {{{parts}}}  # motor {index + 1}, {place_name(vehicle.arms_m[index])}")
    return "\n".join(lines) + "\n"


def place_name(arm_m: Vec3) -> str:
    x, y, _ = arm_m
    off_nose_deg = degrees(atan2(abs(y), abs(x)))
    along = "" if off_nose_deg > 90.0 - _ON_AXIS_DEG else "front" if x > 0.0 else "rear"
    across = "" if off_nose_deg < _ON_AXIS_DEG else "left" if y > 0.0 else "right"
    return f"{along} {across}".strip()


def _entries(settings: Vehicle | Motors, draft: Draft, indent: str) -> list[str]:
    lines = []
    for key in (item.name for item in fields(settings) if item.name in draft.values):
        value, remark = getattr(settings, key), _remark(draft.origins[key])
        if isinstance(value, ThrustCurve):
            lines.append(f"{indent}{key}:  # {remark}")
            parts = ((item.name, getattr(value, item.name)) for item in fields(value))
            lines += [f"{indent}  {name}: {_figures(part)}" for name, part in parts if part]
        else:
            shown = _lengths(value) if key == "centre_of_mass_m" else _figures(value)
            lines.append(f"{indent}{key}: {shown}  # {remark}")
    return lines


def _remark(origin: Origin) -> str:
    return f"{GUESS}, from {origin.text}" if origin.guess else f"from {origin.text}"


def _figures(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_figures, value))}]"
    return f"{float(f'{value:.4g}'):g}"


def _lengths(vector: Vec3) -> str:
    return f"[{', '.join(f'{round(part, _LENGTH_DECIMALS) + 0.0:g}' for part in vector)}]"


def _printable(text: str) -> str:
    """A file's name may hold what would end a comment, or what YAML refuses."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
