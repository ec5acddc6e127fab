"""`quat-control send`: stream a recording to a viewer."""

from __future__ import annotations

import argparse
import json
import sys
import time
from contextlib import AbstractContextManager, nullcontext

from rich.console import Console
from rich.live import Live
from rich.text import Text

from quat_control.cli.log_options import FILE_HELP, add_log_flags, log_options
from quat_control.cli.options import add_flags
from quat_control.errors import InputError
from quat_control.logs.readers import open_log
from quat_control.viewer.stream.address import address_text, parse_address
from quat_control.viewer.stream.client import StreamClient, StreamError, check_delay


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "--to", metavar="HOST:PORT", required=True, help="where 'view --listen PORT' is running"
    )
    pace = parser.add_mutually_exclusive_group()
    pace.add_argument(
        "--delay", metavar="SECONDS", type=float, help="between messages (default: real time)"
    )
    pace.add_argument("--fast", action="store_true", help="as fast as the server takes them")
    add_flags(parser, "json")
    add_log_flags(parser)


def run(args: argparse.Namespace) -> int:
    host, port = parse_address(args.to)
    check_delay(args.delay)
    address, client, status = address_text(host, port), StreamClient(), 0
    with open_log(args.file, args.topic, log_options(args)) as log:
        try:
            client.connect(host, port)
        except StreamError as error:
            raise InputError(str(error)) from None
        started_s = time.monotonic()
        try:
            with _showing(client, address), client:
                client.send_file(log, 0.0 if args.fast else args.delay)
        except KeyboardInterrupt:
            status = 130
        except StreamError as error:
            print(f"error: {error}", file=sys.stderr)
            status = 1
    elapsed_s = time.monotonic() - started_s
    for kind, lines in (("inferred", log.inferences), ("warning", log.warnings)):
        for line in lines if status == 0 else ():
            print(f"{kind}: {log.path.resolve().name}: {line}", file=sys.stderr)
    if args.json:
        summary = {
            "to": address,
            "count": client.count,
            "status": client.status,
            "elapsed_s": elapsed_s,
            "error": client.last_error or None,
            "warnings": log.warnings,
        }
        print(json.dumps(summary, indent=2))
    else:
        print(f"Sent {client.count} messages to {address} in {elapsed_s:.1f} s: {client.status}.")
    return status


def _showing(client: StreamClient, address: str) -> AbstractContextManager[object]:
    """Keep the count and the status on one line of a terminal."""
    if not sys.stderr.isatty():
        return nullcontext()
    return Live(
        get_renderable=lambda: Text(f"{address}: {client.status}, {client.count} messages"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
