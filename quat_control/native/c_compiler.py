"""Turn the C that mypyc has written into one library."""

from __future__ import annotations

import hashlib
import os
import re
import shlex
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from quat_control.native import GROUP, LIBRARY, PACKAGE

PRELUDE = "native/prelude.h"

# A fused multiply-add rounds once where Python rounds twice, so the commands would differ.
_FLAGS = ["-ffp-contract=off", "-O2", "-fno-tree-vectorize", "-fno-math-errno", "-g0", "-w"]
_FLAGS += ["-fPIC", "-fvisibility=hidden", "-fno-plt", "-fwrapv", "-fno-strict-aliasing"]
_FLAGS += ["-DNDEBUG"]
_FILES_A_UNIT = 8  # They are compiled in groups, since their shared headers take long to read.
_HEADERS = b'#include "__native_hot_path.h"\n#include "__native_internal_hot_path.h"\n'

# mypyc 2.5 turns round its test that a Final tuple of floats is set, so each use would raise.
_MENDED = b" != -113.0 && PyErr_Occurred()", b" != -113.0 || !PyErr_Occurred()"

# Half of the C runs at import, or only when Python code reaches in. It is not worth optimising,
# and is set apart, so that a step touches few pages.
_SELDOM_RUN = re.compile(
    rb"^(?=char CPyDef_\w+___top_level__\(|PyObject \*CPyPy_\w+\("
    rb"|static (?:PyObject \*|int)\n\w+\(\w+ \*self, (?:PyObject \*value, )?void \*closure\)\n)",
    re.MULTILINE,
)
_UNOPTIMISED = b'__attribute__((optimize("O0"), section(".text.unlikely"))) '
_ENTERED_AT_EACH_SAMPLE = ("___pipeline.c", "___fast_cdr.c", "___tally.c", "___gatherer.c")

# The vector arithmetic is shorter than a call to it, so each unit gets a copy to inline.
_VECTOR_FUNCTION = re.compile(rb"^\w+ CPyDef_floats___[a-z].*?^}\n", re.MULTILINE | re.DOTALL)
_INLINED = b"extern inline __attribute__((gnu_inline, always_inline)) "


class BuildError(Exception):
    """mypyc or the C compiler refused the sources."""


def compiler() -> list[str]:
    return shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")


def run(command: list[str], folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise BuildError((done.stdout + done.stderr).strip())


def make_library(c_files: list[str], includes: list[str], tree: Path, cache: Path) -> Path:
    """Compile and link in `tree`. `cache` keeps object files, named for all they came from."""
    folders = [*includes, "c/" + GROUP.rpartition(".")[0].replace(".", "/")]
    folders += [sysconfig.get_path("include"), sysconfig.get_path("platinclude")]
    command = [*compiler(), *_FLAGS, *shlex.split(os.environ.get("CFLAGS", ""))]
    headers = b"".join(path.read_bytes() for path in sorted((tree / "c").rglob("*.h")))
    setting = repr((command, sys.version, version("mypy"))).encode()

    def compiled(unit: bytes) -> Path:
        key = hashlib.sha256(setting + headers + unit).hexdigest()
        if not (cache / f"{key}.o").exists():
            (tree / f"{key}.c").write_bytes(unit)
            run([*command, *(f"-I{folder}" for folder in folders), "-c", f"{key}.c"], tree)
            (tree / f"{key}.o").rename(cache / f"{key}.o")
        return cache / f"{key}.o"

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compiled, sorted(_units(c_files, tree), key=len, reverse=True)))
    for unused in set(cache.iterdir()) - set(objects):
        unused.unlink()
    run([*compiler(), "-shared", *map(str, objects), "-o", LIBRARY, "-lm"], tree)
    return tree / LIBRARY


def _units(c_files: list[str], tree: Path) -> list[bytes]:
    """Return the texts to compile: mypyc's own files one by one, and our modules in groups."""
    head = (tree / PACKAGE.name / PRELUDE).read_bytes() + _HEADERS
    alone, modules = [], []
    for name in sorted(c_files):
        text = (tree / name).read_bytes().replace(*_MENDED)
        if name.endswith("___floats.c"):
            head += b"".join(_INLINED + function for function in _VECTOR_FUNCTION.findall(text))
            alone.append(text)
        elif f"__native_{PACKAGE.name}" in name:
            entered = name.endswith(_ENTERED_AT_EACH_SAMPLE)
            modules.append(text if entered else _SELDOM_RUN.sub(_UNOPTIMISED, text))
        else:
            alone.append(text)
    groups = (modules[at : at + _FILES_A_UNIT] for at in range(0, len(modules), _FILES_A_UNIT))
    return [*alone, *(head + b"".join(group) for group in groups)]
