"""`quat-control tune`: find gains for a vehicle in the simulator."""

from __future__ import annotations

import argparse
import json
import signal
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from quat_control.cli.options import NODE_ONLY, add_flags, read_choices
from quat_control.cli.outputs import check_outputs
from quat_control.config import Params, default_params
from quat_control.errors import InputError, how_to_add, suggest
from quat_control.files import presets
from quat_control.files.atomic_write import write_whole
from quat_control.files.paramfile import parse_assignments, read_param_file
from quat_control.files.schema import Spec
from quat_control.logs.bag.writer import check_writable
from quat_control.sim.plant.params import PREFIX, PlantParams, default_plant
from quat_control.tuning.tune.objective import SHARPNESS
from quat_control.tuning.tune.output import as_dict, as_text, param_file, write_page
from quat_control.tuning.tune.tune import Progress, tune
from quat_control.vehicle import Vehicle, load_vehicle

_LINE_PERIOD_S = 10.0


class _Plan(NamedTuple):
    vehicle: Vehicle
    start: Params
    plant: PlantParams
    given: dict[str, Any]  # What the gains count on, and so must stand beside them in the file.


def _number(kind: str, unit: str, low: float, high: float) -> Callable[[str], Any]:
    spec = Spec(kind, "", unit, (low, high))

    def read(text: str) -> Any:
        try:
            return spec.check("", text)
        except InputError:
            raise argparse.ArgumentTypeError(f"expected {spec.expected}, not '{text}'") from None

    return read


def _sharpness(text: str) -> float:
    try:
        return float(_number("number", "", 0.0, 1.0)(str(SHARPNESS.get(text.lower(), text))))
    except argparse.ArgumentTypeError:
        names = ", ".join(SHARPNESS)
        raise argparse.ArgumentTypeError(f"expected {names}, or 0 to 1, not '{text}'") from None


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", metavar="FILE", required=True, help="the ROS parameter file to write")
    add(
        "--rate",
        metavar="HZ",
        type=_number("number", "Hz", 50.0, 1000.0),
        help="the IMU's sample rate (default: 250)",
    )
    add(
        "--delay",
        metavar="S",
        type=_number("number", "s", 0.0, 0.1),
        help="seconds from an IMU sample to its command at the motors (default: the vehicle's)",
    )
    add(
        "--sharpness",
        metavar="LEVEL",
        type=_sharpness,
        default=SHARPNESS["cautious"],
        help="cautious, balanced, sharp, or a number from 0 to 1 (default: cautious)",
    )
    add(
        "--max-noise",
        metavar="PERCENT",
        type=_number("number", "%", 0.01, 20.0),
        help="limit on rms motor noise, in percent of hover speed (default: by sharpness)",
    )
    add(
        "--effort",
        metavar="FACTOR",
        type=_number("number", "", 0.01, 20.0),
        default=1.0,
        help="search this many times as long (default: 1)",
    )
    add(
        "--jobs",
        metavar="N",
        type=_number("integer", "", 1, 1024),
        help="worker processes (default: one a core)",
    )
    add_flags(parser, "vehicle", "params", "set", "seed", "report", "json", "force")


def run(args: argparse.Namespace) -> int:
    plan = _read_plan(args)
    output = _check_output(args, plan.given["vehicle"])
    if find_spec("cma") is None:
        raise InputError(f"tune needs the optimiser cma: {how_to_add('cma')}")
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _progress(args.json) as progress:
            tuning = tune(
                *plan[:3],
                args.sharpness,
                args.seed,
                max_noise_percent=args.max_noise,
                effort=args.effort,
                jobs=args.jobs,
                progress=progress,
            )
    except (KeyboardInterrupt, BrokenExecutor) as stop:
        lost = isinstance(stop, BrokenExecutor)
        cause = "error: a worker process was killed" if lost else "interrupted"
        print(f"{cause}; nothing was written", file=sys.stderr)
        return 1 if lost else 130
    finally:
        signal.signal(signal.SIGTERM, handler)

    write_whole(output, param_file(tuning, plan.given), errors="surrogateescape")
    if args.report:
        write_page(tuning, args.report)
    if args.json:
        print(json.dumps(as_dict(tuning), allow_nan=False))
    else:
        print(as_text(tuning))
        print(f"parameters: {args.output}" + " (FAILED: do not fly them)" * bool(tuning.problems))
        if args.report:
            print(f"report: {args.report}")
    return 1 if tuning.problems else 0


