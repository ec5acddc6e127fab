"""Third-party recordings, which are kept outside the repository."""

import os
from pathlib import Path

import pytest

_BESIDE = Path(__file__).resolve().parents[3] / "shared" / "data"


def recording(name: str) -> Path:
    """Return a recording's path, or skip the test. QUAT_CONTROL_DATA names another folder."""
    path = Path(os.environ.get("QUAT_CONTROL_DATA", _BESIDE)) / name
    if not path.exists():
        pytest.skip(f"the third-party recording {name} is not in {path.parent}")
    return path
