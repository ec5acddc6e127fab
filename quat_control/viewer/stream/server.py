"""The TCP server behind `view --listen`. It serves one client at a time."""

from __future__ import annotations

import errno
import os
import selectors
import socket
import time
from contextlib import suppress
from pathlib import Path

from quat_control.errors import InputError
from quat_control.viewer.stream import protocol
from quat_control.viewer.stream.address import LOOPBACK, address_text
from quat_control.viewer.stream.protocol import Malformed
from quat_control.viewer.stream.source import LiveSource
from quat_control.viewer.stream.status import Ending

_POLL_S = 0.05
_READ_BYTES = 32_768
_MAX_WAITING = 16  # Any more wait in the operating system's queue.
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class _Client:
    def __init__(self, link: socket.socket, address: str) -> None:
        self.link, self.address = link, address
        self.lines = protocol.Lines()
        self.heard_s = time.monotonic()
        self.promised = False
        """Whether it will say how its stream ends."""
        self.last_good = b""
        link.setblocking(False)
        with suppress(OSError):  # Lets the operating system find one that has lost its power.
            link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class StreamServer(LiveSource):
    """`port` is the real one after `start`, if 0 was asked for."""

    def __init__(
        self,
        host: str = LOOPBACK,
        port: int = 0,
        timeout_s: float = 10.0,
        log_dir: str | Path | None = None,
    ) -> None:
        super().__init__(timeout_s, log_dir)
        self.host, self.port = host or LOOPBACK, port
        self._client: _Client | None = None
        self._waiting: list[_Client] = []

    def _open(self) -> None:
        place = f"cannot listen on {address_text(self.host, self.port)}"
        if not 0 <= self.port <= 65535:
            raise InputError(f"{place}: expected a port of 0 to 65535")
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
            family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._listener = socket.create_server(address, family=family, backlog=128)
        except (socket.gaierror, UnicodeError):
            raise InputError(f"{place}: the host is not known") from None
        except OSError as error:
            busy = error.errno == errno.EADDRINUSE
            cause = "the port is in use" if busy else os.strerror(error.errno or 0)
            raise InputError(f"{place}: {cause}") from None
        self._listener.setblocking(False)
        self.port = self._listener.getsockname()[1]

    def _poll(self) -> None:
        with selectors.DefaultSelector() as selector:
            if len(self._waiting) < _MAX_WAITING:
                selector.register(self._listener, selectors.EVENT_READ)
            if self._client:
                selector.register(self._client.link, selectors.EVENT_READ)
            ready = selector.select(0.0 if self._waiting and not self._client else _POLL_S)
        if any(key.fileobj is self._listener for key, _ in ready):
            self._admit()
        if client := self._turn():
            heard_s = client.heard_s
            self._read(client)
            if self._client and self._waiting:
                if client.heard_s > heard_s:
                    self._waiting = [other for other in self._waiting if _stays(other, heard_s)]
                elif time.monotonic() - heard_s >= self.timeout_s:
                    self._drop(client, "timed out")

    def _shut(self) -> None:
        with self._listener:
            self._admit()
        while client := self._turn():
            left = client.link.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
            while left > 0 and (size := self._read(client)):
                left -= size
                self._store()
            if self._client:
                self._drop(client, "stopped")

    def _admit(self) -> None:
        with suppress(BlockingIOError, ConnectionError):
            while len(self._waiting) < _MAX_WAITING:
                link, address = self._listener.accept()
                self._waiting.append(_Client(link, address_text(*address[:2])))

    def _turn(self) -> _Client | None:
        """Return the client whose turn it is."""
        if self._client is None and self._waiting:
            self._client = self._waiting.pop(0)
            self._set(connected=True, client=self._client.address)
        return self._client

    def _read(self, client: _Client) -> int:
        try:
            data = client.link.recv(_READ_BYTES)
        except BlockingIOError:
            return 0
        except OSError:
            self._drop(client, "cut off")
            return 0
        if not data:
            self._drop(client, "cut off" if client.promised else "ended")
        for line in client.lines.feed(data) if data else ():
            self._take(client, line)
        return len(data)

    def _take(self, client: _Client, line: bytes) -> None:
        word, _, reason = line.strip().partition(b" ")
        if word == protocol.BEGIN:
            self._finish("cut off" if client.promised else "ended")
            self._begin()
            client.promised = True
        elif word == protocol.PING:
            with suppress(OSError):
                client.link.send(protocol.PONG + b"\n")
        elif ending := protocol.ENDINGS.get(word):
            self._finish(ending)
            self._set(ending=ending)  # Even if it had timed out.
            client.promised = False
            if ending == "failed" and reason:
                self._set(error=f"the client failed: {protocol.printable(reason, 200)}")
        else:
            try:
                if message := protocol.parse(line):
                    self._accept(message)
                    client.heard_s, client.last_good = time.monotonic(), line
            except Malformed as cause:
                self._reject(str(cause))

    def _drop(self, client: _Client, ending: Ending) -> None:
        rest = client.lines.rest
        try:
            if protocol.looks_cut(rest, client.last_good):
                raise Malformed
            self._take(client, rest)
        except Malformed:
            self._reject(f"the last line is incomplete: '{protocol.printable(rest, 60)}'")
            ending = "cut off" if ending == "ended" else ending
        self._finish(ending)
        self._client = None
        self._set(connected=False)
        self._tick()  # A client that sees the close finds its messages counted and logged.
        client.link.close()


def _stays(other: _Client, heard_s: float) -> bool:
    """Whether a waiting client goes on waiting, now that the one being served is seen to be alive.

    Only one that speaks the optional words is refused. Any other may never read, and a socket that
    is closed with unread data throws away what it has yet to send.
    """
    if other.heard_s > heard_s:
        return True  # That message may be from before it came.
    try:
        start = other.link.recv(len(protocol.BEGIN), socket.MSG_PEEK)
        if start == protocol.BEGIN:
            other.link.send(protocol.BUSY + b"\n")
        elif start:
            return True
    except BlockingIOError:
        return True
    except OSError:
        pass
    other.link.close()
    return False
