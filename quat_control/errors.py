"""The one exception that bad input raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input from a user. Its text is one line that names the file, the place and the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))


def how_to_install(extra: str) -> str:
    """The package is on no index, so an extra is installed by path."""
    return how_to_add(f"'.[{extra}]'") + " in the quat_control folder"


def how_to_add(requirement: str) -> str:
    """Left to itself, pip replaces the numpy that the system's ROS and matplotlib are built on."""
    from numpy import __version__

    return f"run pip install {requirement} numpy=={__version__}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint for a mistyped name: the nearest choice, or else the choices themselves."""
    names = list(choices)
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.55)
    nearest = nearest or [name for name in names if word.lower() in name]
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return "expected one of " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
