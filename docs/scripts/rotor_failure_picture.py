"""Draw a racer that loses a rotor and lands: python docs/scripts/rotor_failure_picture.py."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from quat_control import sim
from quat_control.files import presets
from quat_control.rotations.floats import rotate
from quat_control.sim.scenario.history import History
from quat_control.vehicle import load_vehicle

DEAD = 0  # The rotor that seed 0 picks.
RED, BLUE, GREY = "#d9483b", "#1f77b4", "#52606d"
RACER = load_vehicle("racer")
_ELEVATION_RAD, _DISC_M, _FRAME_M = 0.4, 0.063, 0.55


def draw_racer(axes: Any, q: Any, across_m: float) -> None:
    """Draw it from the side and a little above."""

    def seen(points: Any) -> Any:
        x, y, z = np.transpose([rotate(tuple(q), point) for point in points])
        return across_m + x, z * np.cos(_ELEVATION_RAD) + y * np.sin(_ELEVATION_RAD)

    rim = [(np.cos(a), np.sin(a), 0.0) for a in np.linspace(0.0, 2.0 * np.pi, 40)]
    for rotor, hub in enumerate(RACER.arms_m):
        axes.plot(*seen([(0.0, 0.0, 0.0), hub]), color=GREY, lw=2.5)
        colour = RED if rotor == DEAD else BLUE
        axes.fill(*seen(hub + _DISC_M * np.array(rim)), color=colour, alpha=0.45, lw=0)


def draw_strip(axes: Any, flown: History, down_s: float) -> None:
    moments = {
        0.0: "the red rotor dies",
        0.12: "it tips",
        0.34: "it spins up",
        0.65: "it rights itself",
        2.0: "it descends",
        down_s + 0.4: "the motors are off",
    }
    for frame, (after_s, words) in enumerate(moments.items()):
        row = np.searchsorted(flown.time_s, flown.injected_s + after_s)
        draw_racer(axes, flown.orientation_wxyz[row], frame * _FRAME_M)
        axes.text(frame * _FRAME_M, -0.17, f"{after_s:.2g} s: {words}", ha="center", va="top")
    axes.set(aspect="equal", ylim=(-0.24, 0.17), xlim=(-0.3, 5 * _FRAME_M + 0.3))
    axes.set_axis_off()


def main() -> None:
    text = presets.find("scenario", "dead-rotor").read_text().replace("0, 0, 10", "0, 0, 3")
    flown = sim.run(sim.parse_scenario(text)).history
    time_s = flown.time_s - flown.injected_s
    down_s = time_s[flown.on_ground > 0][0]
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    curves = {
        "height (m)": flown.position_m[:, 2],
        "tilt (deg)": flown.measure("tilt_deg"),
        "spin (rad/s)": abs(flown.rate_rad_s[:, 2]),
    }
    axes = figure.subplot_mosaic([["strip"] * 3, list(curves)], height_ratios=(1, 1.05))
    draw_strip(axes["strip"], flown, down_s)
    for label, values in curves.items():
        axes[label].axvline(0.0, color=RED, lw=0.8)
        axes[label].plot(time_s, values, color=BLUE)
        axes[label].set(xlabel="time since the failure (s)", ylabel=label, xlim=(-1, time_s[-1]))
        axes[label].spines[["top", "right"]].set_visible(False)
    figure.savefig(Path(__file__).parents[1] / "images" / "dead-rotor.png", dpi=90)


if __name__ == "__main__":
    main()
