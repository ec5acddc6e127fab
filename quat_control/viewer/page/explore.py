"""The Explore tab: linked angles, quaternion and matrix; the vector; the animation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from quat_control import rotations as rot
from quat_control.rotations.forms import Form
from quat_control.viewer.explorer import angle_names
from quat_control.viewer.groups import write_group
from quat_control.viewer.page import markup, words
from quat_control.viewer.page.controls import Controls

_PASTE_HINT = "Type or paste the whole group. Brackets, commas and labels are fine."
_ANGLE_DECIMALS, _COMPONENT_DECIMALS = 3, 5  # What fits beside a slider.


def build(ui: Controls) -> None:
    viewer, gui = ui.viewer, ui.gui
    explorer = viewer.explorer
    ui.html(
        lambda: [markup.note(viewer.lock and f"Input is locked while {viewer.lock}.", "warning")]
    )
    with ui.section("Euler angles, in degrees"):
        ui.choice("Order", "order", words.ORDERS, words.ORDER_HINT)
        keeps = {"rotation": "keeps the rotation", "angles": "keeps the angles"}
        ui.choice("A new order", "keep", keeps)
        for place in range(3):
            _angle_slider(ui, place)
        with ui.form():
            _group(ui, "Angles", lambda: Form.named(f"euler:{explorer.order}"))
    with ui.section("Quaternion"):
        for place in range(4):
            _component_slider(ui, place)
        with ui.form():
            _group(ui, "w x y z", lambda: Form.named("wxyz"))
    with ui.section("Matrix"):
        ui.choice("Kind", "matrix", words.MATRICES)
        rows = _group(ui, "Rows", lambda: Form.named(viewer.settings.matrix), multiline=True)
        actions = {
            "Repair matrix": lambda: viewer.repair(Form.named(viewer.settings.matrix), rows.value),
            "Reset attitude": lambda: viewer.by_hand().set_quaternion(rot.IDENTITY),
        }
        ui.buttons("", actions)
    with ui.section("Vector", expanded=viewer.settings.show_vector):
        ui.setting(gui.add_checkbox("Show vector", False), "show_vector")
        ui.choice("Tied to", "vector_frame", {"body": "rotating frame", "world": "fixed frame"})
        value = ui.setting(gui.add_vector3("Vector", (0.0, 0.0, 0.0), step=0.1), "vector_value")
        value.precision = 6
        ui.link(
            gui.add_rgb("Colour", (0, 0, 0)),
            lambda: tuple(map(round, viewer.settings.vector_colour)),
            lambda colour: viewer.change(vector_colour=colour),
        )
    with ui.section("Animation", expanded=False):
        hint = "Degrees a second, for each angle in the order of the sliders."
        speeds = gui.add_vector3("Speeds", (0.0, 0.0, 0.0), step=5.0, hint=hint)
        ui.setting(speeds, "speeds").precision = 2
        ui.choice("Motion", "motion", {"continuous": "continuous", "bouncing": "bouncing"})
        animate = gui.add_checkbox("Animate", False)
        _lockable(ui, ui.link(animate, lambda: viewer.animation is not None, viewer.animate))


def _angle_slider(ui: Controls, place: int) -> None:
    viewer, explorer = ui.viewer, ui.viewer.explorer
    slider = ui.gui.add_slider("", -180.0, 180.0, 1.0, 0.0)
    slider.precision = _ANGLE_DECIMALS
    ui.follow(
        slider,
        label=lambda: angle_names(explorer.order)[place],
        min=lambda: explorer.limits[place][0],
        max=lambda: explorer.limits[place][1],
    )
    ui.link(
        _lockable(ui, slider),
        lambda: round(explorer.angles[place], min(viewer.settings.decimals, _ANGLE_DECIMALS)) + 0.0,
        lambda angle: viewer.by_hand().set_angle(place, angle),
    )


def _component_slider(ui: Controls, place: int) -> None:
    viewer, explorer = ui.viewer, ui.viewer.explorer
    slider = ui.gui.add_slider("wxyz"[place], -1.0, 1.0, 0.01, 0.0, marks=())
    slider.precision = _COMPONENT_DECIMALS
    ui.link(
        _lockable(ui, slider),
        lambda: round(explorer.q[place], min(viewer.settings.decimals, _COMPONENT_DECIMALS)) + 0.0,
        lambda value: viewer.by_hand().set_component(place, value),
    )


def _group(ui: Controls, label: str, form: Callable[[], Form], multiline: bool = False) -> Any:
    viewer, explorer = ui.viewer, ui.viewer.explorer

    def read() -> str:
        values = explorer.angles if form().order else form().write(explorer.q)
        return write_group(values, viewer.settings.decimals)

    field = ui.gui.add_text(label, "", multiline=multiline, hint=_PASTE_HINT)
    return ui.link(_lockable(ui, field), read, lambda text: viewer.type_group(form(), text))


def _lockable(ui: Controls, handle: Any) -> Any:
    ui.follow(handle, disabled=lambda: bool(ui.viewer.lock))
    return handle
