"""A client that streams attitude to `quat-control view --listen`."""

from __future__ import annotations

import select
import socket
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from quat_control.errors import InputError
from quat_control.rotations.floats import Quat
from quat_control.viewer.stream import protocol
from quat_control.viewer.stream.address import address_text
from quat_control.viewer.stream.status import Ending

if TYPE_CHECKING:
    from quat_control.logs.log import FlightLog

MAX_DELAY_S = 3600.0
_LONGEST_GAP_S = 5.0  # A longer gap in a recording would soon time the stream out.
_GREETING_S = 3.0  # For a server to answer a ping, or to close. Others than ours may do neither.
_LISTEN_S = 0.1  # Between looks at whether the server has closed.
_REFUSALS = (protocol.BUSY, b"HTTP/")
_WORDS = {ending: word for word, ending in protocol.ENDINGS.items()}


class StreamError(ConnectionError):
    """The connection could not be made, or was lost. The text is one line."""


class StreamClient:
    """Use it from one thread. `stop`, `status`, `count` and `last_error` are for any thread."""

    def __init__(
        self, on_message: Callable[[float, Quat], object] | None = None, timeout_s: float = 15.0
    ) -> None:
        if not 0.0 < timeout_s <= MAX_DELAY_S:
            raise InputError(f"timeout_s is {timeout_s:g}; expected over 0, up to {MAX_DELAY_S:g}")
        self.on_message = on_message
        """Called with the time and the unit quaternion of each message, once it is sent."""
        self.status = "disconnected"
        """Or connected, sending, or how the last stream finished: ended, stopped or failed."""
        self.count = 0
        """Messages sent in the latest stream."""
        self.last_error = ""
        self._timeout_s = timeout_s
        self._link: socket.socket | None = None
        self._address = ""
        self._connected_s = self._listened_s = 0.0
        self._pinged, self._reply = False, b""
        self._stopping = threading.Event()
        self._in_file = False
        self._lock = threading.RLock()

    def __enter__(self) -> StreamClient:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None:
            self.disconnect()
            return
        self._abort(error)
        with suppress(StreamError):
            self.disconnect()

    @property
    def connected(self) -> bool:
        return self._link is not None

    def connect(self, host: str, port: int) -> None:
        self.disconnect()
        self._address, self.count = address_text(host, port), 0
        if not 1 <= port <= 65535:
            self._fail(f"cannot connect to {self._address}: expected a port of 1 to 65535")
        try:
            self._link = socket.create_connection((host, port), self._timeout_s)
            self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            if isinstance(error, ConnectionRefusedError):
                cause = f"nothing is listening; run 'quat-control view --listen {port}' there"
            self._fail(f"cannot connect to {self._address}: {cause}")
        self.status, self.last_error = "connected", ""
        self._connected_s, self._pinged, self._reply = time.monotonic(), False, b""

    def send(self, time_s: float, orientation_wxyz: Sequence[float]) -> None:
        """Send one message. A bad one raises InputError, and the stream goes on."""
        try:
            message = protocol.checked(float(time_s), [float(part) for part in orientation_wxyz])
        except (TypeError, ValueError, OverflowError) as error:
            known = isinstance(error, protocol.Malformed)
            self.last_error = str(error) if known else "expected a time and four numbers, w x y z"
            raise InputError(self.last_error) from None
        with self._lock:
            self._begin()
            if time.monotonic() - self._listened_s >= _LISTEN_S:
                self._listen(0.0)
            self._write(message.line(" ").encode())
            self.count += 1
        if self.on_message:
            self.on_message(message.time_s, message.orientation_wxyz)

    def send_file(self, file: str | Path | FlightLog, delay_s: float | None = None) -> int:
        """Send a recording as one stream, and return the count when it has ended or is stopped.

        It goes in real time, or with `delay_s` between messages; 0 is as fast as possible.
        """
        check_delay(delay_s)
        with self._lock:
            self._finish("ended")
            self._stopping.clear()
            self._begin()
            self._ping()
            self._in_file = True
        try:
            # The readers take long to import, and a client that sends its own data needs none.
            from quat_control.logs.readers import open_log
            from quat_control.viewer.stream.attitudes import attitudes

            if isinstance(file, str | Path):
                with open_log(file) as log:
                    self._pace(attitudes(log), delay_s)
            else:
                self._pace(attitudes(file), delay_s)
        except BaseException as error:
            self._abort(error)
            raise
        finally:
            self._in_file = False
        self._finish("stopped" if self._stopping.is_set() else "ended")
        return self.count

    def stop(self) -> None:
        """Stop the stream, and stay connected. `send_file` then returns."""
        self._stopping.set()
        if not self._in_file:
            self._finish("stopped")

    def disconnect(self) -> None:
        """End the stream, and wait until the server has read all of it."""
        self._stopping.set()
        with self._lock:
            self._finish("stopped" if self._in_file else "ended")
            if (link := self._link) is None:
                return
            if self.status == "connected":
                self.status = "disconnected"
            else:
                self._await_close(link)
            self._link = None
            link.close()

    def _pace(self, samples: Iterable[tuple[float, Quat]], delay_s: float | None) -> None:
        due_s, last_s = 0.0, None
        for time_s, q in samples:
            if last_s is None:
                due_s = time.monotonic()
            elif delay_s is None:
                due_s += min(max(time_s - last_s, 0.0), _LONGEST_GAP_S)
            else:
                due_s = max(due_s + delay_s, time.monotonic())
            last_s = time_s
            if self._stopping.wait(max(due_s - time.monotonic(), 0.0)):
                return
            self.send(time_s, q)

    def _begin(self) -> None:
        if self.status != "sending":
            self._write(protocol.BEGIN + b"\n")
            self.status, self.count = "sending", 0

    def _finish(self, ending: Ending, reason: str = "") -> None:
        with self._lock:
            if self.status == "sending":
                if ending == "ended":
                    self._confirm()
                words = _WORDS[ending], " ".join(reason.split())[:200].encode(errors="replace")
                self._write(b" ".join(words).rstrip() + b"\n")
                self.status = ending

    def _ping(self) -> None:
        """Only for a caller that will read the answer: closing with it unread would lose data."""
        if not self._pinged:
            self._pinged = True
            self._write(protocol.PING + b"\n")

    def _confirm(self) -> None:
        """Make sure that the server takes streams. A web server reads them too, and closes."""
        deadline_s = self._connected_s + min(_GREETING_S, self._timeout_s)
        if time.monotonic() < deadline_s:
            self._ping()
        self._listen(0.0)
        while not self._reply and (left_s := deadline_s - time.monotonic()) > 0.0:
            self._listen(left_s)

    def _listen(self, wait_s: float) -> None:
        """Take in what the server has said, and fail if it has refused the stream or closed."""
        self._listened_s = time.monotonic()
        if (link := self._link) is None:
            return
        poll = select.poll()
        poll.register(link, select.POLLIN)
        try:
            if poll.poll(1000.0 * wait_s) and not self._hear(link):
                raise EOFError
        except (OSError, EOFError) as error:
            self._lose(link, error)
        if self._reply.startswith(_REFUSALS):
            self._lose(link, ConnectionResetError())

    def _hear(self, link: socket.socket) -> bool:
        """Keep the first thing that the server says. Return False once it has closed."""
        data = link.recv(65536)
        self._reply = self._reply or data
        return bool(data)

    def _abort(self, error: BaseException) -> None:
        with suppress(StreamError):
            if isinstance(error, KeyboardInterrupt | SystemExit):
                self._finish("stopped")
            elif self.status == "sending":
                self.last_error = str(error) or type(error).__name__
                self._finish("failed", self.last_error)

    def _write(self, data: bytes) -> None:
        if (link := self._link) is None:
            self._fail("not connected")
        try:
            link.sendall(data)
        except OSError as error:
            self._lose(link, error)

    def _await_close(self, link: socket.socket) -> None:
        deadline_s = time.monotonic() + self._timeout_s
        try:
            link.shutdown(socket.SHUT_WR)
            while self._hear(link):
                if time.monotonic() > deadline_s:
                    raise TimeoutError
        except OSError as error:
            self._lose(link, error)
        if self._reply.startswith(_REFUSALS):
            self._lose(link, ConnectionResetError())

    def _lose(self, link: socket.socket, error: Exception) -> NoReturn:
        with suppress(OSError):
            link.setblocking(False)
            self._hear(link)
        if self._reply.startswith(_REFUSALS):
            self.count = 0
        if self._reply.startswith(protocol.BUSY):
            self._fail(f"{self._address} is busy with another client")
        if self._reply.startswith(b"HTTP/"):
            self._fail(f"{self._address} is a web server; give the port of --listen")
        if self._pinged and not self._reply and not isinstance(error, TimeoutError):
            self.count = 0
            self._fail(
                f"{self._address} closed the connection with no answer; "
                "give the port of --listen, and not the page's"
            )
        if isinstance(error, TimeoutError):
            self._fail(f"{self._address} has not taken the stream for {self._timeout_s:g} s")
        self._fail(f"the connection to {self._address} was lost")

    def _fail(self, cause: str) -> NoReturn:
        if link := self._link:
            self._link = None
            link.close()
        self.status, self.last_error = "failed", cause
        raise StreamError(cause) from None


def check_delay(delay_s: float | None) -> None:
    if delay_s is not None and not 0.0 <= delay_s <= MAX_DELAY_S:
        raise InputError(f"the delay is {delay_s:g} s; expected 0 to {MAX_DELAY_S:g}")
