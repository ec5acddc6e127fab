"""Make the pictures of a report: python docs/scripts/report_picture.py. It needs Chromium."""

from __future__ import annotations

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

from quat_control.cli import main as quat_control

DOCS = Path(__file__).parents[1]
sys.path.append(str(DOCS.parent / "test"))
from support.browser import chromium  # noqa: E402
from support.pages import opened  # noqa: E402

WIDTH = 1000
LATE = ["--set", "plant.delay_s=0.05"]
FLIGHTS = {"before": LATE, "after": [*LATE, "--set", "model.delay_s=0.05"]}


def save(shot: bytes, name: str) -> None:
    small = Image.open(io.BytesIO(shot)).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "images" / name, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        for label, flags in FLIGHTS.items():
            quat_control(["sim", "step", *flags, "--record", str(Path(name, label))])
        path = Path(name, "report.html")
        quat_control(["report", *(str(Path(name, f)) for f in FLIGHTS), "--report", str(path)])
        with chromium() as browser, opened(browser, path) as page:
            page.set_viewport_size({"width": WIDTH, "height": 900})
            page.locator("#time[data-ready]").wait_for()
            top = page.locator("details").first.bounding_box()
            clip = {"x": 0, "y": 0, "width": WIDTH, "height": top["y"] + top["height"] + 10}
            save(page.screenshot(clip=clip, full_page=True), "report.png")

            for label, time_s in (("from (s)", "0.8"), ("to (s)", "2.2")):
                page.get_by_label(label).fill(time_s)
                page.keyboard.press("Enter")
            page.locator("#time").evaluate("charts => charts.scrollIntoView()")
            page.locator(".panel .js-plotly-plot").nth(2).wait_for()
            page.locator(".panel").first.hover()
            save(page.screenshot(), "report_charts.png")


if __name__ == "__main__":
    main()
