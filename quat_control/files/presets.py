"""Find the vehicles, scenarios and other files that travel with the package."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from quat_control.errors import InputError, suggest


@cache
def config_dir() -> Path:
    """Return `config/`: beside the source in a checkout, under `share/` once installed."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "config" / "vehicles" / "x500.yaml").is_file():
        return package.parent / "config"
    for prefix in package.parents:
        if (folder := prefix / "share" / "quat_control" / "config").is_dir():
            return folder
    raise InputError(f"{package}: share/quat_control/config is missing; reinstall quat_control")


def preset_names(kind: str) -> list[str]:
    """List the presets of a kind, such as 'vehicle' or 'scenario'."""
    return sorted(path.stem for path in (config_dir() / f"{kind}s").glob("*.yaml"))


def find(kind: str, name_or_file: str | Path) -> Path:
    """Return the file of a preset, or the user's own file."""
    name, names = str(name_or_file), preset_names(kind)
    if name.lower() in names:
        return config_dir() / f"{kind}s" / f"{name.lower()}.yaml"
    path = Path(name).expanduser()
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    raise InputError(f"{name}: there is no such {kind} preset or file; {suggest(name, names)}")
