"""The Convert tab."""

from __future__ import annotations

from functools import partial

from quat_control.rotations.forms import Form
from quat_control.viewer.converter import OPERATIONS, kind_of
from quat_control.viewer.explorer import angle_names
from quat_control.viewer.model import Viewer
from quat_control.viewer.page import markup, words
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.page.markup import Html
from quat_control.viewer.settings import UNITS

_UNITS = {unit: unit for unit in UNITS}


def build(ui: Controls) -> None:
    viewer, gui, converter = ui.viewer, ui.gui, ui.viewer.converter
    with ui.section("Input"):
        ui.choice("From", "from_form", words.FORMS)
        order = ui.choice("From order", "from_order", words.ORDERS, words.ORDER_HINT)
        ui.follow(order, visible=lambda: converter.source.order is not None)
        unit = ui.choice("From unit", "unit", _UNITS)
        ui.follow(unit, visible=lambda: bool(converter.source.angles))
        hint = "Type or paste the whole group: a list, a numpy array, or a ROS message."
        ui.link(
            gui.add_text("Numbers", "", multiline=True, hint=hint),
            lambda: converter.text,
            partial(setattr, converter, "text"),
        )
        for kind, operations in OPERATIONS.items():
            group = ui.buttons("", {name: partial(converter.apply, name) for name in operations})
            ui.follow(group, visible=lambda kind=kind: kind_of(converter.source) == kind)  # type: ignore[misc]
        hint = "The largest error of a typed matrix: the Frobenius norm of R'R - I."
        tolerance = ui.number_setting("Tolerance", "tolerance", hint=hint)
        ui.follow(tolerance, visible=lambda: converter.source.size == 9)
        ui.html(lambda: _verdict(viewer))
        repair = ui.button("Repair", partial(converter.apply, "Orthonormalise"), color="orange")
        ui.follow(repair, visible=lambda: converter.result.repairable)
    with ui.section("Result"):
        ui.choice("To", "to_form", words.FORMS)
        order = ui.choice("To order", "to_order", words.ORDERS, words.ORDER_HINT)
        ui.follow(order, visible=lambda: converter.target.order is not None)
        unit = ui.choice("To unit", "to_unit", _UNITS)
        ui.follow(unit, visible=lambda: bool(converter.target.angles))
        ui.html(lambda: _between(viewer))
        ui.html(lambda: _result(viewer))
        actions = {
            "Swap": viewer.swap_forms,
            "Show in 3D": lambda: viewer.by_hand().set_quaternion(converter.rotation()),
            "Take from 3D": lambda: converter.put(viewer.explorer.q),
        }
        ui.buttons("", actions)


def _names(form: Form) -> list[str]:
    if form.order:
        return angle_names(form.order)
    return [] if form.size == 9 else [label.split("_")[-1].lstrip("q") for label in form.labels]


def _verdict(viewer: Viewer) -> list[Html]:
    result, error = viewer.converter.result, viewer.converter.result.matrix_error
    expected = ", ".join(_names(viewer.converter.source)) or "three rows of three"
    measured = "" if error is None else f"{error:.3g}"
    return [
        markup.facts([("Expected", expected), ("Matrix error", measured)]),
        markup.note(result.problem, "error"),
        *(markup.note(note, "warning") for note in result.notes),
    ]


def _between(viewer: Viewer) -> list[Html]:
    q, decimals = viewer.converter.result.q, viewer.settings.decimals
    if q is None or viewer.converter.target.name == "wxyz":
        return []
    return [markup.numbers("between", "The quaternion in between", q, decimals, "wxyz")]


def _result(viewer: Viewer) -> list[Html]:
    result, target, settings = viewer.converter.result, viewer.converter.target, viewer.settings
    if result.q is None:
        return [markup.note("There is no result until the input is a rotation.")]
    title = f"{words.FORMS[settings.to_form]} {target.order or ''}".strip()
    title += f", {settings.to_unit}" if target.angles else ""
    pieces = [markup.numbers("result", title, result.values, settings.decimals, _names(target))]
    if result.gimbal_lock:
        pieces.append(markup.light("Gimbal lock: the outer angles are not unique", "red"))
    return pieces
