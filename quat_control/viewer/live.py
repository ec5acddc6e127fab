"""Starting, stopping and polling a live source: the TCP listener, or a ROS topic."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from quat_control.viewer.stream.address import LOOPBACK, address_text
from quat_control.viewer.stream.server import StreamServer
from quat_control.viewer.stream.status import LiveStatus


class Source(Protocol):
    timeout_s: float

    def start(self) -> object: ...
    def close(self) -> None: ...
    def status(self) -> LiveStatus: ...


class Live:
    """`follow` makes a source for `topic`, given the timeout. Without one, a port is served."""

    def __init__(
        self,
        host: str = LOOPBACK,
        log_dir: Path | None = None,
        topic: str = "",
        follow: Callable[[float], Source] | None = None,
    ) -> None:
        self.host, self.log_dir, self.topic, self._follow = host, log_dir, topic, follow
        self.port, self.timeout_s = 0, 10.0
        self.status: LiveStatus | None = None
        """As last polled. It outlasts the source, so that the page can say how the stream ended."""
        self._source: Source | None = None

    @property
    def serving(self) -> bool:
        return self._source is not None

    @property
    def address(self) -> str:
        return self.topic or address_text(self.host, self.port)

    def start(self) -> None:
        if self._source:
            return
        source: Source
        if self._follow:
            source = self._follow(self.timeout_s)
            source.start()
        else:
            source = server = StreamServer(self.host, self.port, self.timeout_s, self.log_dir)
            server.start()
            self.port = server.port
        self._source = source
        self.poll()

    def stop(self) -> None:
        if source := self._source:
            self._source = None
            source.close()
            self.status = source.status()

    def poll(self) -> LiveStatus | None:
        """Return the status while serving, and otherwise None."""
        if self._source is None:
            return None
        if self._source.timeout_s != self.timeout_s:
            self._source.timeout_s = self.timeout_s
        self.status = self._source.status()
        return self.status
