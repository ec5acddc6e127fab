"""The Play tab: load a recording, and play it."""

from __future__ import annotations

from functools import partial
from operator import setitem
from pathlib import Path

from quat_control.errors import InputError
from quat_control.viewer.load_form import LABELS, LoadForm, summary
from quat_control.viewer.model import Viewer
from quat_control.viewer.page import markup
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.page.markup import Html
from quat_control.viewer.player import JUMP_S

_PACES = {"real time": "real time", "rate": "constant rate", "delay": "fixed delay"}
_SCALAR = {"": "inferred", "wxyz": "first: wxyz", "xyzw": "last: xyzw"}


def build(ui: Controls) -> None:
    _playback(ui)
    _loading(ui)


def _playback(ui: Controls) -> None:
    viewer = ui.viewer
    with ui.section("Playback"):
        actions = {"Play": viewer.play, "Pause": lambda: viewer.player.pause(), "Stop": viewer.stop}
        ui.buttons("", actions)
        frame = ui.number(
            "Frame",
            lambda: viewer.player.index + 1,
            partial(_seek, viewer),
            slider={"min": 1, "max": 2, "step": 1, "marks": ()},
        )
        ui.follow(frame[1], max=lambda: float(max(len(viewer.recording or ()), 2)))
        ui.follow(frame, disabled=lambda: not viewer.recording or viewer.live.serving)
        ui.choice(
            "Pace", "pace", _PACES, "Real time skips frames to keep up. The others skip none."
        )
        rate = ui.number_setting(
            "Rate (Hz)", "rate_hz", slider={"min": 1.0, "max": 60.0, "step": 1.0}
        )
        ui.follow(rate, visible=lambda: viewer.settings.pace == "rate")
        delay = ui.number_setting("Delay (ms)", "delay_ms")
        ui.follow(delay, visible=lambda: viewer.settings.pace == "delay")
        ui.html(lambda: _progress(viewer))


def _seek(viewer: Viewer, number: float) -> None:
    count = len(viewer.recording or ())
    if number % 1 or not 1 <= number <= count:
        raise InputError(f"Frame is {number:.12g}; expected a whole number, 1 to {count}")
    viewer.seek(int(number) - 1)


def _loading(ui: Controls) -> None:
    viewer, gui, first = ui.viewer, ui.gui, ui.viewer.recording
    form = LoadForm() if first is None else LoadForm.of(first.path, first.topic, first.options)

    def load() -> None:
        viewer.load(*form.request())

    def text(name: str, hint: str) -> None:
        box = gui.add_text(LABELS[name], "", hint=hint)
        ui.link(
            box, lambda: markup.printable(form.fields[name]), partial(setitem, form.fields, name)
        )

    with ui.section("Recording"), ui.form(load):
        hint = "A bag, a ULog or a table, on the computer that runs the viewer."
        path = gui.add_text("File", "", hint=hint)
        ui.link(path, lambda: markup.printable(form.path), form.set_path)
        text("topic", "In a bag or a ULog. Empty picks the best one.")
        with gui.add_folder("Table settings", expand_by_default=False):
            text("delimiter", "One sign, 'tab' or 'space'. Empty infers it.")
            text("time_column", "A name, or a number from 1. Empty infers it.")
            text("quat_columns", "Four columns, as in 'qw,qx,qy,qz' or '2-5'.")
            orders = {words: order for order, words in _SCALAR.items()}
            ui.link(
                gui.add_dropdown(LABELS["quat_order"], list(orders)),
                lambda: _SCALAR[form.fields["quat_order"]],
                lambda words: form.fields.update(quat_order=orders[words]),
            )
            text("skip_head", "Lines to leave out at the start.")
            text("skip_tail", "Lines to leave out at the end.")
            text("flags", "Those of replay, as in '--frame ned --time-unit ms'.")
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
    jump = ""
    if player.jump:
        jump = f"The clock jumps {player.jump[1]:.6g} s before frame {player.jump[0] + 1}. "
        jump += f"That was played in {JUMP_S:g} s."
    return [markup.facts(rows), markup.note(late, "warning"), markup.note(jump, "warning")]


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
        markup.note(viewer.refusal or recording.error, "error"),
        markup.facts(rows),
        *(markup.note(line, "warning") for line in recording.warnings),
        *(markup.note(f"Inferred: {line}") for line in recording.inferences),
    ]
