"""Network addresses as people type them."""

from __future__ import annotations

import ipaddress
import re

from quat_control.errors import InputError

LOOPBACK = "127.0.0.1"


def parse_address(text: str) -> tuple[str, int]:
    """Read HOST:PORT, [IPV6]:PORT, or a port alone, which is on this machine."""
    match = re.fullmatch(r"(?:tcp://)?(?:(?:\[(\S+)\]|([^\s:]*)):)?(\d{1,5})", text.strip(), re.A)
    if not match or not 1 <= int(match[3]) <= 65535:
        raise InputError(f"the address is '{text}'; expected HOST:PORT, with a port of 1 to 65535")
    return match[1] or match[2] or LOOPBACK, int(match[3])


def address_text(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
