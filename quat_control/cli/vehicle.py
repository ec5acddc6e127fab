"""`quat-control vehicle`: a vehicle file from a log, a parameter file, a model or a frame."""

from __future__ import annotations

import argparse
import json
import re
import sys
from collections.abc import Callable
from pathlib import Path

from quat_control.cli.options import add_flags
from quat_control.errors import InputError
from quat_control.files.atomic_write import write_whole
from quat_control.files.yamlfile import parse_yaml
from quat_control.importing.assembly import Given, assemble
from quat_control.importing.draft import Draft
from quat_control.importing.frames import FRAMES
from quat_control.importing.guesses import INCH_M
from quat_control.importing.vehicle_file import BENCH_CHECK, GUESS, place_name, vehicle_text
from quat_control.state import GRAVITY_M_S2
from quat_control.vehicle import Vehicle, vehicle_from

_LENGTHS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": INCH_M, '"': INCH_M}


def _quantity(
    units: dict[str, float], limits: tuple[float, float], example: str
) -> Callable[[str], float]:
    """Return a reader of a number with a unit, or with none if `units` has ''. Limits are in SI."""

    def read(text: str) -> float:
        match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(\D*)", text.strip().lower())
        value = float(match[1]) * units.get(match[2], 0.0) if match else 0.0
        if not limits[0] <= value <= limits[1]:
            raise argparse.ArgumentTypeError(f"expected such as {example}, not '{text}'")
        return value

    return read


_mass = _quantity({"": 1.0, "kg": 1.0, "g": 0.001}, (0.005, 1000.0), "1.5 (kg) or 750g")
_arm = _quantity({"": 1.0, **_LENGTHS_M}, (0.01, 5.0), "0.25 (m) or 250mm")
_diameter = _quantity({"": INCH_M, **_LENGTHS_M}, (0.025, 2.5), "10 (inches), 10x4.5 or 254mm")
_thrust = _quantity(
    {"n": 1.0, "kg": GRAVITY_M_S2, "g": GRAVITY_M_S2 / 1000}, (0.01, 1e4), "12N, 1.2kg or 1200g"
)
_voltage = _quantity({"": 1.0, "v": 1.0}, (1.0, 1000.0), "14.8 (V)")


def _propeller(text: str) -> float:
    return _diameter(re.sub(r"([x*\u00d7][\d.]+)+", "", text.lower()))  # The pitch is not used.


def _spins(text: str) -> tuple[str, ...]:
    spins = tuple(text.lower().replace(",", " ").split())
    if not spins or set(spins) - {"ccw", "cw"}:
        raise argparse.ArgumentTypeError(f"expected such as ccw,ccw,cw,cw, not '{text}'")
    return spins


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("is empty; expected a path")
    return Path(text).expanduser()


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    sources = "a PX4 or ArduPilot log or parameter file, an SDF or a URDF"
    add("--from", dest="file", metavar="FILE", type=_path, help=sources)
    add("--frame", metavar="NAME", help="a standard frame, in place of --from: see below")
    add("--mass", metavar="KG", type=_mass, help="at take-off; a model has its own")
    add("--arm", metavar="M", type=_arm, help="from the centre to a motor's axis")
    add("--prop", metavar="INCHES", type=_propeller, help="a propeller's diameter")
    add("--spins", metavar="ccw,cw,...", type=_spins, help="each motor's, as seen from above")
    thrust = parser.add_mutually_exclusive_group().add_argument
    thrust("--thrust-table", metavar="FILE", type=_path, help="a motor maker's table, as text")
    thrust("--max-thrust", metavar="THRUST", type=_thrust, help="of one rotor: 12N or 1200g")
    add("--table-test", metavar="N", type=int, help="which test, in a table that holds several")
    add("--voltage", metavar="V", type=_voltage, help="of the table's test, if it gives none")
    add("--output", metavar="FILE.yaml", type=_path, help="without it, the file is printed")
    add_flags(parser, "json", "force")
    parser.epilog = f"Frames: {', '.join(FRAMES)}."


def run(args: argparse.Namespace) -> int:
    _check(args)
    given = Given(
        file=args.file,
        frame=args.frame,
        mass_kg=args.mass,
        arm_m=args.arm,
        propeller_m=args.prop,
        spins=args.spins,
        max_thrust_n=args.max_thrust,
        table=args.thrust_table,
        table_test=args.table_test,
        voltage_v=args.voltage,
    )
    vehicle, draft = assemble(given)
    text = vehicle_text(vehicle, draft)
    vehicle = vehicle_from(parse_yaml(text, draft.source))  # As it will be read: rounded.
    if args.output:
        write_whole(args.output, text)
    for warning in draft.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    guessed = [key for key, origin in draft.origins.items() if origin.guess]
    if args.json:
        content = {key: value for key, value in vehicle.as_dict().items() if key != "name"}
        print(json.dumps({"vehicle": content, "guesses": guessed, "warnings": draft.warnings}))
    elif args.output:
        print("\n".join(_describe(vehicle, draft, guessed, args.output)))
    else:
        print(text, end="")
    return 0


def _check(args: argparse.Namespace) -> None:
    if args.file is None and args.frame is None:
        raise InputError("give --from FILE or --frame NAME (see 'quat-control vehicle --help')")
    if args.thrust_table is None and (args.table_test is not None or args.voltage):
        raise InputError("--table-test and --voltage need --thrust-table")
    output = args.output
    if output is None or not output.exists():
        return
    if not output.is_file():
        raise InputError(f"{output}: is not an ordinary file; expected such as mine.yaml")
    for source in (args.file, args.thrust_table):
        if source and source.exists() and (output.samefile(source) or output.parent == source):
            raise InputError(f"{output}: --output would replace an input; name another file")
    if not args.force:
        raise InputError(f"{output}: already exists; replace it with --force")


def _describe(vehicle: Vehicle, draft: Draft, guessed: list[str], output: Path) -> list[str]:
    weights = vehicle.max_thrust_n / vehicle.weight_n
    lines = [
        f"{vehicle.mass_kg:g} kg, arms of {vehicle.arm_m:.3g} m, "
        f"thrust of {weights:.2g} times the weight"
    ]
    for number, (rotor, arm) in enumerate(zip(vehicle.rotors, vehicle.arms_m, strict=True), 1):
        lines.append(f"  motor {number:<2} {place_name(arm):<12} {rotor.spin}")
    return [
        *lines,
        f"The order and the spins are from {draft.origins['spin'].text}.",
        BENCH_CHECK,
        f"Marked {GUESS}: {', '.join(guessed)}",
        f"Wrote {output}. Try it: quat-control sim demo --vehicle {output}",
    ]