def _read_plan(args: argparse.Namespace) -> _Plan:
    vehicle, values = read_choices(args)
    vehicle = vehicle or load_vehicle()
    names = [name for name in values if name not in NODE_ONLY or values.place(name) == "--set"]
    known = default_params(vehicle).values() | default_plant(vehicle).values(PREFIX)
    for name in names:
        if name not in known:
            raise values.error(name, f"unknown parameter '{name}'; {suggest(name, known)}")
    ours = values.only(name for name in names if not name.startswith(PREFIX))
    theirs = values.only(name for name in names if name.startswith(PREFIX))

    # The delay that the controller is told of is the true one, unless the two are given apart.
    declared_s = default_params(vehicle).updated(ours).model.delay_s
    link = {"imu.rate_hz": args.rate, "delay_s": args.delay}
    plant = PlantParams(delay_s=declared_s).updated(theirs, PREFIX)
    plant = plant.updated({name: value for name, value in link.items() if value is not None})
    if args.delay is not None or "model.delay_s" not in ours:
        declared_s = min(plant.delay_s, 0.1)
    start = default_params(replace(vehicle, delay_s=declared_s)).updated(ours)
    start = start.updated({"model.delay_s": declared_s})

    usual, settings = default_plant(vehicle).values(PREFIX), start.values()
    given = {"vehicle": _vehicle_name(args), **{name: settings[name] for name in ours}}
    given |= {name: value for name, value in plant.values(PREFIX).items() if value != usual[name]}
    return _Plan(vehicle, start, plant, given)


def _vehicle_name(args: argparse.Namespace) -> str:
    """Return a preset's name, or a path that holds from any folder."""
    values = dict(read_param_file(args.params)) if args.params else {}
    values.update(parse_assignments(args.set))
    name = str(args.vehicle or values.get("vehicle") or "x500")
    is_preset = name.lower() in presets.preset_names("vehicle")
    return name.lower() if is_preset else str(presets.find("vehicle", name).resolve())


def _check_output(args: argparse.Namespace, vehicle: str) -> Path:
    if not args.output:
        raise InputError("--output is empty; expected a path")
    output = Path(args.output).expanduser()
    others = {
        "the vehicle file": presets.find("vehicle", vehicle),
        "the --params file": args.params,
        "the --report": args.report,
    }
    for what, other in others.items():
        if other and Path(other).expanduser().resolve() == output.resolve():
            raise InputError(f"{output}: --output would replace {what}; name another file")
    if output.exists() and not output.is_file():
        raise InputError(f"{output}: is not an ordinary file; --output takes one, as gains.yaml")
    if output.exists() and not args.force:
        raise InputError(f"{output}: already exists; replace it with --force")
    check_writable(output)
    check_outputs(argparse.Namespace(**vars(args) | {"vehicle": vehicle, "output": None}))
    return output.resolve()


@contextmanager
def _progress(quiet: bool) -> Iterator[Progress]:
    """Show a bar on a terminal, and elsewhere a line every few seconds. Both go to stderr."""
    if sys.stderr.isatty():
        from rich import console, progress

        with progress.Progress(
            "{task.description:9}",
            progress.BarColumn(),
            "{task.percentage:3.0f}%",
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
            refresh_per_second=2,
        ) as bar:
            task = bar.add_task("starting", total=1.0)
            yield lambda share, stage: bar.update(task, completed=share, description=stage)
        return
    due = time.monotonic() + _LINE_PERIOD_S

    def line(share: float, stage: str) -> None:
        nonlocal due
        if not quiet and time.monotonic() >= due:
            due = time.monotonic() + _LINE_PERIOD_S
            print(f"{share:4.0%}  {stage}", file=sys.stderr)

    yield line
