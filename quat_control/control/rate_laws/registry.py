"""The rate laws, by their value of `law.kind`."""

from __future__ import annotations

from typing import Final

from quat_control.control.rate_laws.base import RateLaw
from quat_control.control.rate_laws.han import HanAdrc
from quat_control.control.rate_laws.ladrc1 import LinearAdrc
from quat_control.control.rate_laws.ladrc2 import LinearAdrc2
from quat_control.control.rate_laws.pid import ObservedPid, Pid

LAWS: Final[dict[str, type[RateLaw]]] = {
    "ladrc1": LinearAdrc,
    "ladrc2": LinearAdrc2,
    "han": HanAdrc,
    "pid_eso": ObservedPid,
    "pid": Pid,
}
