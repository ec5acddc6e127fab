"""The panel that is always in sight: the attitude in every form."""

from __future__ import annotations

from math import degrees

from quat_control import rotations as rot
from quat_control.rotations.forms import Form
from quat_control.viewer.explorer import angle_names
from quat_control.viewer.model import Viewer
from quat_control.viewer.page import markup, words
from quat_control.viewer.page.controls import Controls
from quat_control.viewer.page.markup import Html
from quat_control.viewer.stream.status import LiveStatus


def build(ui: Controls) -> None:
    for piece in (_state, _angles, _quaternion, _matrix, _axis, _tilt, _vector, _flight):
        ui.html(lambda piece=piece: piece(ui.viewer))  # type: ignore[misc]


def _state(viewer: Viewer) -> list[Html]:
    explorer = viewer.explorer
    if viewer.live.serving:
        source = _live(viewer.live.status)
    elif viewer.frame:
        source = markup.light(viewer.player.state.capitalize(), "green" * viewer.player.playing)
    else:
        source = markup.light("Animating", "green") if viewer.animation else markup.light("Manual")
    if explorer.gimbal_locked:
        return [source, markup.light("Gimbal lock", "red")]
    return [source, markup.light(f"{explorer.degrees_to_lock:.0f}° from gimbal lock")]


def _live(status: LiveStatus | None) -> Html:
    if status is None or not status.receiving:
        return markup.light("No live data")
    if status.estimated or status.unfilled:
        return markup.light(
            "Live, " + ("estimated" if status.estimated else "not filled?"), "amber"
        )
    return markup.light("Live", "green")


def _angles(viewer: Viewer) -> list[Html]:
    order, decimals = viewer.explorer.order, viewer.settings.decimals
    title = f"Euler angles {order}, degrees"
    return [markup.numbers("angles", title, viewer.explorer.angles, decimals, angle_names(order))]


def _quaternion(viewer: Viewer) -> list[Html]:
    q, decimals = viewer.explorer.q, viewer.settings.decimals
    return [markup.numbers("quaternion", "Quaternion", q, decimals, "wxyz")]


def _matrix(viewer: Viewer) -> list[Html]:
    kind = viewer.settings.matrix
    values = Form.named(kind).write(viewer.explorer.q)
    return [markup.numbers("matrix", words.MATRICES[kind], values, viewer.settings.decimals)]


def _axis(viewer: Viewer) -> list[Html]:
    values, names = Form.named("axis-angle").write(viewer.explorer.q), (*"xyz", "degrees")
    return [markup.numbers("axis", "Axis and angle", values, viewer.settings.decimals, names)]


def _tilt(viewer: Viewer) -> list[Html]:
    q, decimals = viewer.explorer.q, viewer.settings.decimals
    values = [degrees(rot.tilt_angle(q)), degrees(rot.yaw_angle(q))]
    return [markup.numbers("tilt", "Tilt and yaw, degrees", values, decimals, ("tilt", "yaw"))]


def _vector(viewer: Viewer) -> list[Html]:
    settings, (in_world, in_body) = viewer.settings, viewer.vector_seen
    name, values = ("fixed", in_world) if settings.vector_frame == "body" else ("rotating", in_body)
    title = f"Vector, in the {name} frame"
    return [
        markup.numbers("vector", title, values, settings.decimals, "xyz")
    ] * settings.show_vector


def _flight(viewer: Viewer) -> list[Html]:
    frame, decimals, pieces = viewer.frame, viewer.settings.decimals, []
    if frame and frame.target_wxyz:
        pieces.append(markup.numbers("setpoint", "Setpoint", frame.target_wxyz, decimals, "wxyz"))
    if frame and (thrusts := frame.thrusts_n):
        names = [f"rotor {number}" for number in range(len(thrusts))]
        pieces.append(markup.numbers("thrusts", "Thrusters, N", thrusts, min(decimals, 5), names))
    return pieces
