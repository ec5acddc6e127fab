"""A tuning as a parameter file, as a table, as JSON and as a before-and-after page."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quat_control.control.actuation.survival import describe_survival, outcomes
from quat_control.files.paramfile import format_value
from quat_control.sim import parse_scenario, run
from quat_control.tuning.tune.figures import Figures, PositionFigures
from quat_control.tuning.tune.measures import LOAD_SHARE
from quat_control.tuning.tune.objective import Goal
from quat_control.tuning.tune.tune import Tuning, flight_values

_SHOWCASE = """
duration_s: 9
start: {{position_m: [0, 0, 100]}}
events:
  - {{at_s: 0.1, attitude: {{rpy_deg: [0, 0, 0]}}}}
  - {{at_s: 0.1, request: arm}}
  - {{at_s: 1, attitude: {{rpy_deg: [30, 0, 0]}}}}
  - {{at_s: 2.5, attitude: {{rpy_deg: [0, 0, 0]}}}}
  - {{at_s: 4, attitude: {{rpy_deg: [0, 0, 30]}}}}
  - {{at_s: 6.5, disturb: {{torque_rad_s2: [{:f}, {:f}, {:f}]}}}}
"""


def param_file(tuning: Tuning, given: Mapping[str, Any]) -> str:
    """Write what was tuned, and `given`: the vehicle and the settings that the gains count on."""
    plant, goal = tuning.plant, tuning.goal
    heading = [
        f"From `quat-control tune`, for {plant.imu.rate_hz:g} Hz and {1e3 * plant.delay_s:g} ms of "
        f"delay, with seed {tuning.seed}. Limits: motor noise {goal.noise_percent:g}% of hover "
        f"speed, delay margin {1e3 * goal.delay_margin_s:g} ms, gain margin {goal.gain_margin:g}. "
        "These gains were tuned in simulation, and are only as good as the vehicle file.",
        *(f"FAILED: {problem}." for problem in tuning.problems),
        *(f"Next: {step}." for step in tuning.next_steps),
    ]
    lines = [
        f"# {line}" for text in heading for line in textwrap.wrap(text, 98, break_on_hyphens=False)
    ]
    lines += ["/**:", "  ros__parameters:"]
    groups: dict[str, list[str]] = {}
    for name, value in {**tuning.tuned, **_others(tuning, given)}.items():
        group, _, leaf = name.rpartition(".")
        groups.setdefault(group, []).append(f"{leaf}: {_yaml(value)}")
    lines += [f"    {entry}" for entry in groups.pop("", [])]
    for group, entries in groups.items():
        lines += [f"    {group}:", *(f"      {entry}" for entry in entries)]
    return "\n".join(lines) + "\n"


def _others(tuning: Tuning, given: Mapping[str, Any]) -> dict[str, Any]:
    tuned = tuning.tuned
    return {name: value for name, value in given.items() if name not in tuned}


def _yaml(value: Any) -> str:
    """Text is quoted on one line, and numbers keep all their figures."""
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    if isinstance(value, float) and "e" not in repr(value):
        return repr(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else format_value(value)


def as_dict(tuning: Tuning) -> dict[str, Any]:
    def side(figures: Figures) -> dict[str, Any]:
        axes = {
            name: {
                **response._asdict(),
                "delay_margin_s": margins.delay_s,
                "gain_margin_up": margins.gain_up,
                "gain_margin_down": margins.gain_down,
            }
            for name, (response, margins) in figures.axes.items()
        }
        passed = {name: not failures for name, failures in figures.scenarios.items()}
        return {
            **axes,
            "position": figures.position and _position_dict(figures.position),
            "noise_percent": figures.noise_percent,
            "scenarios": passed,
        }

    limits = (
        "noise_percent",
        "delay_margin_s",
        "gain_margin",
        "hold_noise_percent",
        "hold_delay_margin_s",
        "mass_margin",
    )
    return {
        "vehicle": tuning.vehicle.name,
        "rate_hz": tuning.plant.imu.rate_hz,
        "delay_s": tuning.plant.delay_s,
        "seed": tuning.seed,
        "passed": not tuning.problems,
        "problems": tuning.problems,
        "next_steps": tuning.next_steps,
        "notes": tuning.notes,
        "rotor_loss": [outcome.value for outcome in outcomes(tuning.vehicle, tuning.after.params)],
        "limits": {name: getattr(tuning.goal, name) for name in limits},
        "before": side(tuning.before),
        "after": side(tuning.after),
        "params": tuning.tuned,
    }


def _position_dict(figures: PositionFigures) -> dict[str, Any]:
    response, margins = figures
    return {
        **response._asdict(),
        "delay_margin_s": margins.delay_s,
        "mass_margin": margins.mass,
        "stable_on_pose": margins.on_pose,
        "stable_without_accelerometer": margins.without_accelerometer,
    }


def as_text(tuning: Tuning) -> str:
    plant, verdict = tuning.plant, "FAILED" if tuning.problems else "passed"
    before, after = _table(tuning, tuning.before), _table(tuning, tuning.after)
    width = max(map(len, before))
    link = f"{plant.imu.rate_hz:g} Hz, {1e3 * plant.delay_s:g} ms of delay, seed {tuning.seed}"
    lines = [
        f"tuning of {tuning.vehicle.name}: {verdict} ({link})",
        f"{'':{width}}  {'before':>11}  {'after':>11}",
        *(f"{label:{width}}  {before[label]:>11}  {after[label]:>11}" for label in before),
        describe_survival(tuning.vehicle, tuning.after.params),
        *(f"note: {note}" for note in tuning.notes),
        *(f"FAIL  {problem}" for problem in tuning.problems),
        *(f"next: {step}" for step in tuning.next_steps),
    ]
    return "\n  ".join(lines)


def _table(tuning: Tuning, figures: Figures) -> dict[str, str]:
    goal, rows = tuning.goal, {}
    for name, (response, margins) in figures.axes.items():
        values = {
            "30 deg step, settling, s": response.step_settling_s,
            "sudden load, peak, deg": response.load_peak_deg,
            "sudden load, IAE, deg s": response.load_iae_deg_s,
            "gusts, rms, deg": response.gust_rms_deg,
            f"delay margin, ms (at least {1e3 * goal.delay_margin_s:g})": 1e3 * margins.delay_s,
            f"gain margin (at least {goal.gain_margin:g})": min(margins.gain_up, margins.gain_down),
        }
        for label, value in values.items():
            rows[f"{name}: {label}"] = f"{value:.3g}" if margins.gain_up else "unstable"
    label = f"motor noise, % of hover (at most {goal.noise_percent:g})"
    rows[label] = f"{figures.noise_percent:.3g}"
    if tuning.plant.odometry.source != "none":
        rows |= _position_rows(figures.position, goal)
    for name, failures in figures.scenarios.items():
        rows[f"scenario {name}"] = "FAILS" if failures else "passes"
    return rows


def _position_rows(figures: PositionFigures | None, goal: Goal) -> dict[str, str]:
    labels = [
        "sideways push, peak, m",
        "dropped load, peak, m",
        f"delay margin, ms (at least {1e3 * goal.hold_delay_margin_s:g})",
        f"mass margin (at least {goal.mass_margin:g})",
        f"motor noise, % (at most {goal.hold_noise_percent:g})",
        "on pose alone",
        "without the accelerometer",
    ]
    cells = ["unstable"] * len(labels)
    if figures and figures.margins.mass:
        response, (delay_s, mass, *checks) = figures
        sizes = response.push_peak_m, response.drop_peak_m, 1e3 * delay_s, mass
        cells = [f"{size:.3g}" for size in (*sizes, response.noise_percent)]
        cells += ["stable" if stable else "unstable" for stable in checks]
    return {f"position: {label}": cell for label, cell in zip(labels, cells, strict=True)}


def write_page(tuning: Tuning, path: str | Path) -> None:
    """Fly a roll, a turn and a sudden load with the old gains and the new, and overlay the two."""
    from quat_control.analysis.report import write_report  # Slow to import.
    from quat_control.analysis.trace import Trace

    vehicle, traces = tuning.vehicle, []
    roll, pitch, yaw = (LOAD_SHARE * authority for authority in vehicle.authority_rad_s2)
    load = (min(max(value, -100.0), 100.0) for value in (0.8 * roll, -0.6 * pitch, yaw))
    scenario = parse_scenario(_SHOWCASE.format(*load))
    for label, figures in (("before", tuning.before), ("after", tuning.after)):
        trace = Trace(f"{vehicle.name} {label}", vehicle=vehicle)
        values = flight_values(figures.params)
        trace.recorded_settings = figures.params.values()
        run(scenario, vehicle, values, tuning.plant.values(), tuning.seed, [trace])
        trace.summary = dict(_table(tuning, figures))
        traces.append(trace)
    survival = describe_survival(vehicle, tuning.after.params)
    traces[-1].summary["warnings"] = [*tuning.problems, *tuning.next_steps, *tuning.notes, survival]
    write_report(traces, path)
