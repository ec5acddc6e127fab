"""The bridges' parameters, and gains that allow for a link."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from quat_control.config import default_params
from quat_control.files.schema import Settings, flag, integer, number, text
from quat_control.vehicle import Vehicle

DELAYS_S = {"px4": 0.015, "mavlink": 0.04, "topics": 0.0}
"""What each link is taken to add to the vehicle file's delay."""


@dataclass(frozen=True, kw_only=True)
class BridgeParams(Settings):
    system_id: int = integer(1, (1, 254), "The autopilot's MAVLink system id.")
    timeout_s: float = number(
        0.15, "s", (0.03, 1.0), "With no attitude or no command for this long, control is given up."
    )
    follow_autopilot: bool = flag(
        True, "In shadow, give the autopilot's own attitude and thrust setpoint to the controller."
    )
    forward_pose: bool = flag(True, "Pass `pose` on to the autopilot's estimator.")
    pose_max_age_s: float = number(
        0.2, "s", (0.02, 1.0), "A pose whose stamp is further than this from now is not passed on."
    )


@dataclass(frozen=True, kw_only=True)
class Px4Params(BridgeParams):
    thr_mdl_fac: float = number(
        0.0, "", (0.0, 1.0), "The value of PX4's THR_MDL_FAC, which this link cannot read."
    )


@dataclass(frozen=True, kw_only=True)
class MavlinkParams(BridgeParams):
    address: str = text(
        "udpin:127.0.0.1:14540", "udpin:HOST:PORT, udpout:HOST:PORT, or a serial device's path."
    )
    baud: int = integer(921600, (115200, 12_000_000), "Speed of a serial device.")


def link_gains(vehicle: Vehicle, link: str) -> dict[str, Any]:
    """Return the controller's defaults that change when this link's delay is allowed for."""
    plain = default_params(vehicle).values()
    slower = default_params(replace(vehicle, delay_s=min(vehicle.delay_s + DELAYS_S[link], 0.1)))
    return {name: value for name, value in slower.values().items() if value != plain[name]}
