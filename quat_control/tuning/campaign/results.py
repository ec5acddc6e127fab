"""A campaign's results, kept line by line as they come, so that it can be resumed."""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Iterable
from pathlib import Path

from quat_control.errors import InputError
from quat_control.tuning.campaign.campaign import Campaign, Result

FORMAT = 1
_LONGEST_LINE = 1 << 20


def scratch_path(campaign: Campaign) -> Path:
    """Return where an unfinished campaign is kept when the user names no file."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "quat_control" / f"campaign-{campaign.identity}.jsonl"


class CampaignLog:
    """Opens a file of this campaign, or starts one. Any other file is replaced only by `force`."""

    def __init__(self, path: Path, campaign: Campaign, force: bool = False) -> None:
        self._campaign = campaign
        self.results: dict[int, Result] = {}
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file")
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("a+b")
        try:
            self._take(path, force)
        except BaseException:
            self._file.close()
            raise

    def add(self, results: Iterable[Result]) -> None:
        for result in results:
            self.results[result.seed] = result
            factors = self._campaign.variation(result.seed).factors
            self._write({"seed": result.seed, "failures": result.failures, **factors})
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _take(self, path: Path, force: bool) -> None:
        file, campaign = self._file, self._campaign
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another campaign is writing to it") from None
        heading = {
            "quat_control_campaign": FORMAT,
            "identity": campaign.identity,
            "scenario": campaign.scenario.name,
            "vehicle": campaign.vehicle.name,
        }
        file.seek(0)
        if force or not (first := file.readline(_LONGEST_LINE)):
            file.truncate(0)
            self._write(heading)
            file.flush()
            return
        if _parsed(first) != heading:
            raise InputError(f"{path}: holds something other than this campaign; see --force")
        line = first
        while more := file.readline(_LONGEST_LINE):
            line, row = more, _parsed(more)
            # A line that a crash has cut short is passed over, and its flight flown again.
            match row:
                case {"seed": int(seed), "failures": list(failures)}:
                    self.results[seed] = Result(seed, tuple(map(str, failures)))
        if not line.endswith(b"\n"):
            file.write(b"\n")

    def _write(self, row: dict[str, object]) -> None:
        self._file.write(json.dumps(row).encode() + b"\n")


def _parsed(line: bytes) -> object:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
