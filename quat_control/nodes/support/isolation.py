"""Keep a simulated or replayed flight on this machine, where no real vehicle can hear it."""

from __future__ import annotations

from collections.abc import Mapping

# Each of these can name another machine to talk to, whatever the discovery range is.
_PEER_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def local_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """Return a copy of an environment in which DDS discovers only this machine."""
    local = {name: value for name, value in environment.items() if name not in _PEER_SETTINGS}
    local["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if local.get("ROS_DISTRO") == "humble":  # Later releases warn of this older setting.
        local["ROS_LOCALHOST_ONLY"] = "1"
    return local
