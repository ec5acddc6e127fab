"""The rate laws, by their value of `law.kind`."""

from __future__ import annotations

from quat_control.control.adrc import LinearAdrc
from quat_control.control.rate_law import RateLaw

LAWS: dict[str, type[RateLaw]] = {"ladrc1": LinearAdrc}
