"""Notices a command that names another frame than the fixes do. No TF is read to mend it."""

from __future__ import annotations

import time

from quat_control.messages.conversions import is_body_frame
from quat_control.state import Mode

_OBEYING = (Mode.POSITION, Mode.ATTITUDE)
_REMEMBERED_S = 2.0  # In any other mode, so that a stream is warned of before take-off.
_LONGEST_NAME = 80


class FrameWatch:
    def __init__(self) -> None:
        self.fix_frame = ""
        self.topic = ""
        """That of the newest command."""
        self._frame, self._heard_s = "", 0.0

    def command(self, topic: str, frame: str) -> None:
        if topic == "command_thrust" and self.topic == "command_attitude":
            return  # It has no frame, and leaves the attitude in force.
        in_body = topic == "command_velocity" and is_body_frame(frame)
        self.topic, self._frame, self._heard_s = topic, "" if in_body else frame, time.monotonic()

    def forget_command(self) -> None:
        self._frame = ""

    def check(self, mode: Mode) -> str:
        """Return the mismatch in words; nothing if there is none."""
        if mode not in _OBEYING and time.monotonic() - self._heard_s > _REMEMBERED_S:
            self.forget_command()
        commanded, fixed = self._frame.lstrip("/"), self.fix_frame.lstrip("/")  # As tf2 does.
        if not commanded or not fixed or commanded == fixed:
            return ""
        return (
            f"{self.topic} is in the frame {commanded[:_LONGEST_NAME]!r} "
            f"but the fixes are in {fixed[:_LONGEST_NAME]!r}"
        )
