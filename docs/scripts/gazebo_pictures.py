"""Draw the pictures of gazebo.md. Run it with Python, after `make test-gazebo`."""

from __future__ import annotations

import base64
import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from math import atan2, hypot
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from quat_control import sim
from quat_control.control import Dispatcher
from quat_control.sim.gazebo import sdf
from quat_control.sim.gazebo.plant import GazeboPlant
from quat_control.sim.gazebo.world import World
from quat_control.sim.runner import Flight
from quat_control.vehicle import load_vehicle

DOCS = Path(__file__).parents[1]
SHOT_AT_S, SIZE = 7.2, (1600, 800)


def draw_step() -> None:
    sys.path.append(str(DOCS.parent / "test"))
    from support.gazebo import rise_time_s, roll_step

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot([-0.1, 0, 0, 1], [0, 0, 30, 30], color="0.6", linewidth=1, label="command")
    for plant, name, style in (("builtin", "our simulator", "-"), ("gazebo", "Gazebo", "--")):
        with tempfile.TemporaryDirectory() as folder:
            time_s, roll_deg = roll_step(Path(folder), plant)
        label = f"{name}: rises in {1000 * rise_time_s(time_s, roll_deg):.0f} ms"
        axes.plot(time_s, roll_deg, style, linewidth=2, label=label)
    axes.set(xlim=(-0.1, 1), xlabel="time (s)", ylabel="roll (deg)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(DOCS / "images" / "gazebo_step.png", dpi=100)


def draw_flight() -> None:
    vehicle, scenario = load_vehicle(), sim.load_scenario("figure8")
    history = sim.run(scenario).history  # Says where to put the camera.
    subject = history.position_m[np.searchsorted(history.time_s, SHOT_AT_S)]
    eye = np.add(subject, (1.7, -0.75, 0.6))
    x, y, z = np.add(subject, (0.0, 0.0, -0.12)) - eye

    def dress(root: Element) -> None:
        sdf.add_system(root[0], "Sensors", render_engine="ogre2")
        link = sdf.add(sdf.add(root[0], "model", {"name": "set"}, static=1), "link", {"name": "a"})
        for point in history.target_position_m[(history.time_s > 7) & (history.time_s < 14.85)][
            ::15
        ]:
            sdf.add_visual(link, (*point, 0, 0, 0), (1, 0.75, 0.1, 1), sphere={"radius": 0.012})
        sdf.add(
            link,
            "sensor",
            {"name": "camera", "type": "camera"},
            pose=(*eye, 0, atan2(-z, hypot(x, y)), atan2(y, x)),
            topic="/camera",
            update_rate=250,
            camera={"horizontal_fov": 1.3, "image": {"width": SIZE[0], "height": SIZE[1]}},
        )

    params = scenario.plant_params(vehicle, {})
    flight = Flight(scenario, Dispatcher(vehicle, scenario.controller_params(vehicle, {})), params)
    with closing(World(vehicle, params, dress=dress)) as world, tempfile.TemporaryFile() as file:
        flight.plant = GazeboPlant(world)
        while flight.plant.truth.time_s < SHOT_AT_S:
            flight.step()
        gz, _, environment = world.server.installation
        command = [gz, "topic", "-e", "-n", "1", "--json-output", "-t", "/camera"]
        with subprocess.Popen(command, env=environment, stdout=file) as listener:
            while listener.poll() is None:
                time.sleep(0.5)
                flight.step()
        file.seek(0)
        pixels = base64.b64decode(json.loads(file.readline())["data"])
    image = Image.frombytes("RGB", SIZE, pixels).reduce(2)
    image.save(DOCS / "images" / "gazebo_flight.png", optimize=True)


if __name__ == "__main__":
    draw_flight()
    draw_step()
