"""`quat-control convert`: one rotation, or a table of them, between any two forms."""

from __future__ import annotations

import argparse
import csv
import io
import json
import os
import re
import sys
from math import hypot, inf
from typing import Any

from quat_control import rotations
from quat_control.cli.convert_input import Record, Records, at, read_records
from quat_control.errors import InputError
from quat_control.files import tablefile
from quat_control.rotations import checks, pasted
from quat_control.rotations.forms import FORMS, Form, format_number
from quat_control.rotations.labels import Advice, Labels
from quat_control.rotations.matrices import TOLERANCE, InexactMatrixError

_VECTORS = {"rotate": "rotated", "unrotate": "unrotated"}
_ADVICE = Advice(
    use_form="try --from {}".format,
    use_radians="add --radians",
    use_degrees="leave out --radians",
    pick_one="pick one with --columns",
)


def configure(parser: argparse.ArgumentParser) -> None:
    # By itself argparse takes -1e-3, "-0.5," and a message's closing --- for flags.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan|--$)", re.I)
    add = parser.add_argument
    add("input", metavar="NUMBER|FILE", nargs="*", help="one rotation, or a table (default: stdin)")
    add("--from", dest="source", metavar="FORM", required=True, help=", ".join(FORMS))
    add("--to", dest="target", metavar="FORM", required=True, help="as --from")
    add("--radians", action="store_true", help="angles, in and out, are radians and not degrees")
    vector: dict[str, Any] = dict(nargs=3, metavar=("X", "Y", "Z"))
    add("--rotate", **vector, help="also give this body vector as seen from the world")
    add("--unrotate", **vector, help="also give this world vector as seen from the body")
    add("--split", action="store_true", help="also give the tilt and the yaw")
    add("--repair", action="store_true", help="take the rotation nearest to an inexact matrix")
    add("--tolerance", type=float, default=TOLERANCE, help="a matrix's greatest error (0.001)")
    add(
        "--columns", metavar="LIST", help="a table's columns, by name or from 1: qw,qx,qy,qz or 2-5"
    )
    add("--decimal-comma", action="store_true", help="in a table, 1,234 is a little over 1")
    add("--decimals", metavar="N", type=int, default=9, help="decimals to print (default: 9)")
    add("--json", action="store_true", help="print one line of JSON a rotation, and nothing else")
    parser.epilog = (
        "ORDER is s (static axes) or r (rotating) and three axes, as in sxyz or rzyx; or digits, "
        "as in 321. Example: quat-control convert --from rpy --to xyzw 10 -20 130"
    )


def run(args: argparse.Namespace) -> int:
    converter = _Converter(args)
    labels, path = Labels(converter.source, _ADVICE, converter.warn), _path(args.input)
    if path is None:
        if args.columns:
            raise InputError("--columns is for a table, but numbers were given")
        values = pasted.read_pasted(labels, _as_typed(" ".join(args.input)))
        converter.show(Record("", values, []))
        return 0
    name = "stdin" if path == "-" else path
    with open(0 if path == "-" else path, "rb", closefd=path != "-") as stream:
        lines = tablefile.read_lines(stream, name)
        columns = args.columns and _as_typed(args.columns)
        converter.stream(read_records(lines, name, labels, columns, args.decimal_comma))
    return 0


