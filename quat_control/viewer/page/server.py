"""viser's server: on exactly the port asked for, quiet, and with no way to share the page."""

from __future__ import annotations

import errno
import logging
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import rich
import viser
from websockets.exceptions import ConnectionClosed

from quat_control.errors import InputError
from quat_control.viewer.stream.address import address_text, is_loopback


class _Server(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Hiding the button leaves the request, which would open a tunnel to the internet."""


@contextmanager
def serve(host: str, port: int) -> Iterator[viser.ViserServer]:
    _try_port(host, port)
    console = rich.get_console()
    quiet, console.quiet = console.quiet, True  # viser prints banners whatever it is told.
    logging.getLogger("websockets.server").addFilter(_is_news)
    server = _Server(host, port, label="quat-control view", verbose=False)
    try:
        if port not in (0, server.get_port()):  # It was taken since the trial, and viser moved on.
            raise _refusal(host, port, errno.EADDRINUSE)
        _refuse_other_sites(server, host)
        yield server
    finally:
        server.stop()
        console.quiet = quiet


def _is_news(record: logging.LogRecord) -> bool:
    """A stream that is sent to this port by mistake is worth no traceback: its sender is told."""
    return record.msg != "opening handshake failed"


def _try_port(host: str, port: int) -> None:
    """Left to itself, viser takes the next free port, and hangs on an address it cannot bind."""
    try:
        for family, _, _, _, place in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM):
            socket.create_server(place[:2], family=family).close()  # type: ignore[arg-type]
    except (socket.gaierror, UnicodeError):
        raise InputError(f"--host is '{host}'; expected an address of this computer") from None
    except OSError as error:
        raise _refusal(host, port, error.errno or 0) from None


def _refusal(host: str, port: int, code: int) -> InputError:
    flag = "--host" if code == errno.EADDRNOTAVAIL else "--port"
    return InputError(
        f"cannot serve the page on {address_text(host, port)}: {os.strerror(code)}; "
        f"choose another with {flag}"
    )


def _refuse_other_sites(server: viser.ViserServer, host: str) -> None:
    """Browsers let any site open a WebSocket to localhost, and this one can read files."""
    sockets = server._websock_server

    async def check(client: Any) -> None:
        connection: Any = sockets._live_connections[client.client_id]
        headers = connection.request.headers
        origin = headers.get("Origin")
        if origin is not None and not is_our_page(origin, headers.get("Host", ""), host):
            connection.transport.abort()
            with suppress(ConnectionClosed):
                async for _ in connection:  # What it has already sent is not obeyed either.
                    pass
            print(f"warning: refused a page from {origin!r}", file=sys.stderr)

    sockets.on_client_connect(check)


def is_our_page(origin: str, asked_for: str, host: str) -> bool:
    """A site can point its own name at loopback, so there the name must be loopback's too."""
    try:
        page = urlsplit(origin)
    except ValueError:
        return False
    return page.netloc == asked_for and (is_loopback(page.hostname or "") or not is_loopback(host))
