"""Make the pictures of viewer.md: python docs/scripts/viewer_pictures.py. It needs Chromium."""

from __future__ import annotations

import socket
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image

from quat_control.cli import main as quat_control

DOCS = Path(__file__).parents[1]
sys.path.append(str(DOCS.parent / "test"))
from support.browser import View, chromium  # noqa: E402


def shoot(view: View, name: str) -> None:
    view.page.add_style_tag(content=".mantine-Notification-root { display: none }")
    view.page.mouse.move(0, 0)
    view.page.wait_for_timeout(2500)
    picture = Image.open(BytesIO(view.page.screenshot())).convert("RGB")
    small = picture.quantize(255, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "images" / f"viewer_{name}.png", optimize=True)


def draw(view: View) -> None:
    view.paste("Angles", "20 -15 40")
    shoot(view, "explore")

    view.tab("Convert")
    view.choose("From", "R: body to world")
    view.choose("To", "Euler angles")
    view.paste("Numbers", "0.87 -0.5 0\n0.5 0.87 0\n0 0 1.1")
    shoot(view, "convert")

    view.tab("Play")
    view.paste("File", "step")
    view.press("Load")
    view.expect_fact("Loaded", "step")
    view.paste("Frame", "280")
    shoot(view, "play")

    view.tab("Live")
    view.press("Start listening")
    view.shown("Stop listening").wait_for()
    with socket.create_connection(("127.0.0.1", int(view.fact("Address").split(":")[1]))) as link:
        link.sendall(b"".join(b"%f 0.9 0.2 -0.1 0.3\n" % (0.01 * n) for n in range(500)))
        shoot(view, "live")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        quat_control(["sim", "step", "--record", f"{folder}/step"])
        with View(browser, folder) as opened:
            draw(opened)
