"""Typing, key by key, with no page."""

import pytest

from quat_control.errors import InputError
from quat_control.viewer.entry import Entry, read_number
from quat_control.viewer.explorer import Explorer


def press(entry, *texts):
    """Show the entry each text in turn. Return whether the last was taken."""
    for text in texts:
        try:
            entry.type(text)
            taken = True
        except InputError:
            taken = False
    return taken


def keys(text):
    return [text[: end + 1] for end in range(len(text))]


def box(explorer, setter, place):
    return Entry(lambda text: setter(place, read_number("it", text)), explorer.hold)


@pytest.fixture
def explorer():
    explorer = Explorer()
    explorer.set_angles([10, 20, 30])
    return explorer


@pytest.mark.parametrize(
    ("place", "text", "angles"),
    [
        (0, "-0.6", [-0.6, 20, 30]),
        (0, "2.5e-5", [2.5e-5, 20, 30]),
        (0, "-0,6", [-0.6, 20, 30]),
        (2, "270", [10, 20, -90]),
        (2, "-450°", [10, 20, -90]),
        (1, "120", None),
        (1, "12x", None),
        (1, "1 2", None),
        (2, "1e999", None),
    ],
)
def test_an_angle_is_taken_whole_or_not_at_all(explorer, place, text, angles):
    assert press(box(explorer, explorer.set_angle, place), *keys(text)) == bool(angles)
    assert explorer.angles == pytest.approx(angles or [10, 20, 30], rel=1e-12)


def test_the_1_of_1e_3_does_not_wipe_out_the_other_components(explorer):
    w, _, y, z = explorer.q
    press(box(explorer, explorer.set_component, 1), *keys("1e-3"))
    assert explorer.q[1] == pytest.approx(1e-3)
    assert (explorer.q[2] / explorer.q[0], explorer.q[3] / explorer.q[0]) == pytest.approx(
        (y / w, z / w)
    )


@pytest.mark.parametrize(
    ("texts", "pitch"),
    [
        ([*keys("45"), *keys("120")], 45),  # Typed over, later.
        (["4", "7", *keys("120")], 7),
        ([*keys("45"), "4", ""], 45),  # Emptied with the backspace key.
        ([*keys("45"), "4", "", *keys("120")], 45),
        ([*keys("120"), "12"], 12),  # Mended.
        (["2", "27", "127"], 20),  # A digit put in front.
    ],
)
def test_a_refused_text_goes_back_to_the_last_whole_entry(explorer, texts, pitch):
    press(box(explorer, explorer.set_angle, 1), *texts)
    assert explorer.angles[1] == pitch
