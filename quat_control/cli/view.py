"""`quat-control view`: the browser viewer."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path

from quat_control.cli.log_options import FILE_HELP, add_log_flags, log_options
from quat_control.cli.options import add_flags
from quat_control.errors import InputError, how_to_install
from quat_control.logs.options import flag
from quat_control.vehicle import load_vehicle
from quat_control.viewer.live import Live, Source
from quat_control.viewer.meshes import KINDS, read_mesh_file
from quat_control.viewer.model import Viewer
from quat_control.viewer.settings import SettingsFile, default_path
from quat_control.viewer.stream.address import LOOPBACK, address_text, is_loopback


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="?", help=f"to play back: {FILE_HELP}")
    add("--port", type=_port, default=8080, help="of the page; 0 picks a free one (default: 8080)")
    add("--host", default=LOOPBACK, help=f"the address to serve on (default: {LOOPBACK})")
    add_flags(parser, "vehicle")
    add("--mesh", metavar="FILE", help=f"draw this body: {', '.join(KINDS).upper()}")
    add = parser.add_argument_group(
        "live", "With no FILE, --topic NAME follows a ROS Imu, pose or odometry topic."
    ).add_argument
    add("--listen", metavar="PORT", type=_port, help="take 'time w x y z' lines over TCP")
    add("--log", metavar="DIR", help="write what arrives to a file named by UTC time")
    add("--timeout", metavar="SECONDS", help="the silence that ends a stream (at first: 10)")
    add_log_flags(parser)


def run(args: argparse.Namespace) -> int:
    try:
        import_module("viser")
    except ImportError:
        raise InputError(f"view needs viser: {how_to_install('viewer')}") from None
    from quat_control.viewer.page.app import Page
    from quat_control.viewer.page.server import serve

    with closing(_viewer(args)) as viewer, serve(args.host, args.port) as server:
        if args.listen is not None or viewer.live.topic:
            viewer.serve()
        page = Page(server, viewer)
        with _stop_signals() as stopping:
            _announce(viewer, args.host, server.get_port())
            page.run(stopping)
            viewer.close()  # While a second signal still cannot cut the log short.
    return 0


def _viewer(args: argparse.Namespace) -> Viewer:
    options = log_options(args)
    if args.file is None and options.given():
        raise InputError(f"{flag(options.given()[0])} needs a FILE")
    viewer = Viewer(SettingsFile(default_path()), load_vehicle(args.vehicle or "x500"), _live(args))
    if args.listen is not None:
        viewer.live.port = args.listen
    if args.timeout is not None:
        spec = next(spec for name, spec, _ in viewer.settings.entries() if name == "timeout_s")
        viewer.live.timeout_s = spec.check("--timeout", args.timeout)
    if args.mesh is not None:
        viewer.show_mesh(args.mesh, read_mesh_file(args.mesh))
    if args.file is not None:
        viewer.load(args.file, args.topic, options).wait_for_first()
    return viewer


def _live(args: argparse.Namespace) -> Live:
    log_dir = None if args.log is None else Path(args.log).expanduser()
    if args.topic is None or args.file is not None:
        return Live(args.host, log_dir)
    if args.listen is not None:
        raise InputError("--topic and --listen are two live sources; give one")
    if not args.topic:
        raise InputError("--topic is empty; expected a name such as imu/data")

    def follow(timeout_s: float) -> Source:
        try:
            from quat_control.nodes.support.topic_source import TopicSource
        except ImportError as error:
            raise InputError(
                f"view --topic needs ROS 2 ({error}); source it, or {how_to_install('ros')}"
            ) from None
        return TopicSource(args.topic, timeout_s, log_dir)

    return Live(args.host, log_dir, args.topic, follow)


def _announce(viewer: Viewer, host: str, port: int) -> None:
    if viewer.file.warning:
        print(f"warning: {viewer.file.warning}", file=sys.stderr)
    if viewer.mesh_note:
        print(f"note: {viewer.mesh_note}", file=sys.stderr)
    for line in viewer.recording.warnings if viewer.recording else ():
        print(f"warning: {line}", file=sys.stderr)
    if not is_loopback(host):
        print(
            f"warning: the page has no password; anyone who can reach {host} can use it, "
            "and open your recordings",
            file=sys.stderr,
        )
    if viewer.live.serving:
        print(f"{'Following' if viewer.live.topic else 'Listening on'} {viewer.live.address}")
    shown = "localhost" if host in ("0.0.0.0", "::") else host
    print(f"Open http://{address_text(shown, port)} in a browser. Ctrl-C ends.", flush=True)


@contextmanager
def _stop_signals() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether we have been told to end. SIGHUP is a lost SSH link."""
    heard: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As under nohup.
        numbers.append(signal.SIGHUP)
    before = {n: signal.signal(n, lambda number, _: heard.append(number)) for n in numbers}
    try:
        yield lambda: bool(heard)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"expected a port from 0 to 65535, not '{text}'")
    return int(text)
