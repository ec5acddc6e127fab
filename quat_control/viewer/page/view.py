"""The View tab: what is drawn, and the settings as a whole."""

from __future__ import annotations

from typing import Any

from quat_control.viewer import meshes
from quat_control.viewer.page import markup
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.settings import BODIES

_OWN = "your mesh"


def build(ui: Controls) -> None:
    viewer, gui = ui.viewer, ui.gui

    def choose(body: str) -> None:
        if body != _OWN:
            viewer.choose_body(body)

    def upload(file: Any) -> None:
        viewer.open_mesh(file.name, file.content)

    def is_shape() -> bool:
        return viewer.mesh is None and viewer.settings.body != "vehicle"

    with ui.section("Body"):
        body = gui.add_dropdown("Body", BODIES)
        ui.follow(body, options=lambda: (*BODIES, _OWN) if viewer.mesh else BODIES)
        ui.link(body, lambda: _OWN if viewer.mesh else viewer.settings.body, choose)
        axis = ui.choice("Major axis", "major_axis", {name: name for name in "xyz"})
        hint = "Along the major axis, and then the other two."
        sizes = ui.vector_setting("Proportions", "proportions", hint)
        ui.follow(axis, visible=is_shape)
        ui.follow(sizes, visible=is_shape)
        button = gui.add_upload_button(
            "Open a mesh",
            mime_type=",".join(f".{kind}" for kind in meshes.KINDS),
            hint=f"{', '.join(meshes.KINDS).upper()}; up to {meshes.MAX_BYTES >> 20} MiB.",
        )
        button.on_upload(ui.callback(upload, lambda _: button.value))
        ui.html(lambda: [markup.note(viewer.mesh_note)])
    with ui.section("Axes"):
        ui.setting(gui.add_checkbox("Fixed axes", True), "show_fixed_axes")
        ui.setting(gui.add_checkbox("Body axes", True), "show_body_axes")
        ui.setting(gui.add_checkbox("Rotation axis", True), "show_rotation_axis")
    with ui.section("Settings"):
        ui.number_setting("Decimals", "decimals", slider={"min": 0, "max": 12, "step": 1})
        ui.html(lambda: [markup.note(viewer.file.warning, "warning")])
        ui.button("Reset settings", viewer.reset_settings, hint="Those of every tab.")
