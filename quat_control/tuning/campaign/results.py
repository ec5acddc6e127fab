"""A campaign's results, kept line by line as they come, so that it can be resumed."""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Iterable
from math import isfinite
from pathlib import Path
from typing import Any

from quat_control.errors import InputError
from quat_control.tuning.campaign.campaign import Campaign, Result
from quat_control.tuning.campaign.first_identity import FIRST_LAW, first_identities

FORMAT = 1
_LONGEST_LINE = 1 << 20


def scratch_path(campaign: Campaign) -> Path:
    """Return where an unfinished campaign is kept when the user names no file."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    paths = [cache / "quat_control" / f"campaign-{name}.jsonl" for name in _identities(campaign)]
    return next((path for path in paths if path.exists()), paths[0])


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
            row = result._asdict() | factors
            if fault := self._campaign.fault(result.seed):
                row["fault"] = fault.values()
            if dead := self._campaign.dead_rotors(result.seed):
                row["dead_rotors"] = dead
            self._write(row)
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
            "law": campaign.law,
        }
        file.seek(0)
        if force or not (first := file.readline(_LONGEST_LINE)):
            file.truncate(0)
            self._write(heading)
            file.flush()
            return
        found = _parsed(first)
        known = isinstance(found, dict) and found.get("quat_control_campaign") == FORMAT
        if not (known and found.get("identity") in _identities(campaign)):
            raise InputError(f"{path}: holds something other than this campaign; see --force")
        line = first
        while more := file.readline(_LONGEST_LINE):
            line, row = more, _parsed(more)
            # A line that a crash has cut short is passed over, and its flight flown again.
            match row:
                case {"seed": int(seed), "failures": list()}:
                    self.results[seed] = _result(row)
        if not line.endswith(b"\n"):
            file.write(b"\n")

    def _write(self, row: dict[str, object]) -> None:
        self._file.write(json.dumps(row).encode() + b"\n")


def _identities(campaign: Campaign) -> list[str]:
    return [campaign.identity, *first_identities(campaign)]


def _result(row: dict[str, Any]) -> Result:
    """The first release wrote only the seed, the failures and the variations."""
    law, faults = row.get("law"), row.get("faults")
    travel, touchdown = (
        float(value) if isinstance(value, int | float) and isfinite(value) else None
        for value in (row.get("travel_m"), row.get("touchdown_speed_m_s"))
    )
    return Result(
        row["seed"],
        tuple(map(str, row["failures"])),
        law if isinstance(law, int) else FIRST_LAW,
        tuple(map(str, faults)) if isinstance(faults, list) else None,
        travel,
        touchdown,
    )


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
