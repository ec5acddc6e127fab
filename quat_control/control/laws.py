"""The rate laws, by their value of `law.kind`."""

from __future__ import annotations

from quat_control.control.adrc import LinearAdrc
from quat_control.control.adrc2 import LinearAdrc2
from quat_control.control.han import HanAdrc
from quat_control.control.pid import ObservedPid, Pid
from quat_control.control.rate_law import RateLaw

LAWS: dict[str, type[RateLaw]] = {
    "ladrc1": LinearAdrc,
    "ladrc2": LinearAdrc2,
    "han": HanAdrc,
    "pid_eso": ObservedPid,
    "pid": Pid,
}
