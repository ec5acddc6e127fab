"""The 3D view."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot
from typing import Any

import numpy as np
import viser

from quat_control import rotations as rot
from quat_control.viewer import bodies
from quat_control.viewer.bodies import AXIS_COLOURS, Colour, Part
from quat_control.viewer.model import Viewer

_FIXED: Colour = (134, 142, 150)
_AMBER: Colour = (245, 159, 0)
_GHOST: Colour = (77, 171, 247)
_THRUST: Colour = (18, 184, 134)
_UP = (0.0, 0.0, 1.0)
_HOVER_ARROW = 0.4  # A thrust arrow's length at an even share of the weight.
_MOST_SHARES = 4.0  # It stops growing here.
_FULL = 0.99  # Of a rotor's greatest thrust.


class Scene:
    """viser sends a property only when it changes, so `draw` sets them all."""

    def __init__(self, scene: viser.SceneApi, viewer: Viewer) -> None:
        self._scene, self._viewer = scene, viewer
        scene.configure_environment_map(None)
        scene.configure_default_lights(False, cast_shadow=False)
        scene.add_light_ambient("/lights/all", intensity=1.5)
        scene.add_light_directional("/lights/key", intensity=2.0, position=(2.0, -1.0, 4.0))
        scene.add_light_directional("/lights/fill", intensity=0.6, position=(-2.0, 3.0, -1.0))

        self._fixed = self._node("/fixed")
        self._axes("/fixed", 1.55, 0.006, [_FIXED] * 3, ("X east", "Y north", "Z up"))
        scene.add_line_segments("/fixed/ground", _ground(), (215, 220, 226), thickness=0.005)
        self._body = self._node("/body")
        self._body_axes = self._node("/body/axes")
        self._axes("/body/axes", 1.15, 0.012, AXIS_COLOURS, "xyz")
        self._ghost = self._node("/setpoint")
        self._axis = self._arrow("/axis", -1.2, 1.35, 0.008, _AMBER)
        self._vector = self._arrow("/vector", 0.0, 1.3, 0.016, _AMBER)
        self._built: tuple[object, ...] = ()
        self._mesh: Part | None = None
        self._models: list[Any] = []
        self._thrusters: list[tuple[Any, Any]] = []

    def draw(self) -> None:
        viewer, settings = self._viewer, self._viewer.settings
        q, frame = viewer.explorer.q, viewer.frame
        wanted = (viewer.vehicle, settings.body, settings.major_axis, settings.proportions)
        if wanted != self._built or viewer.mesh is not self._mesh:
            self._built, self._mesh = wanted, viewer.mesh
            self._build()
        self._body.wxyz = q
        self._fixed.visible = settings.show_fixed_axes
        self._body_axes.visible = settings.show_body_axes
        axis, angle = rot.to_axis_angle(q)
        _point(self._axis, axis, settings.show_rotation_axis and angle > 1e-6)
        _point(self._vector, viewer.vector_seen[0], settings.show_vector)
        self._vector.colors = np.array(settings.vector_colour, np.uint8)
        self._ghost.visible = bool(frame and frame.target_wxyz)
        if frame and frame.target_wxyz:
            self._ghost.wxyz = frame.target_wxyz
        self._draw_thrusters(*((frame.thrusts_n, frame.joints_rad) if frame else ((), ())))

    def _draw_thrusters(self, thrusts_n: Sequence[float], joints_rad: Sequence[float]) -> None:
        vehicle = self._viewer.vehicle
        turns = bodies.thruster_turns(vehicle, joints_rad)
        even_n = vehicle.weight_n / len(vehicle.rotors)
        for number, (mount, arrow) in enumerate(self._thrusters):
            mount.wxyz = turns[number]
            thrust_n = thrusts_n[number] if thrusts_n else 0.0
            share = round(min(thrust_n / even_n, _MOST_SHARES), 2)
            arrow.visible = share > 0.0
            if share > 0.0:
                coefficient = vehicle.thrust_coefficients_n_s2[number]
                at_limit = thrust_n >= _FULL * coefficient * vehicle.motors.max_speed_rad_s**2
                arrow.scale = (1.0, 1.0, share)
                arrow.colors = np.array(AXIS_COLOURS[0] if at_limit else _THRUST, np.uint8)

    def _build(self) -> None:
        viewer, settings, vehicle = self._viewer, self._viewer.settings, self._viewer.vehicle
        for model in self._models:
            model.remove()
        self._models = [self._node("/body/model"), self._node("/setpoint/model")]
        self._thrusters, hubs = [], bodies.hubs(vehicle)
        outline = bodies.airframe(vehicle)
        if viewer.mesh:
            self._add("/body/model", [viewer.mesh])
        elif settings.body != "vehicle":
            parts = bodies.shape(settings.body, settings.major_axis, settings.proportions)
            self._add("/body/model", parts)
        else:
            self._add("/body/model", outline)
        for number, hub in enumerate(hubs):
            name, parts = f"/body/model/rotor_{number}", bodies.thruster(vehicle, number)
            mount = self._scene.add_frame(name, show_axes=False, position=hub)
            if settings.body == "vehicle" and not viewer.mesh:
                self._add(name, parts)
            arrow = self._arrow(f"{name}/thrust", 0.0, _HOVER_ARROW, 0.016, _THRUST)
            arrow.position = (0.0, 0.0, 0.07)
            self._thrusters.append((mount, arrow))
            outline += [
                bodies.mounted(part, hub, vehicle.rotors[number].direction) for part in parts
            ]
        self._add("/setpoint/model", [bodies.joined(outline, _GHOST, 0.25)])

    def _add(self, parent: str, parts: Sequence[Part]) -> None:
        for number, part in enumerate(parts):
            self._scene.add_mesh_simple(
                f"{parent}/part_{number}",
                part.vertices,
                part.faces,
                color=part.colour,
                opacity=part.opacity,
                flat_shading=True,
                side="front" if part.opacity else "double",
                cast_shadow=False,
                receive_shadow=False,
            )

    def _node(self, name: str) -> Any:
        return self._scene.add_frame(name, show_axes=False)

    def _axes(
        self,
        name: str,
        length: float,
        radius: float,
        colours: Sequence[Colour],
        text: Sequence[str],
    ) -> None:
        tips = length * np.eye(3)
        self._scene.add_arrows(
            f"{name}/arrows",
            np.stack([0.0 * tips, tips], axis=1),
            np.array(colours, np.uint8),
            shaft_radius=radius,
            head_radius=0.02 + 1.5 * radius,
            head_length=0.1,
        )
        for tip, words in zip(tips, text, strict=True):
            place = tip * (1.0 + 0.11 / length)
            self._scene.add_label(f"{name}/{words}", words, position=place, anchor="center-center")

    def _arrow(self, name: str, start: float, end: float, radius: float, colour: Colour) -> Any:
        """Along z."""
        return self._scene.add_arrows(
            name,
            np.array([[(0.0, 0.0, start), (0.0, 0.0, end)]]),
            colour,
            shaft_radius=radius,
            head_radius=0.02 + 1.5 * radius,
            head_length=0.1,
            visible=False,
        )


def _point(arrow: Any, direction: Sequence[float], wanted: bool) -> None:
    arrow.visible = visible = wanted and hypot(*direction) > 1e-11
    if visible:
        arrow.wxyz = rot.between(_UP, direction)


def _ground() -> Any:
    """Rings in the level plane, as pairs of points."""
    turn = np.linspace(0.0, 2.0 * np.pi, 73)
    circle = np.c_[np.cos(turn), np.sin(turn), 0.0 * turn]
    return np.vstack([r * np.stack([circle[:-1], circle[1:]], axis=1) for r in (0.5, 1.0, 1.5)])
