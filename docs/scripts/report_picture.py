"""Make the picture of a report: python docs/scripts/report_picture.py. It needs Chromium."""

from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

from quat_control.cli import main as quat_control

FLIGHTS = {
    "as-built": ["--set", "plant.inertia_scale=2.5", "--set", "plant.imu.tone_rad_s=0.8"],
    "as-drawn": [],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        page, shot = Path(name, "report.html"), Path(name, "report.png")
        for label, flags in FLIGHTS.items():
            quat_control(["sim", "step", *flags, "--record", str(Path(name, label))])
        quat_control(["report", *(str(Path(name, f)) for f in FLIGHTS), "--report", str(page)])
        browser = ["chromium", "--headless", "--hide-scrollbars"]
        if os.geteuid() == 0:  # Chromium refuses to start its sandbox as root.
            browser.append("--no-sandbox")
        flags = ["--window-size=1000,1700", f"--screenshot={shot}", f"--user-data-dir={name}/web"]
        subprocess.run([*browser, *flags, page.as_uri()], check=True, capture_output=True)
        top = Image.open(shot).convert("RGB").crop((0, 0, 1000, 1590))
        small = top.quantize(128, Image.Quantize.FASTOCTREE)
        small.save(Path(__file__).parents[1] / "images" / "report.png", optimize=True)


if __name__ == "__main__":
    main()
