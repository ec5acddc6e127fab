"""The Play tab: load a recording, and play it."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from quat_control.viewer.load_form import LoadForm, summary
from quat_control.viewer.model import Viewer
from quat_control.viewer.page import markup
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.page.markup import Html

_PACES = {"real time": "real time", "rate": "constant rate", "delay": "fixed delay"}
_SCALAR = {"": "inferred", "wxyz": "first: w x y z", "xyzw": "last: x y z w"}
_MAX_NOTES = 8


def build(ui: Controls) -> None:
    _playback(ui)
    _loading(ui)


def _playback(ui: Controls) -> None:
    viewer, gui = ui.viewer, ui.gui
    with ui.section("Playback"):
        actions = {"Play": viewer.play, "Pause": lambda: viewer.player.pause(), "Stop": viewer.stop}
        ui.buttons("", actions)
        slider = gui.add_slider("Frame", 1, 2, 1, 1, marks=())
        ui.link(slider, lambda: viewer.player.index + 1, lambda number: viewer.seek(number - 1))
        ui.follow(
            slider,
            max=lambda: float(max(len(viewer.recording or ()), 2)),
            disabled=lambda: not viewer.recording or viewer.live.serving,
        )
        ui.choice(
            "Pace", "pace", _PACES, "Real time skips frames to keep up. The others skip none."
        )
        rate = ui.setting(gui.add_slider("Rate (Hz)", 1.0, 60.0, 1.0, 1.0, marks=()), "rate_hz")
        ui.follow(rate, visible=lambda: viewer.settings.pace == "rate")
        delay = ui.setting(gui.add_number("Delay (ms)", 100.0, step=10.0), "delay_ms")
        ui.follow(delay, visible=lambda: viewer.settings.pace == "delay")
        ui.html(lambda: _progress(viewer))


def _loading(ui: Controls) -> None:
    viewer, gui, first = ui.viewer, ui.gui, ui.viewer.recording
    form = LoadForm() if first is None else LoadForm.of(first.path, first.topic, first.options)

    def load() -> None:
        viewer.load(*form.request())

    def field(handle: Any, name: str) -> None:
        def read() -> object:
            value = getattr(form, name)
            return markup.printable(value) if isinstance(value, str) else value

        ui.link(handle, read, partial(setattr, form, name))

    def text(label: str, name: str, hint: str) -> None:
        field(gui.add_text(label, "", hint=hint), name)

    with ui.section("Recording"), ui.form(load):
        text("File", "path", "A bag, a ULog or a table, on the computer that runs the viewer.")
        text("Topic", "topic", "In a bag or a ULog. Empty picks the best one.")
        with gui.add_folder("Table settings", expand_by_default=False):
            text("Delimiter", "delimiter", "One sign, 'tab' or 'space'. Empty infers it.")
            text("Time column", "time_column", "A name, or a number from 1. Empty infers it.")
            text("Quaternion", "quat_columns", "Four columns, as in 'qw,qx,qy,qz' or '2-5'.")
            orders = {words: order for order, words in _SCALAR.items()}
            ui.link(
                gui.add_dropdown("Scalar", list(orders)),
                lambda: _SCALAR[form.quat_order],
                lambda words: setattr(form, "quat_order", orders[words]),
            )
            field(gui.add_number("Skip at head", 0, min=0, step=1), "skip_head")
            field(gui.add_number("Skip at tail", 0, min=0, step=1), "skip_tail")
            text("Other flags", "flags", "Those of replay, as in '--frame ned --time-unit ms'.")
        ui.button("Load", load)
        ui.html(lambda: _loaded(viewer))


def _progress(viewer: Viewer) -> list[Html]:
    recording, player, settings = viewer.recording, viewer.player, viewer.settings
    if not recording:
        return [markup.note("No recording is loaded.")]
    pace = {"rate": f"{settings.rate_hz:g} Hz", "delay": f"{settings.delay_ms:g} ms a frame"}
    mode = player.state + f", {pace.get(settings.pace, 'real time')}" * player.playing
    rows = [
        ("Mode", mode),
        ("Frames", f"{player.index + 1} of {len(recording)}"),
        ("Elapsed", f"{recording.times[player.index]:.2f} of {recording.duration_s:.2f} s"),
    ]
    late_s = player.late_s(viewer.clock())
    late = f"Playback ran {1000 * late_s:.0f} ms late." if late_s else ""
    return [markup.facts(rows), markup.note(late, "warning")]


def _loaded(viewer: Viewer) -> list[Html]:
    if (recording := viewer.recording) is None:
        return []
    rows = [
        ("Loaded" if recording else "Tried", Path(recording.path).name or recording.path),
        ("Reading", f"{recording.share_read:.0%}" if recording.loading else ""),
        ("Source", recording.source),
        ("Vehicle", recording.vehicle.name if recording.vehicle else ""),
        ("Settings", summary(recording.options)),
    ]
    return [
        markup.note(recording.error, "error"),
        markup.facts(rows),
        *(markup.note(line, "warning") for line in recording.warnings[:_MAX_NOTES]),
        *(markup.note(f"Inferred: {line}") for line in recording.inferences[:_MAX_NOTES]),
    ]
