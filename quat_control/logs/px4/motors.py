"""Which of PX4's outputs are motors, in which order, and between which limits."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from math import log2

import numpy as np

from quat_control.logs.inference.motor_count import motor_count
from quat_control.logs.onboard import Motors, MotorUnit, Parameters, Switch, Track
from quat_control.logs.px4 import topics as px4
from quat_control.logs.px4.topics import Topics
from quat_control.logs.series import RAD_S_PER_RPM, Array, Series, state_at, whole
from quat_control.vehicle import FEWEST_ROTORS, MOST_ROTORS

_FUNCTION = re.compile(r"(\w+)_FUNC(\d\d?)")
_MOTOR_1 = 101  # The number of that output function.
_MOST_STUDIED = 100_000  # Rows, to count the motors by.
_DSHOT_TOP, _DRONECAN_TOP = 1999.0, 8191.0
_STRAY_PERCENT = 5.0  # Of commands in flight, which a kill switch or the land detector's lag gives.


def motors_from(
    topics: Topics, landed: Sequence[Switch], infer: Callable[[str], None]
) -> Motors | None:
    bank, wired = _wiring(topics.parameters)

    def channels(series: Series) -> list[int]:
        names = px4.MOTORS[series.name]
        if wired and series.name == "actuator_outputs" and series.has(*(names[n] for n in wired)):
            return wired
        return list(range(FEWEST_ROTORS))

    def score(series: Series) -> tuple[bool, int, bool]:
        columns = (series.fields[px4.MOTORS[series.name][n]] for n in channels(series))
        moving = all(np.ptp(np.nan_to_num(column)) > 0.0 for column in columns)
        return moving, round(log2(series.rate_hz + 1.0)), series.name == "actuator_motors"

    found = [s for s in topics.series if s.name in px4.MOTORS]
    if not (found := [s for s in found if s.has(*px4.MOTORS[s.name][:FEWEST_ROTORS])]):
        return None
    series = max(found, key=score)
    names, used = px4.MOTORS[series.name], channels(series)
    if used is not wired:
        some = slice(None, None, 1 + len(series.time_s) // _MOST_STUDIED)
        studied = series.track(*filter(series.has, names)).values[some]
        used = list(range(motor_count(studied) or FEWEST_ROTORS))
    values = np.nan_to_num(series.track(*(names[n] for n in used)).values)  # NaN means stopped.
    unit, top = _unit(values)
    commands = Track(series.time_s, values if top == 1.0 else values.astype(float) / top)
    listed = ", ".join(str(n + 1) for n in used)
    which = f"the first {len(used)}" if used == list(range(len(used))) else f"outputs {listed}"
    infer(f"motors are {which} of {series.name} ({series.rate_hz:.0f} Hz, {unit})")
    if unit == "pwm":
        flying = values[~state_at(landed, series.time_s, True)]
        return Motors(commands, unit, _pwm_limits(topics.parameters, bank, used, flying))
    least = topics.parameters.get("DSHOT_MIN", 0.0) if top == _DSHOT_TOP else 0.0
    return Motors(commands, unit, ((least if isinstance(least, float) else 0.0, 1.0),) * len(used))


def rotor_speeds(topics: Topics, count: int) -> Track | None:
    if not (status := topics.find("esc_status")):
        return None
    escs = [esc for esc in px4.ESCS if status.has(f"{esc}.esc_rpm")]
    by_motor = {
        int(whole(status.fields[name]).max()) - _MOTOR_1: esc
        for esc in escs
        if status.has(name := f"{esc}.actuator_function")
    }
    if all(motor in by_motor for motor in range(count)):
        escs = [by_motor[motor] for motor in range(count)]
    if len(escs) < count:
        return None
    time_s, speeds = status.track(*(f"{e}.esc_rpm" for e in escs[:count]), scale=RAD_S_PER_RPM)
    return Track(time_s, np.abs(speeds)) if speeds.any(axis=0).all() else None


def _wiring(parameters: Parameters) -> tuple[str, list[int]]:
    """Return the bank of outputs that drives the motors, and each motor's channel from 0."""
    banks: dict[str, dict[float, int]] = defaultdict(dict)
    for name, function in parameters.items():
        match = _FUNCTION.fullmatch(name)
        if match and 1 <= int(match[2]) <= MOST_ROTORS and not isinstance(function, str):
            banks[match[1]][function - _MOTOR_1] = int(match[2]) - 1
    for bank, channels in banks.items():
        count = next(motor for motor in range(MOST_ROTORS + 1) if motor not in channels)
        if count >= FEWEST_ROTORS and count >= sum(0 <= m < MOST_ROTORS for m in channels):
            return bank, [channels[motor] for motor in range(count)]
    return "PWM_MAIN", []


def _unit(values: Array) -> tuple[MotorUnit, float]:
    """Return the unit, and what is 1 in it. Outputs are in whatever their driver sends."""
    top, running = values.max(), values[values > 0.0]
    if top <= 1.01:
        return "fraction", 1.0
    if running.min() >= 700.0 and top <= 2300.0:
        return "pwm", 1.0
    return "fraction", _DSHOT_TOP if top <= 2047.0 else _DRONECAN_TOP


def _pwm_limits(
    parameters: Parameters, bank: str, channels: Sequence[int], flying: Array
) -> tuple[tuple[float, float], ...] | None:
    """Return the tightest limits that the commands in flight keep to.

    Before 1.14 a channel has limits of its own and of its bank, and start-up scripts chose.
    """
    limits = []
    for channel, commands in zip(channels, flying.T, strict=True):
        lows, highs = (
            [
                value
                for name in (f"{bank}_{end}{channel + 1}", f"{bank}_{end}", f"PWM_{end}")
                if isinstance(value := parameters.get(name), int | float) and value > 0
            ]
            for end in ("MIN", "MAX")
        )
        if len(commands):
            least, most = np.percentile(commands, [_STRAY_PERCENT, 100.0 - _STRAY_PERCENT])
            lows, highs = [v for v in lows if v <= least + 1], [v for v in highs if v >= most - 1]
        if not lows or not highs:
            return None
        limits.append((float(max(lows)), float(min(highs))))
    return tuple(limits)
