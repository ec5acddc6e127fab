"""The buttons that act on one browser's view: reset, large view, and save as a picture."""

from __future__ import annotations

import io
import time
from math import atan, tan
from typing import Any

import numpy as np
import viser

POSITION = (3.7, -3.0, 2.3)
LOOK_AT = (0.0, 0.0, 0.1)
FOV_RAD = 0.8
_NARROWEST = 0.8  # The width over the height at which the scene just fits across the view.
_LONGEST_SIDE = 1600
_RENDER_TIMEOUT_S = 120.0


def build(server: viser.ViserServer) -> None:
    start = server.initial_camera
    start.position, start.look_at, start.fov = POSITION, LOOK_AT, FOV_RAD
    large: set[int] = set()
    server.on_client_connect(_keep_in_view)

    def toggle_large(client: viser.ClientHandle) -> None:
        large.symmetric_difference_update({client.client_id})
        panel = client.gui.main_panel
        (panel.minimize if client.client_id in large else panel.expand)()

    for label, icon, action in (
        ("Reset view", viser.Icon.HOME, _reset),
        ("Large view", viser.Icon.ARROWS_MAXIMIZE, toggle_large),
        ("Save picture", viser.Icon.CAMERA, _save),
    ):
        # These touch no model, and so can run on viser's threads.
        def clicked(event: Any, action: Any = action) -> None:
            action(event.client)

        server.gui.add_button(label, icon=icon, color="gray").on_click(clicked)


def _keep_in_view(client: viser.ClientHandle) -> None:
    """The field of view is an angle from top to bottom, so in a narrow view it must grow."""
    fitted = 0.0

    async def fit(camera: viser.CameraHandle) -> None:
        nonlocal fitted
        if camera.aspect != fitted:
            fitted = camera.aspect
            camera.fov = _fov(fitted)

    client.camera.on_update(fit)
    client.camera.fov = _fov(client.camera.aspect)


def _fov(aspect: float) -> float:
    return 2.0 * atan(tan(0.5 * FOV_RAD) * max(_NARROWEST / max(aspect, 0.1), 1.0))


def _reset(client: viser.ClientHandle) -> None:
    with client.atomic():
        camera = client.camera
        camera.position, camera.look_at, camera.up_direction = POSITION, LOOK_AT, (0.0, 0.0, 1.0)


def _save(client: viser.ClientHandle) -> None:
    from matplotlib.image import imsave  # It takes a moment to load.

    aspect = client.camera.aspect
    width, height = (round(_LONGEST_SIDE * min(ratio, 1.0)) for ratio in (aspect, 1.0 / aspect))
    try:
        pixels = client.get_render(height, width, transport_format="png", timeout=_RENDER_TIMEOUT_S)
    except (RuntimeError, TimeoutError):
        client.add_notification("No picture", "The browser did not draw one.", color="red")
        return
    cover = pixels[..., 3:] / 255.0
    on_white = np.round(pixels[..., :3] * cover + 255.0 * (1.0 - cover)).astype(np.uint8)
    picture = io.BytesIO()
    imsave(picture, on_white, format="png")
    name = time.strftime("attitude_%Y%m%dT%H%M%SZ.png", time.gmtime())
    client.send_file_download(name, picture.getvalue(), save_immediately=True)
