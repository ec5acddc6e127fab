"""The Live tab: the TCP listener, or the ROS topic."""

from __future__ import annotations

from quat_control.viewer.live import Live
from quat_control.viewer.page import markup
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.page.markup import Html

_ESTIMATED = (
    "The IMU gives no orientation, or one that is stuck, so the attitude is estimated from its "
    "gyro (rad/s) and accelerometer (m/s², z up). The heading starts at zero, and drifts."
)
_UNFILLED = (
    "Every orientation has been exactly the identity, so it may never be filled. "
    "If the IMU is seen to turn or lean, its attitude will be estimated."
)


def build(ui: Controls) -> None:
    viewer, live = ui.viewer, ui.viewer.live
    with ui.section("Source"):
        if not live.topic:
            port = ui.number_setting("Port", "listen_port", lambda: live.port)
            ui.follow(port, disabled=lambda: live.serving)
        hint = "Silence for this long resets the count, and closes the log."
        ui.number_setting("Timeout (s)", "timeout_s", lambda: live.timeout_s, hint=hint)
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
            ("Normalised", status.normalised or ""),
            ("Stamp", "" if status.orientation_wxyz is None else f"{status.time_s:.3f} s"),
            ("Last stream", status.ending),
        ]
    folder = f"will go to {live.log_dir}" if live.log_dir else "none: start with --log DIR"
    rows.append(("Log", status.log_path if status and status.log_path else folder))
    if status is None:
        return [markup.facts(rows)]
    doubt = _ESTIMATED if status.estimated else _UNFILLED if status.unfilled else ""
    return [markup.facts(rows), markup.note(status.error, "error"), markup.note(doubt, "warning")]


def _usage(live: Live) -> Html:
    target = markup.escape(live.address)
    return Html(
        "<p>Send one line for each attitude, <code>time w x y z</code>, or a whole recording:</p>"
        f"<p><code>quat-control send FILE --to {target}</code></p>"
    )