def _as_typed(argument: str) -> str:
    """Under an ASCII locale, Python leaves the bytes of a degree sign or an accent undecoded."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def _path(words: list[str]) -> str | None:
    """Return the file that the arguments name, `-` for standard input, or None for numbers."""
    if not words and os.isatty(0):
        raise InputError("nothing to convert; give numbers, a file, or - to type or paste them")
    if len(words) > 1:
        return None
    word = words[0] if words else "-"
    like_a_file = re.fullmatch(r"[^,:=\[(]*(/[^/]*|\.[a-zA-Z]{2,})", word)
    return word if word == "-" or like_a_file or os.path.exists(word) else None


class _Converter:
    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        with at("--from"):
            self.source = Form.named(args.source, args.radians)
        with at("--to"):
            self._target = Form.named(args.target, args.radians)
        if not 0 <= args.decimals <= 17:
            raise InputError(f"--decimals is {args.decimals}; expected 0 to 17")
        if not 0.0 <= args.tolerance < inf:
            raise InputError(f"--tolerance is {args.tolerance}; expected zero or more")
        self._vectors = {}
        for flag in _VECTORS:
            if words := getattr(args, flag):
                with at(f"--{flag}"):
                    self._vectors[flag] = checks.vector(pasted.read_numbers(" ".join(words)))
        self._angles = [f"{x}_{self._target.unit}" for x in ("tilt", "yaw") if args.split]
        self._warned: set[str] = set()

    def warn(self, text: str, place: str = "", kind: str = "") -> None:
        """Give each kind of warning once, however long the table."""
        if (kind or text) not in self._warned and len(self._warned) < 100:
            self._warned.add(kind or text)
            where = f"{place}: " if place else ""
            print(f"warning: {where}{text}", file=sys.stderr)

    def show(self, record: Record) -> None:
        result, target = self._convert(record), self._target
        if self._args.json:
            print(json.dumps(result))
            return
        values = result["values"]
        if target.size == 9:
            way = "R, body to world" if target.name == "matrix" else "world to body"
            lines = [(target.name, values[:3], way), ("", values[3:6], ""), ("", values[6:], "")]
        else:
            lines = [(target.name, values, " ".join(target.headings))]
        if target.name != "wxyz":
            lines.append(("through", result["wxyz"], "qw qx qy qz"))
        for flag in self._vectors:
            way = "body to world" if flag == "rotate" else "world to body"
            lines.append((_VECTORS[flag], result[_VECTORS[flag]], way))
        for key in self._angles:
            part, unit = key.split("_")
            q = " ".join(self._texts(result[f"{part}_wxyz"]))
            lines.append((part, [result[key]], f"{unit}; as wxyz, {q}"))
        width = max(len(name) for name, _, _ in lines)
        for name, numbers, note in lines:
            print(f"{name:{width}}  {' '.join(self._texts(numbers))}" + (note and f"  ({note})"))

    def stream(self, table: Records) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # No other holds every column's text.
        writer = csv.writer(sys.stdout, delimiter=table.separator, lineterminator="\n")
        vectors, cut = [_VECTORS[flag] for flag in self._vectors], table.position
        names = self._target.headings + [f"{key}_{axis}" for key in vectors for axis in "xyz"]
        names += [f"split_{key}" for key in self._angles]
        for count, record in enumerate(table.records):
            result, others = self._convert(record), record.others
            if self._args.json:
                print(json.dumps({**result, "other_columns": others} if others else result))
            else:
                if count == 0 and table.header is not None:
                    writer.writerow(table.header[:cut] + names + table.header[cut:])
                values = result["values"] + [value for key in vectors for value in result[key]]
                values += [result[key] for key in self._angles]
                writer.writerow(others[:cut] + self._texts(values) + others[cut:])
            sys.stdout.flush()  # The other end of a live pipe is waiting.

    def _convert(self, record: Record) -> dict[str, Any]:
        args, (place, values, _) = self._args, record
        with at(place):
            try:
                q = self.source.read(values, args.tolerance, args.repair)
            except InexactMatrixError as error:
                raise InputError(f"{error}; --repair takes the nearest rotation") from None
        if self.source.is_quaternion and abs((length := hypot(*values)) - 1.0) > 0.01:
            self.warn(f"the quaternion's length is {length:.4g}; normalised", place, "length")
        locked = [form.name for form in (self._target, self.source) if form.near_lock(q)]
        if locked:
            text = "only the sum or difference of the first and last angles is well defined"
            self.warn(f"{locked[0]} is within 1 deg of gimbal lock: {text}", place, "lock")
        result = {"values": self._target.write(q), "gimbal_lock": bool(locked), "wxyz": q}
        if self.source.size == 9:
            error_ = rotations.matrix_error([values[:3], values[3:6], values[6:]])
            result["matrix_error"] = error_
            if args.repair and error_ > args.tolerance:
                self.warn(f"repaired a matrix whose error was {error_:.3g}", place, "repair")
        for flag, vector in self._vectors.items():
            result[_VECTORS[flag]] = getattr(rotations, flag)(q, vector)
        if args.split:
            angles = rotations.tilt_angle(q), rotations.yaw_angle(q)
            for key, angle in zip(self._angles, angles, strict=True):
                result[key] = angle * self._target.per_radian
            result["tilt_wxyz"], result["yaw_wxyz"] = rotations.split_tilt_yaw(q)
        return result

    def _texts(self, values: list[float]) -> list[str]:
        return [format_number(value, self._args.decimals) for value in values]
