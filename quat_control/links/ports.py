"""Bytes to and from an autopilot. No call waits, and none raises once the port is open.

pymavlink's own connections are not used: they take an unknown address for a log or a program.
"""

from __future__ import annotations

import os
import re
import socket
from contextlib import suppress
from typing import Any

from quat_control.errors import InputError, how_to_install

MISSING_EXTRA = f"the mavlink link needs pymavlink and pyserial: {how_to_install('mavlink')}"


class UdpPort:
    def __init__(self, host: str, port: int, listen: bool) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._listen, self._peer, self._sender = listen, None, None
        try:
            (self._socket.bind if listen else self._socket.connect)((host, port))
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)

    def read(self) -> bytes:
        try:
            data, self._sender = self._socket.recvfrom(65535)
        except OSError:
            return b""
        return data

    def trust_sender(self) -> None:
        """The last bytes read were the autopilot's: answer there, and nowhere else."""
        self._peer = self._sender

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            if not self._listen:
                self._socket.send(data)
            elif self._peer:
                self._socket.sendto(data, self._peer)

    def reopen(self) -> None:
        pass

    def close(self) -> None:
        self._socket.close()


class SerialPort:
    def __init__(self, device: str, baud: int) -> None:
        try:
            import serial
        except ImportError:
            raise InputError(MISSING_EXTRA) from None
        self._serial: Any = serial.Serial(device, baud, timeout=0, exclusive=True)

    def read(self) -> bytes:
        try:
            return bytes(self._serial.read(4096))
        except OSError:  # Unplugged, or a USB autopilot that reboots.
            self.close()
            return b""

    def trust_sender(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        # What does not fit is dropped, where pyserial's write would wait: late commands do harm.
        with suppress(OSError):
            os.write(self._serial.fileno(), data)

    def reopen(self) -> None:
        if not self._serial.is_open:
            with suppress(OSError):
                self._serial.open()

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()


Port = UdpPort | SerialPort


def open_port(address: str, baud: int) -> Port:
    try:
        if address.startswith("/"):
            return SerialPort(address, baud)
        udp = re.fullmatch(r"udp(in|out):([\w.-]+):(\d{1,5})", address)
        if udp and 0 < int(udp[3]) < 65536:
            return UdpPort(udp[2], int(udp[3]), udp[1] == "in")
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"address '{address}' cannot be opened: {cause}") from None
    raise InputError(
        f"address is '{address}'; expected udpin:HOST:PORT, udpout:HOST:PORT or a path like "
        "/dev/ttyACM0"
    )
