"""The motors' figures, and their thrust curve, from one test of a thrust table."""

from __future__ import annotations

from math import log, sqrt
from pathlib import Path

import numpy as np

from quat_control.errors import InputError
from quat_control.importing.draft import Draft
from quat_control.importing.thrust_table import Reading, read_tests
from quat_control.vehicle import ThrustCurve

_COMMAND_STEP = 0.05  # A stand's many rows are averaged over steps of this size.
_LEAST_TOP_COMMAND = 0.7  # Any less, and most of the curve would be made up.
_USUAL_CELLS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 24)
_TESTED_CELL_V, _EMPTY_CELL_V = 3.9, 3.5  # Tables are made at 3.7 to 4.2 V a cell.
_TORQUE_SPAN_M = (0.001, 0.2)  # Outside it, the stand's torque cell was not working.


def chosen_test(path: Path, number: int | None) -> list[Reading]:
    tests = read_tests(path)
    if number is None and len(tests) == 1:
        return tests[0]
    if number is not None and 1 <= number <= len(tests):
        return tests[number - 1]
    listed = "; ".join(f"{place}: {_describe(test)}" for place, test in enumerate(tests[:20], 1))
    raise InputError(f"{path}: holds {len(tests)} tests; choose one with --table-test ({listed})")


def _describe(test: list[Reading]) -> str:
    top = max(test, key=lambda row: row.thrust)
    label = next((row.label for row in test if row.label), "")[:60]
    voltage = f"{top.voltage:.1f} V" if top.voltage else ""
    parts = f"line {test[0].line}", label, voltage, f"up to {top.thrust:.3g} N"
    return ", ".join(part for part in parts if part)


def fit_propeller(draft: Draft, test: list[Reading]) -> None:
    """Least squares through zero, of thrust = k speed^2 and of torque = kappa thrust."""
    if pairs := [(row.speed**2, row.thrust) for row in test if row.speed]:
        draft.put("thrust_coefficient_n_s2", _slope(pairs), "the thrust table")
    if pairs := [(row.thrust, row.torque) for row in test if row.torque]:
        if _TORQUE_SPAN_M[0] < abs(_slope(pairs)) < _TORQUE_SPAN_M[1]:
            draft.put("torque_per_thrust_m", abs(_slope(pairs)), "the thrust table")
        else:
            draft.warnings.append("the table's torque does not suit its thrust, and is not used")


def _slope(pairs: list[tuple[float, float]]) -> float:
    return sum(x * y for x, y in pairs) / sum(x * x for x, _ in pairs)


def fit_curve(draft: Draft, test: list[Reading], path: Path, voltage_v: float | None) -> None:
    """Speeds come from the thrusts and the draft's coefficient, so that thrust is as measured."""
    k, top = draft.values["thrust_coefficient_n_s2"], max(test, key=lambda row: row.thrust)
    voltage_v = top.voltage or voltage_v
    left, when = 1.0, ""
    if voltage_v:
        cells = min(_USUAL_CELLS, key=lambda count: abs(log(voltage_v / (count * _TESTED_CELL_V))))
        left, when = min(cells * _EMPTY_CELL_V / voltage_v, 1.0), f", on {cells} cells near empty"
    else:
        draft.warnings.append("the table gives no voltage; add --voltage to allow for the battery")
    origin = f"the thrust table{when}"
    if top.command is None:
        draft.warnings.append("the table gives no throttle, so the file has no thrust_curve")
        draft.put("max_speed_rad_s", sqrt(top.thrust / k) * left * draft.full_command, origin)
        return
    if round(top.command, 2) < _LEAST_TOP_COMMAND:
        raise InputError(
            f"{path}:{top.line}: its thrust is greatest at {top.command:.0%} throttle; expected a "
            f"test up to {_LEAST_TOP_COMMAND:.0%} or more"
        )
    commands, speeds = _rising_points(test, top, k)
    if len(commands) < 2:
        raise InputError(f"{path}: its thrust does not rise with the throttle")
    curve = ThrustCurve(
        command=commands, speed_rad_s=speeds, voltage_v=voltage_v, full_command=draft.full_command
    )
    draft.put("thrust_curve", curve, "the thrust table")
    draft.put(
        "max_speed_rad_s", curve.speed_at(min(left * draft.full_command, top.command)), origin
    )
    idle = f"the curve at {draft.idle_command:.0%}, from {draft.idle_origin}"
    draft.guess("min_speed_rad_s", curve.speed_at(draft.idle_command), idle)


def _rising_points(
    test: list[Reading], top: Reading, k: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The battery sags during a test, so each command is scaled to the voltage of the top row."""
    steps: dict[int, list[tuple[float, float]]] = {}
    for row in test:
        if row.command:
            sag = row.voltage / top.voltage if row.voltage and top.voltage else 1.0
            point = min(row.command * sag, 1.0), sqrt(row.thrust / k)
            steps.setdefault(round(row.command / _COMMAND_STEP), []).append(point)
    commands, speeds = [0.0], [0.0]
    for step in sorted(steps):
        command, speed = (float(f"{mean:.4g}") for mean in np.mean(steps[step], axis=0))
        if command > commands[-1] and speed > speeds[-1]:
            commands.append(command)
            speeds.append(speed)
    return tuple(commands[1:]), tuple(speeds[1:])
