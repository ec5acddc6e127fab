"""Compile the hot path with mypyc: `python -m quat_control.native.build`.

It needs a C compiler, Python's headers and the `compile` extra. Without them it says so, and
leaves the package to run as Python.
"""

from __future__ import annotations

import argparse
import ast
import json
import shutil
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

from quat_control import native
from quat_control.native import BINARIES, GROUP, LIBRARY, MANIFEST, PACKAGE
from quat_control.native.c_compiler import PRELUDE, BuildError, compiler, make_library, run

COMPILED = (
    "messages/fast_cdr.py",
    *("control/**/*.py", "sim/plant/*.py", "sim/scenario/driver.py"),
    *("logs/*/records.py", "logs/blackbox/encodings.py", "logs/blackbox/frames.py"),
    *(
        "analysis/tally.py",
        "analysis/gatherer.py",
        "analysis/fixes.py",
        "analysis/their_targets.py",
    ),
)
LEFT_AS_PYTHON = (
    "__init__.py",
    # They take in what users give, whatever its types.
    *("control/autopilot.py", "control/dispatcher.py", "control/answers.py"),
    *("supervision/intake.py", "supervision/packing.py", "plant/params.py"),
    # They run seldom, or mostly in numpy.
    *("control/migration.py", "actuation/survival.py", "loops/softening.py", "plant/vibration.py"),
    *("supervision/feasibility.py", "supervision/excitation.py", "estimation/mounting.py"),
)

# Compiled functions refuse a list or an array for a tuple. Much of the package calls these with
# whatever it has, so it keeps the Python module, and the hot path gets a compiled copy.
_FLOATS, _FLOATS_COPY = "rotations.floats", "native.floats"

# It runs in a process of its own, as it exits on an error. Other packages' types are left out, so
# that the result does not depend on what is installed. mypyc would call `atan2` through Python,
# whose results are C's.
_TRANSLATE = """
import json, sys
from mypyc.build import mypycify
from mypyc.ir.ops import ERR_NEVER
from mypyc.ir.rtypes import float_rprimitive as real
from mypyc.primitives.registry import function_op
function_op("math.atan2", [real, real], real, "atan2", ERR_NEVER)
options = ["--config-file=", "--no-site-packages", "--ignore-missing-imports"]
options += ["--follow-imports=silent", "--cache-dir=/dev/null"]
library, *stubs = mypycify(
    options + sys.argv[2:], multi_file=True, target_dir="c", group_name=sys.argv[1]
)
with open("translated.json", "w") as file:
    json.dump([library.sources, library.include_dirs, [stub.name for stub in stubs]], file)
"""


def missing_tool() -> str | None:
    """Return what this machine lacks for compiling, if anything."""
    if not shutil.which(compiler()[0]):
        return f"there is no C compiler ({compiler()[0]})"
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        return "Python's headers are not installed (python3-dev)"
    if not (find_spec("mypyc") and find_spec("setuptools")):
        return "mypy and setuptools are not installed (the `compile` extra)"
    return None


def try_to_build(binaries: Path, work: Path) -> bool:
    """Compile, unless that is done or cannot be done here. Return False if it went wrong."""
    if native.fresh_modules(binaries)[0]:
        return True
    if lack := f"{native.FORCE_PYTHON} is set" if native.python_is_forced() else missing_tool():
        print(f"note: quat_control will run as Python, because {lack}", file=sys.stderr)
        return True
    print("Compiling the control law and the simulator; this takes a minute or two.", flush=True)
    try:
        build(binaries, work)
    except (BuildError, OSError) as error:
        print(f"error: compiling failed, so all runs as Python:\n{error}", file=sys.stderr)
        return False
    return True


def build(binaries: Path, work: Path) -> None:
    """Compile into one folder. The other keeps object files, which a later build may reuse."""
    tree, cache = work.resolve() / "tree", work.resolve() / "objects"
    shutil.rmtree(tree, ignore_errors=True)
    cache.mkdir(parents=True, exist_ok=True)
    # All is read from one copy, so that an edit made meanwhile shows as a change.
    copy = tree / PACKAGE.name
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("lib", "__pycache__"))
    files = hot_files(copy)
    sources = native.digests(
        [*with_imports([*files, copy / "native/build.py"], copy), PRELUDE], copy
    )
    files.append(_give_own_floats(files, copy))

    paths = [str(path.relative_to(tree)) for path in files]
    run([sys.executable, "-c", _TRANSLATE, GROUP, *paths], tree)
    c_files, includes, modules = json.loads((tree / "translated.json").read_text())
    library = make_library(c_files, includes, tree, cache)

    binaries.mkdir(parents=True, exist_ok=True)
    (binaries / MANIFEST).unlink(missing_ok=True)  # Until it is back, the library is not used.
    (binaries / LIBRARY).unlink(missing_ok=True)  # A running program keeps the old one.
    shutil.copy(library, binaries)
    (binaries / MANIFEST).write_text(json.dumps({"modules": modules, "sources": sources}, indent=1))


def hot_files(package: Path) -> list[Path]:
    paths = [path for pattern in COMPILED for path in sorted(package.glob(pattern))]
    return [path for path in paths if not any(map(path.match, LEFT_AS_PYTHON))]


def with_imports(files: list[Path], package: Path) -> list[str]:
    """Name these files and all that they import: constants and layouts of those are compiled in."""
    found, waiting = set(), list(files)
    while waiting:
        if (path := waiting.pop()) in found or not path.is_file():
            continue
        found.add(path)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                parent = getattr(node, "module", None) or ""
                for name in (parent, *(f"{parent}.{alias.name}" for alias in node.names)):
                    if (parts := name.strip(".").split("."))[0] == package.name:
                        stem = package.parent.joinpath(*parts)
                        waiting += [stem.with_suffix(".py"), stem / "__init__.py"]
    return sorted(str(path.relative_to(package)) for path in found)


def _give_own_floats(files: list[Path], package: Path) -> Path:
    for path in files:
        path.write_bytes(path.read_bytes().replace(_FLOATS.encode(), _FLOATS_COPY.encode()))
    original, copy = (package / f"{name.replace('.', '/')}.py" for name in (_FLOATS, _FLOATS_COPY))
    return Path(shutil.copy(original, copy))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m quat_control.native.build")
    parser.description = "Compile the control law and the simulator, beside their sources."
    parser.add_argument("--work", type=Path, help="a folder that keeps parts for the next build")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if try_to_build(BINARIES, args.work or Path(scratch)) else 1


if __name__ == "__main__":
    sys.exit(main())
