"""The Live tab: the TCP listener, or the ROS topic."""

from __future__ import annotations

from quat_control.viewer.live import Live
from quat_control.viewer.page import markup
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.page.markup import Html


def build(ui: Controls) -> None:
    viewer, gui, live = ui.viewer, ui.gui, ui.viewer.live
    with ui.section("Source"):
        if not live.topic:
            port = gui.add_number("Port", 0, min=0, max=65535, step=1)
            ui.link(port, lambda: live.port, lambda value: viewer.change(listen_port=value))
            ui.follow(port, disabled=lambda: live.serving)
        hint = "Silence for this long resets the count, and closes the log."
        timeout = gui.add_number("Timeout (s)", 10.0, min=1.0, step=1.0, hint=hint)
        timeout.precision = 1
        ui.link(timeout, lambda: live.timeout_s, lambda value: viewer.change(timeout_s=value))
        verb = "following" if live.topic else "listening"
        ui.follow(ui.button(f"Start {verb}", viewer.serve), visible=lambda: not live.serving)
        ui.follow(ui.button(f"Stop {verb}", live.stop, color="red"), visible=lambda: live.serving)
    with ui.section("Stream"):
        ui.html(lambda: _lights(live))
        ui.html(lambda: _status(live))
    if not live.topic:
        ui.html(lambda: [_usage(live)])


def _lights(live: Live) -> list[Html]:
    status = live.status if live.serving else None
    return [
        markup.light("Serving", "green" * live.serving),
        markup.light("Connected", "green" if status and status.connected else ""),
        markup.light("Receiving", "green" if status and status.receiving else ""),
    ]


def _status(live: Live) -> list[Html]:
    rows: list[tuple[str, object]] = [("Topic" if live.topic else "Address", live.address)]
    if status := live.status:
        rows += [
            ("Client", status.client),
            ("Messages", status.count),
            ("Malformed", status.malformed),
            ("The last one", status.last_malformed),
            ("Stamp", "" if status.orientation_wxyz is None else f"{status.time_s:.3f} s"),
            ("Last stream", status.ending),
        ]
    folder = f"will go to {live.log_dir}" if live.log_dir else "none: start with --log DIR"
    rows.append(("Log", status.log_path if status and status.log_path else folder))
    return [markup.facts(rows), markup.note(status.error if status else "", "error")]


def _usage(live: Live) -> Html:
    target = markup.escape(live.address)
    return Html(
        "<p>Send one line for each attitude, <code>time w x y z</code>, or a whole recording:</p>"
        f"<p><code>quat-control send FILE --to {target}</code></p>"
    )
