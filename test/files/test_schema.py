from dataclasses import MISSING, dataclass
from math import inf, nan

import pytest

from quat_control.errors import InputError
from quat_control.files.schema import Settings, flag, integer, number, text, vector
from quat_control.files.yamlfile import parse_yaml


@dataclass(frozen=True, kw_only=True)
class Inner(Settings):
    gain: float = number(MISSING, "1/s", (-1.0, 10.0), "A gain.")
    count: int = integer(1, (0, 9), "A count.")
    axes: tuple = vector((0, 0, 0), "m", (0.0, 5.0), "A vector.")
    active: bool = flag(True, "A flag.")
    spin: str = text("cw", "A choice.", ("cw", "ccw"))


@dataclass(frozen=True)
class Outer(Settings):
    inner: Inner


OUTER = Outer(Inner(gain=1))


@pytest.mark.parametrize(
    ("name", "given", "stored"),
    [
        ("gain", 10, 10.0),
        ("gain", "1e-6", 1e-6),
        ("gain", "\u22121", -1.0),
        ("count", 3.0, 3),
        ("axes", [1, "2", 3.0], (1.0, 2.0, 3.0)),
        ("active", "False", False),
        ("spin", " CCW", "ccw"),
    ],
)
def test_values_are_stored_in_their_own_type(name, given, stored):
    value = OUTER.updated({f"inner.{name}": given}).values()[f"inner.{name}"]
    assert (value, type(value)) == (stored, type(stored))


BAD = {
    "gain": [nan, inf, "nan", 10.01, -1.01, True, None, "1,5", [1], 10**400],
    "count": [1.5, 10],
    "axes": [[1, 2], [1, 2, nan], "123", 1.0, {1: 1, 2: 2, 3: 3}],
    "active": [1, "maybe"],
    "spin": ["left", None],
}


@pytest.mark.parametrize("name", BAD)
def test_bad_values_are_refused_by_name(name):
    for value in BAD[name]:
        with pytest.raises(InputError, match=rf"^inner\.{name} is .*; expected"):
            OUTER.updated({f"inner.{name}": value})
        with pytest.raises(InputError, match=f"^{name} is"):
            Inner(**{"gain": 1, name: value})


def test_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match=r"did you mean 'inner\.gain'"):
        OUTER.updated({"inner.gian": 1})


def test_reading_fills_defaults_and_names_what_is_missing():
    assert Inner.read(parse_yaml("gain: 1", "f")) == OUTER.inner
    with pytest.raises(InputError, match="f:1: gain is missing; expected -1 to 10 1/s"):
        Inner.read(parse_yaml("count: 1", "f"))
