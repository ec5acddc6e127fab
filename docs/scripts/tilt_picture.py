"""Draw the strip of the pitch turn: python docs/scripts/tilt_picture.py."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from quat_control import sim
from quat_control.rotations.floats import ZERO, multiply, rotate
from quat_control.state import Output
from quat_control.tiltrotor import joint_rotation, thruster_positions
from quat_control.vehicle import load_vehicle


def main() -> None:
    vehicle, results = load_vehicle("tiltrotor"), []
    sim.run("pitch-turn", listeners=[lambda _, result: results.append(result)])
    outputs = [result for result in results if isinstance(result, Output)]
    figure = Figure(figsize=(11, 1.9))
    figure.subplots_adjust(0, 0, 1, 1, 0, 0)
    rim = [(0.09 * np.cos(a), 0.09 * np.sin(a), 0.0) for a in np.linspace(0, 2 * np.pi, 30)]
    for index, time_s in enumerate((1.5, 3.5, 4.8, 6.2, 7.5, 10.2, 13.5)):
        output = min(outputs, key=lambda output: abs(output.time_s - time_s))
        q, angles = output.orientation_wxyz, output.joints_rad
        axes = figure.add_subplot(1, 7, index + 1, projection="3d", computed_zorder=False)
        for rotor, hub in enumerate(thruster_positions(vehicle, ZERO, q)):
            joints = joint_rotation(*angles[2 * rotor : 2 * rotor + 2], vehicle.outer_axes[rotor])
            turn = multiply(q, joints)
            colour = "#d9483b" if vehicle.rotors[rotor].position_m[0] > 0 else "#6b7785"
            axes.plot(*np.transpose([ZERO, hub]), color=colour, lw=2.5)
            disc = [np.add(hub, rotate(turn, point)) for point in rim]
            axes.add_collection3d(Poly3DCollection([disc], facecolor=colour, alpha=0.35))
            thrust = rotate(turn, (0.0, 0.0, 0.05 * output.thrusts_n[rotor]))
            axes.quiver(*hub, *thrust, color="#1f9d55", lw=1.4)
        axes.set(xlim=(-0.25, 0.25), ylim=(-0.25, 0.25), zlim=(-0.22, 0.28))
        axes.set_box_aspect((1, 1, 1), zoom=1.15)
        axes.view_init(18, -68)
        axes.set_axis_off()
        axes.text2D(0.5, -0.04, f"{time_s - 1.5:.1f} s", transform=axes.transAxes, ha="center")
    figure.savefig(Path(__file__).parents[1] / "images" / "pitch-turn.png", dpi=90)


if __name__ == "__main__":
    main()
