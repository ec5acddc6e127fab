"""The Explore tab: linked angles, quaternion and matrix; the vector; the animation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from quat_control import rotations as rot
from quat_control.rotations.forms import Form
from quat_control.viewer.explorer import angle_names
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
        _group(ui, "Angles", lambda: Form.named(f"euler:{explorer.order}"))
        _note(ui, "angles")
    with ui.section("Quaternion"):
        for place in range(4):
            _component_slider(ui, place)
        _group(ui, "w x y z", lambda: Form.named("wxyz"))
        _note(ui, "quaternion")
    with ui.section("Matrix"):
        ui.choice("Kind", "matrix", words.MATRICES)
        rows = _group(ui, "Rows", lambda: Form.named(viewer.settings.matrix), multiline=True)
        actions = {
            "Repair matrix": lambda: viewer.repair(Form.named(viewer.settings.matrix), rows.value),
            "Reset attitude": lambda: viewer.by_hand().set_quaternion(rot.IDENTITY),
        }
        ui.buttons("", actions)
        _note(ui, "matrix")
    with ui.section("Vector", expanded=viewer.settings.show_vector):
        ui.setting(gui.add_checkbox("Show vector", False), "show_vector")
        ui.choice("Tied to", "vector_frame", {"body": "rotating frame", "world": "fixed frame"})
        ui.vector_setting("Vector", "vector_value", "x, y and z, in the frame that it is tied to.")
        ui.link(
            gui.add_rgb("Colour", (0, 0, 0)),
            lambda: tuple(map(round, viewer.settings.vector_colour)),
            lambda colour: viewer.change(vector_colour=colour),
        )
    with ui.section("Animation", expanded=False):
        hint = "Degrees a second, for each angle in the order of the sliders."
        ui.vector_setting("Speeds", "speeds", hint)
        ui.choice("Motion", "motion", {"continuous": "continuous", "bouncing": "bouncing"})
        animate = gui.add_checkbox("Animate", False)
        _lockable(ui, ui.link(animate, lambda: viewer.animation is not None, viewer.animate))


def _angle_slider(ui: Controls, place: int) -> None:
    viewer, explorer = ui.viewer, ui.viewer.explorer
    box, slider = ui.number(
        "",
        lambda: round(explorer.angles[place], min(viewer.settings.decimals, _ANGLE_DECIMALS)) + 0.0,
        lambda angle: viewer.by_hand().set_angle(place, angle),
        explorer.hold,
        slider={"min": -180.0, "max": 180.0, "step": 1.0},
    )
    ui.follow(box, label=lambda: angle_names(explorer.order)[place])
    ui.follow(slider, min=lambda: explorer.limits[place][0], max=lambda: explorer.limits[place][1])
    _lockable(ui, [box, slider])


def _component_slider(ui: Controls, place: int) -> None:
    viewer, explorer = ui.viewer, ui.viewer.explorer
    pair = ui.number(
        "wxyz"[place],
        lambda: round(explorer.q[place], min(viewer.settings.decimals, _COMPONENT_DECIMALS)) + 0.0,
        lambda value: viewer.by_hand().set_component(place, value),
        explorer.hold,
        slider={"min": -1.0, "max": 1.0, "step": 0.01, "marks": ()},
    )
    _lockable(ui, pair)


def _group(ui: Controls, label: str, form: Callable[[], Form], multiline: bool = False) -> Any:
    viewer = ui.viewer
    box = ui.box(
        label,
        lambda: viewer.group_text(form()),
        lambda text: viewer.type_group(form(), text),
        viewer.explorer.hold,
        multiline=multiline,
        hint=_PASTE_HINT,
    )
    return _lockable(ui, box)


def _note(ui: Controls, kind: str) -> None:
    ui.html(lambda: [markup.note(ui.viewer.explorer.notes.get(kind, ""), "warning")])


def _lockable(ui: Controls, handle: Any) -> Any:
    ui.follow(handle, disabled=lambda: bool(ui.viewer.lock))
    return handle
