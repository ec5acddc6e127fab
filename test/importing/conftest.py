import json
from types import SimpleNamespace

import pytest

from quat_control.cli import main
from quat_control.vehicle import load_vehicle


@pytest.fixture
def saved(tmp_path):
    def save(text, name="input.txt", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture
def imported(tmp_path, capsys):
    """Run the command, and read the file that it wrote."""

    def run(flags, *paths):
        output = tmp_path / "mine.yaml"
        words = [*flags.split(), *map(str, paths), "--output", str(output), "--force", "--json"]
        status, (out, error) = main(["vehicle", *words]), capsys.readouterr()
        assert status == 0, error
        summary, vehicle = json.loads(out), load_vehicle(output)
        return SimpleNamespace(
            vehicle=vehicle,
            motors=vehicle.motors,
            places=[rotor.position_m for rotor in vehicle.rotors],
            spins=" ".join(rotor.spin for rotor in vehicle.rotors),
            guesses=summary["guesses"],
            warnings="\n".join(summary["warnings"]),
            text=output.read_text(),
        )

    return run


@pytest.fixture
def refused(capsys):
    def run(flags, *paths):
        status, (out, error) = (
            main(["vehicle", *flags.split(), *map(str, paths)]),
            capsys.readouterr(),
        )
        assert (status, out, error.count("\n")) == (2, "", 1)
        return error

    return run
