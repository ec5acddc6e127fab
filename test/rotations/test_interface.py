"""The public names: documented, checked, and cheap to import."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from quat_control import rotations as rot
from quat_control.errors import InputError

PAGE = (Path(__file__).parents[2] / "docs/rotations.md").read_text()
FUNCTIONS = [name for name in rot.__all__ if inspect.isfunction(getattr(rot, name))]
Q, V = [0.5, 0.1, -0.7, 0.5], [0.1, 0.2, 0.3]
GOOD = {
    **dict.fromkeys(["q", "a", "b", "q_xyzw", "turn", "turns", "target"], Q),
    **dict.fromkeys(["vector", "rotvec", "axis", "direction", "angles", "rate"], V),
    **dict.fromkeys(["axis_rate", "angle_rates"], V),
    **dict.fromkeys(["angle", "angle_rate", "t", "dt", "limit", "yaw_limit", "tolerance"], 0.5),
    **dict.fromkeys(["matrix", "dcm"], np.eye(3).tolist()),
    **dict.fromkeys(["parent", "child", "pose", "first"], (V, Q)),
    **{"count": 3, "handed": "left", "name": "arm", "entry": "arm 0 0 0 1 0 0 0"},
}


def spoiled(value):
    """Yield what is not quite this value."""
    yield "no such"
    if isinstance(value, float):
        yield from (np.nan, np.inf, [1.0])
    if isinstance(value, list):
        yield from (None, value[1:], [value, value], [[1, 2], *value[1:]], np.array(value) * 1j)
        yield from (np.full(np.shape(value), bad) for bad in (np.nan, -np.inf, 1e308))
    if value is Q:
        yield [0, 0, 0, 0]
    if isinstance(value, tuple):
        yield from ((V, [0] * 4), (Q, Q), V)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_any_sequence_is_taken_and_bad_input_is_refused(name):
    function, table = getattr(rot, name), {**GOOD, "a": V, "b": V} if name == "between" else GOOD
    parameters = inspect.signature(function).parameters.values()
    good = [table.get(p.name, p.default) for p in parameters if p.kind != p.KEYWORD_ONLY]
    for kind in (tuple, np.array):
        others = [kind(value) if isinstance(value, list) else value for value in good]
        assert repr(function(*others)) == repr(function(*good))
    for place, value in enumerate(good):
        for bad in () if isinstance(value, bool) else spoiled(value):
            with pytest.raises(InputError):
                function(*good[:place], bad, *good[place + 1 :])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rot.from_axis_angle([0, 0, 0], 1), "axis is zero"),
        (lambda: rot.between(V, [0, 0, 0]), "second vector is zero"),
        (lambda: rot.from_euler(V, "xyz"), "sxyz.*rxyz"),
        (lambda: rot.from_matrix(np.zeros((3, 3)), repair=True), "singular"),
        (lambda: rot.repair_matrix(np.ones((3, 3))), "no rotation is nearest"),
        (lambda: rot.angular_velocity(Q, Q, 0), "dt is zero"),
        (lambda: rot.euler_rates([0, np.pi / 2, 0], V), "gimbal lock"),
        (lambda: rot.axis_angle_rates(V, 0, V), "angle of zero"),
        (lambda: rot.limit_yaw(Q, -1), "zero or more"),
        (lambda: rot.ring(0), "whole number"),
    ],
)
def test_what_has_no_answer_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_page_lists_every_name_and_its_examples_hold():
    rows = " ".join(re.findall(r"^\| `[^|]*", PAGE.partition("## Algebra")[2], re.M))
    assert set(re.findall(r"`(\w+)", rows)) == set(rot.__all__)
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", PAGE, re.S))
    test = doctest.DocTestParser().get_doctest(examples, {}, "rotations.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > 10 and not failed


def test_the_control_law_loads_none_of_it():
    code = "import sys, quat_control.control; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"transforms3d", "quat_control.rotations.checks"} & set(loaded)


def test_without_transforms3d_the_fix_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "transforms3d", None)
    with pytest.raises(InputError, match="pip install"):
        rot.to_matrix(Q)
