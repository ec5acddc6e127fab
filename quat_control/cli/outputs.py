"""Check `--record` and `--report` before any work is done. Nothing is changed here."""

from __future__ import annotations

import argparse
from pathlib import Path

from quat_control.errors import InputError

_INPUTS = ("file", "files", "params", "vehicle", "scenario")


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse output that exists, unless `--force` is given, or that would destroy an input."""
    record, report = (_path(args, flag) for flag in ("record", "report"))
    if record is None and report is None:
        return
    from quat_control.logs.bag.writer import check_bag_target, check_writable  # Slow to import.

    for source in _inputs(args):
        if record and (_within(source, record) or _within(record, source)):
            raise InputError(f"{record}: --record overlaps the input {source}; name another folder")
        # Beside a bag's own files a page does no harm.
        in_place = report and report.exists() and _within(report, source)
        if report and in_place and (source.is_file() or report.suffix != ".html"):
            raise InputError(f"{report}: --report would replace an input; name another file")
    if record:
        check_bag_target(record, args.force)
    if report:
        if report.is_dir() or (record and _within(record, report)):
            raise InputError(f"{report}: is a folder; --report takes a file, such as flight.html")
        if report.exists() and not report.is_file():
            raise InputError(f"{report}: is not an ordinary file")
        if report.exists() and not args.force:
            raise InputError(f"{report}: already exists; replace it with --force")
        check_writable(report)


def _path(args: argparse.Namespace, flag: str) -> Path | None:
    value = getattr(args, flag, None)
    if value == "":
        raise InputError(f"--{flag} is empty; expected a path")
    return None if value is None else Path(value).expanduser()


def _inputs(args: argparse.Namespace) -> list[Path]:
    paths = []
    for flag in _INPUTS:
        value = getattr(args, flag, None) or []
        for name in value if isinstance(value, list) else [value]:
            path = Path(name).expanduser()
            # The scenario `demo` has nothing to do with a folder of that name.
            if path.is_file() or (path.is_dir() and flag in ("file", "files")):
                paths.append(path)
    return paths


def _within(path: Path, folder: Path) -> bool:
    return path.resolve().is_relative_to(folder.resolve())
