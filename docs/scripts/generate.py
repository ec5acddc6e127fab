"""Write the files that follow from the parameters and the faults. Run it with `make docs`."""

from __future__ import annotations

import runpy
from pathlib import Path

from quat_control.config import default_params
from quat_control.files.paramfile import format_param_file, format_value
from quat_control.vehicle import load_vehicle

ROOT = Path(__file__).resolve().parents[2]
MARK = "<!-- `make docs` writes everything below this line. -->\n"
TABLE_START, TABLE_END = "<!-- `make docs` writes this table. -->\n", "<!-- End of the table. -->\n"


def parameter_tables() -> str:
    crazyflie = default_params(load_vehicle("crazyflie")).values()
    lines, group = [], ""
    for name, spec, value in default_params(load_vehicle("x500")).entries():
        if name.partition(".")[0] != group:
            group = name.partition(".")[0]
            lines += ["", f"## {group}", "", "| Parameter | x500 | crazyflie | Range | Meaning |"]
            lines.append("|---|---|---|---|---|")
        other = "same" if crazyflie[name] == value else format_value(crazyflie[name])
        lines.append(
            f"| `{name}` | {format_value(value)} | {other} | {spec.expected} | {spec.doc} |"
        )
    return "\n".join(lines) + "\n"


def with_fault_table(text: str) -> str:
    table = runpy.run_path(str(ROOT / "docs" / "scripts" / "fault_table.py"))["fault_table"]()
    before, after = text.partition(TABLE_START)[0], text.partition(TABLE_END)[2]
    return f"{before}{TABLE_START}\n{table}\n{TABLE_END}{after}"


def generated() -> dict[Path, str]:
    page, safety = ROOT / "docs" / "parameters.md", ROOT / "docs" / "safety.md"
    heading = (
        "Every parameter of the controller, with its default for the x500. Defaults follow from "
        "the vehicle, so copy only the lines that you change. Written by `make docs`."
    )
    return {
        page: page.read_text().partition(MARK)[0] + MARK + parameter_tables(),
        safety: with_fault_table(safety.read_text()),
        ROOT / "config" / "controller.yaml": format_param_file(
            default_params(load_vehicle("x500")), heading
        ),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text)
