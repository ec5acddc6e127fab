"""Draw the picture of identify.md, and print its table: python docs/scripts/identify_figures.py."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from quat_control.tuning.identify.identify import AXES, identify

DOCS = Path(__file__).parents[1]
sys.path.append(str(DOCS.parent / "test"))
from support.identification import GUSTS, NOISY_LOOP, Flown, piloted  # noqa: E402

SEEDS = range(100, 103)
SLOW_LINK = {"imu.rate_hz": 100, "imu.jitter": 0.2, "delay_s": 0.02, "delay_jitter_s": 0.004}
FILTERS = {"filter.lowpass_hz": 30, "filter.notch_hz": [44, 0, 0]}


def draw() -> None:
    flight = Flown(plant={"inertia_scale": 1.5, **GUSTS})
    result = identify(flight, flight.vehicle)
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    panels = figure.subplots(3, sharex=True)
    for axis, panel in enumerate(panels):
        time_s, measured, modelled = result.left_out[axis]
        shown = (time_s > 8.0) & (time_s < 12.0)
        panel.plot(time_s[shown], measured[shown], color="0.7", linewidth=3, label="from the gyro")
        panel.plot(time_s[shown], modelled[shown], linewidth=1, label="from the motor commands")
        panel.set(ylabel=f"{AXES[axis]} (rad/s²)", xlim=(8, 12))
        panel.set_title(f"R² {result.fit_r2[axis]:.2f}", loc="right", fontsize=10, pad=2)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].legend(frameon=False, ncol=2, loc="lower left", bbox_to_anchor=(0, 0.95))
    panels[2].set_xlabel("time (s)")
    figure.savefig(DOCS / "images" / "identify_fit.png", dpi=100)


def flights(seed: int) -> Iterator[tuple[str, dict[str, Any]]]:
    rng = np.random.default_rng(seed)
    for scale in (0.5, 1.0, 2.0):
        yield "Inertia scales 0.5, 1 and 2", {"plant": {"inertia_scale": scale}}
    for scale in (0.5, 2.0):
        timing = {"lag_scale": rng.uniform(0.5, 1.5), "delay_s": rng.uniform(0.002, 0.016)}
        yield "Changed lag and delay", {"plant": {"inertia_scale": scale, **timing}}
    yield "Gusts", {"plant": GUSTS}
    yield "Ten times the gyro noise", {"plant": {"imu.gyro_noise_rad_s": 0.1}}
    yield "Vibration", {"plant": {"imu.vibration": "measured"}, "params": FILTERS}
    yield "Slow link", {"plant": SLOW_LINK}
    yield "No manoeuvre: attitude steps", {"scenario": piloted(seed)}
    yield "No manoeuvre: attitude steps, gusts", {"scenario": piloted(seed), "plant": GUSTS}
    yield "No manoeuvre: `demo`, gusts", {"scenario": "demo", "plant": GUSTS}
    yield "No manoeuvre: `hover`", {"scenario": "hover"}
    yield "No manoeuvre: `hover`, gusts", {"scenario": "hover", "plant": GUSTS}


def measure() -> None:
    rows: dict[str, list[Any]] = {}
    for seed in SEEDS:
        for vehicle in ("x500", "crazyflie"):
            for label, options in flights(seed):
                flight = Flown(vehicle=vehicle, seed=seed, **options)
                name = f"{label}, {vehicle}" if label == "Gusts" else label
                rows.setdefault(name, []).append(flight.errors(flight.identified()))
    print("| Flights | Axes given | Inertia | Lag plus delay | Within 2 sigma | Worst, in sigma |")
    for label, pairs in rows.items():
        errors, sigmas = np.abs(np.swapaxes(pairs, 0, 1))
        given = np.isfinite(errors)
        line = f"| {label} | {given[:, :3].sum()} of {given[:, :3].size} |"
        if given.any():
            scores = (errors / sigmas)[given]
            line += f" {np.nanmax(errors[:, :3]):.1%} | {1e3 * np.nanmax(errors[:, 5]):.1f} ms |"
            line += f" {np.mean(scores < 2.0):.0%} | {scores.max():.1f} |"
        print(line)


def measure_bias() -> None:
    noisy = [Flown(seed=seed, **NOISY_LOOP) for seed in SEEDS]
    ours = np.mean([flight.errors(flight.identified())[0][:2] for flight in noisy])
    plain = np.mean([flight.least_squares_errors()[:2] for flight in noisy])
    print(f"Mean error in roll and pitch: {ours:+.1%}; by least squares, {plain:+.1%}")


if __name__ == "__main__":
    draw()
    measure()
    measure_bias()
