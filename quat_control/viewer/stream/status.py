"""What a live source shows of itself."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, NamedTuple

from quat_control.rotations.floats import Quat

Ending = Literal["", "ended", "stopped", "failed", "cut off", "timed out"]


class LiveStatus(NamedTuple):
    """One consistent snapshot. The counts, the ending and the log are the latest stream's."""

    connected: bool = False
    receiving: bool = False
    """Whether the stream is open and a message came within the last second."""
    client: str = ""
    """The address of the latest client, or the names of a topic's publishers."""
    count: int = 0  # type: ignore[assignment]  # Hides tuple.count, which is of no use here.
    malformed: int = 0
    time_s: float | None = None
    orientation_wxyz: Quat | None = None
    ending: Ending = ""
    log_path: Path | None = None
    error: str = ""
    """May quote a client, so show it as plain text."""
    last_malformed: str = ""
    """Why the last malformed message was skipped. May quote a client too."""
    normalised: int = 0
    """How many of the quaternions did not come with unit length."""
    estimated: bool = False
    """Whether the attitude is our estimate, as an IMU gives none."""
    unfilled: bool = False
    """Whether an IMU's every orientation has been the identity, and nothing has yet denied it."""
