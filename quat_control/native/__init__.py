"""Run the hot path compiled, where `build.py` has compiled these very sources.

The compiled modules are in one library, where Python would never find them by itself. They are
offered to the import system only if every source that went into them is unchanged. So a module
never runs as a stale binary, and the two forms are never mixed.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["form", "is_compiled", "mypyc_attr"]

if TYPE_CHECKING:
    from mypy_extensions import mypyc_attr
else:

    def mypyc_attr(**_):
        """Only the compiler reads this decorator, so its package is not needed to run."""
        return lambda marked: marked


FORCE_PYTHON = "QUAT_CONTROL_PYTHON"
_ANNOUNCED = "QUAT_CONTROL_PYTHON_ANNOUNCED"

PACKAGE = Path(__file__).parents[1]
BINARIES = PACKAGE / "native" / "lib"
GROUP = "quat_control.native.lib.hot_path"
_SUFFIX = EXTENSION_SUFFIXES[0]  # It names the release of Python and the processor.
LIBRARY, MANIFEST = f"hot_path__mypyc{_SUFFIX}", f"manifest{_SUFFIX}.json"
_COMPILED_PARTS = tuple(
    f"quat_control.{part}"
    for part in ("control.", "sim.", "logs.", "analysis.", "messages.", "native.floats")
)


def form() -> str:
    """Return "compiled", or "Python" and why in brackets."""
    modules, why_not = _usable()
    return "compiled" if modules else f"Python ({why_not})"


def is_compiled() -> bool:
    return bool(_usable()[0])


def python_is_forced() -> bool:
    return os.environ.get(FORCE_PYTHON, "") not in ("", "0")


def announce() -> None:
    """Say that the law runs as Python, unless that was asked for or a parent process said so."""
    if not (is_compiled() or python_is_forced() or _ANNOUNCED in os.environ):
        os.environ[_ANNOUNCED] = "1"
        logging.getLogger(__name__).warning(
            "note: quat_control runs as %s, which is slower; "
            "`python -m quat_control.native.build` compiles it",
            form(),
        )


def digests(sources: Iterable[str], package: Path = PACKAGE) -> dict[str, str]:
    """Hash these files, which are named from the package's folder."""
    return {name: hashlib.sha256((package / name).read_bytes()).hexdigest() for name in sources}


def fresh_modules(binaries: Path = BINARIES, package: Path = PACKAGE) -> tuple[list[str], str]:
    """Return the modules that were compiled from the sources as they are now; or none, and why."""
    if not (binaries / MANIFEST).exists():
        return [], "it was not compiled"
    try:
        manifest = json.loads((binaries / MANIFEST).read_bytes())
        for name, digest in manifest["sources"].items():
            if not (package / name).exists() or digests([name], package)[name] != digest:
                return [], f"{name} has changed since it was compiled"
        if (binaries / LIBRARY).exists():
            return list(manifest["modules"]), ""
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        pass
    return [], "its compiled files are damaged"


@cache
def _usable() -> tuple[frozenset[str], str]:
    if python_is_forced():
        return frozenset(), f"{FORCE_PYTHON} is set"
    modules, why_not = fresh_modules()
    if modules:
        try:
            import_module(f"{GROUP}__mypyc")
        except ImportError as error:
            return frozenset(), f"its compiled library cannot be loaded: {error}"
    return frozenset(modules), why_not


class _Importer(Loader):
    """For `sys.meta_path`. The sources are checked when the first compiled part is asked for."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(_COMPILED_PARTS) and name in _usable()[0]:
            return ModuleSpec(name, self, origin=str(BINARIES / LIBRARY))
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """Call the module's entry in the library, as mypyc's stub for each module would."""
        from ctypes import PYFUNCTYPE, c_char_p, c_void_p, py_object, pythonapi

        entry = "init_" + spec.name.replace(".", "___")
        capsule = getattr(import_module(f"{GROUP}__mypyc"), entry)
        opened = PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", pythonapi))
        address = opened(capsule, f"{GROUP}__mypyc.{entry}".encode())
        module: ModuleType = PYFUNCTYPE(py_object)(address)()
        return module

    def exec_module(self, module: ModuleType) -> None:
        """Its entry has run it already."""


def install() -> None:
    sys.meta_path.insert(0, _Importer())
