"""The whole page, and the loop that keeps it in step with the model."""

from __future__ import annotations

from collections.abc import Callable

import viser

from quat_control.viewer.model import Viewer
from quat_control.viewer.page import (
    camera,
    convert,
    explore,
    help,
    live,
    markup,
    play,
    readouts,
    view,
)
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.page.scene import Scene

_TABS = {
    "Explore": explore.build,
    "Convert": convert.build,
    "Play": play.build,
    "Live": live.build,
    "View": view.build,
    "Help": help.build,
}
_READOUTS_PX, _CONTROLS_PX = 306, 360  # These leave room for the body in a window of 960.
_TEXT_PERIOD_S = 0.1  # Numbers cannot be read faster, and they cost the browser more than the 3D.


class Page:
    def __init__(self, server: viser.ViserServer, viewer: Viewer) -> None:
        self._server, self._viewer = server, viewer
        gui = server.gui
        gui.configure_theme(show_logo=False, show_share_button=False)
        self._scene = Scene(server.scene, viewer)
        self._ui = ui = Controls(gui, viewer)

        # viser opens the first tab, and has no way to choose another.
        first = "Live" if viewer.live.serving else "Play" if viewer.recording else "Explore"
        tabs = gui.add_tab_group()
        for name in sorted(_TABS, key=lambda name: name != first):
            with tabs.add_tab(name):
                _TABS[name](ui)
        gui.main_panel.dock_right()
        gui.main_panel.set_width(_CONTROLS_PX)

        self._readouts = gui.add_panel()
        with self._readouts.add_tab("Attitude"):
            gui.add_html(markup.STYLE)
            readouts.build(ui)
            camera.build(server)
        self._readouts.dock_left()
        self._readouts.set_width(_READOUTS_PX)
        self._show(texts=True)

    def run(self, stopping: Callable[[], bool]) -> None:
        clock, wake_s, texts_s = self._viewer.clock, 0.0, 0.0
        while not stopping():
            acted = self._ui.run_actions(wake_s - clock())
            now_s = clock()
            wake_s = now_s + self._viewer.tick()
            texts = acted or now_s >= texts_s
            if texts:
                texts_s = now_s + _TEXT_PERIOD_S
            self._show(texts)

    def _show(self, texts: bool) -> None:
        with self._server.atomic():
            self._scene.draw()
            if texts:
                self._ui.refresh()
