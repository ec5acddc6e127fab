"""The flight report, in Chromium. One load serves all, since plotly takes a second to start."""

import json
import re
import sys
from math import sin

import numpy as np
import pytest
from support.browser import chromium, eventually
from support.pages import drawn, opened

from quat_control.analysis import envelope
from quat_control.analysis.page import time_charts
from quat_control.analysis.page.alignment import check_align
from quat_control.analysis.page.flight_charts import charts
from quat_control.analysis.page.packing import pack
from quat_control.analysis.report import write_report
from quat_control.analysis.trace import Note, Span, Trace
from quat_control.errors import InputError
from quat_control.rotations.floats import from_rpy
from quat_control.state import ImuSample, Mode, Output

MARKUP = "</script><img src=x onerror=\"document.title='run'\"> <b>é</b> & <!--"
RATE_HZ, COUNT, PEAK = 250, 6000, 3001


def roll_deg(index):
    return 30.0 if index == PEAK else 3.0 * sin(index / 100) + index % 2


def flown(label, takeoff=0, count=COUNT, **fields):
    trace = Trace(label)
    for index in range(count):
        mode = Mode.ATTITUDE if index >= takeoff else Mode.DISARMED
        pose = {"orientation_wxyz": from_rpy(np.radians(roll_deg(index)), 0.0, 0.0)}
        output = Output(index / RATE_HZ, (0.0,) * 4, (1.0, 2.0, 3.0, 4.0), mode, **pose, **fields)
        trace(ImuSample(index / RATE_HZ, output.orientation_wxyz, (0.0, 0.0, 0.01)), output)
    trace.finish()
    return trace


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    first, second = flown("first", takeoff=1000), flown(MARKUP, takeoff=250, count=2000)
    second.faults.append(Span(MARKUP, 5.0, 6.0))
    second.messages.append(Note(2.0, MARKUP, "error"))
    second.summary = {MARKUP: MARKUP, "warnings": [MARKUP]}
    path = tmp_path_factory.mktemp("page") / "new" / "page.html"
    write_report([first, second], path, align="takeoff")
    with chromium() as browser, opened(browser, path) as page:
        page.locator("#time[data-ready]").wait_for()
        yield page


@pytest.fixture
def page(report):
    report.get_by_label("show all").click()
    return report


def panel(page, label):
    return page.locator("figure.panel", has_text=label).first


def shown_s(page):
    return [float(page.get_by_label(f"{name} (s)").input_value()) for name in ("from", "to")]


def show(page, from_s, to_s):
    for name, value in (("from", from_s), ("to", to_s)):
        page.get_by_label(f"{name} (s)").fill(str(value))
        page.keyboard.press("Enter")


def axis_s(figure):
    return drawn(figure)["layout"]["xaxis"]["range"]


def place(figure, share):
    box = figure.locator(".nsewdrag").bounding_box()
    return box["x"] + share * box["width"], box["y"] + 0.5 * box["height"]


def drag(figure, from_share, to_share):
    mouse = figure.page.mouse
    mouse.move(*place(figure, from_share))
    mouse.down()
    mouse.move(*place(figure, to_share), steps=2)
    mouse.up()


def test_the_whole_flight_keeps_a_lone_peak_and_a_zoom_shows_every_sample(page):
    roll = panel(page, "roll (°)")
    whole = drawn(roll)["data"][0]
    assert len(whole["y"]) < COUNT / 2 and max(whole["y"]) == 30.0

    show(page, 11.9, 12.1)
    eventually(lambda: axis_s(roll), pytest.approx([11.9, 12.1]))
    line, indices = drawn(roll)["data"][0], np.arange(2974, 3026)
    assert line["x"] == pytest.approx(indices / RATE_HZ)
    assert line["y"] == pytest.approx(list(map(roll_deg, indices)), abs=0.005)

    page.mouse.move(*place(roll, (PEAK / RATE_HZ - 11.9) / 0.2))
    assert float(roll.locator("output span").first.text_content()) == 30.0
    assert float(panel(page, "rotor 2").locator("output span").first.text_content()) == 3.0
    assert re.fullmatch(r"12\.00\d s · attitude", page.locator(".toolbar output").text_content())


def test_a_drag_in_one_chart_zooms_or_pans_them_all(page):
    roll, far_below = panel(page, "roll (°)"), panel(page, "step (ms)")
    eventually(lambda: axis_s(roll), pytest.approx([0.0, 24.0], abs=0.01))
    drag(roll, 0.25, 0.5)
    eventually(lambda: axis_s(far_below), pytest.approx([6.0, 12.0], abs=0.1))
    page.get_by_label("A drag").select_option("pans")
    eventually(lambda: drawn(far_below)["layout"]["dragmode"], "pan")
    drag(far_below, 0.75, 0.25)
    eventually(lambda: axis_s(roll), pytest.approx([9.0, 15.0], abs=0.1))
    page.get_by_label("A drag").select_option("zooms")
    page.get_by_label("later").click()
    assert shown_s(page) == pytest.approx([12.0, 18.0], abs=0.1)


def test_flights_are_aligned_and_a_finding_leads_to_its_moment(page):
    roll = panel(page, "roll (°)")

    def second_starts_s():
        return drawn(roll)["data"][1]["x"][0]

    eventually(second_starts_s, pytest.approx(3.0, abs=0.01))
    page.locator(".verdict").last.locator(".finding a").first.click()
    assert shown_s(page) == [6.5, 10.5]  # Its fault, from 5 to 6 s, and 1.5 s about it.
    page.get_by_label("Align").select_option("the starts")
    eventually(second_starts_s, pytest.approx(0.0, abs=0.01))
    page.get_by_label("Align").select_option("the take-offs")


def test_the_verdict_leads_and_text_stays_text(page):
    assert page.locator("h1 + .verdict h2").count() == 1
    page.locator(".timelines").scroll_into_view_if_needed()
    eventually(lambda: page.locator(".lane span").all_text_contents().count(MARKUP), 2)
    for where in (".verdict .name", ".warning", "td", ".flights label", ".timeline p"):
        assert MARKUP in [text.strip() for text in page.locator(where).all_text_contents()]
    assert page.locator("img, b").count() == 0 and page.title().endswith(MARKUP)


def test_it_fits_a_phone(page):
    size = page.viewport_size
    page.set_viewport_size({"width": 360, "height": 700})
    eventually(lambda: drawn(panel(page, "roll (°)"))["layout"]["width"] <= 336, True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size(size)


def test_the_script_unpacks_what_was_packed(page):
    values = np.array([np.nan, 0.0, -1e-3, 1e-3, 5e6, np.inf, -5e6, 12.3456])
    for given in (values, values[:0]):
        unpacked = page.evaluate("async p => [...(await unpack(p)).values]", pack(given, 3))
        np.testing.assert_allclose(unpacked, np.where(np.isinf(given), np.nan, given), atol=5e-4)


def test_a_long_flight_is_thinned_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(envelope, "MAX_ROWS", 1000)
    monkeypatch.setattr(time_charts, "MOST_VALUES", 10_000)
    write_report([flown("long", count=4000), Trace("empty")], tmp_path / "page.html", "step")
    text = (tmp_path / "page.html").read_text("utf-8")
    shared = json.loads(re.search(r'id="time">\n<script[^>]*>(.*?)</script>', text)[1])
    assert 5000 < sum(series["length"] for series in shared["series"]) <= 10_000
    count, ms = map(int, re.search(r"highest of up to (\d+) samples, or (\d+) ms", text).groups())
    assert shared["series"][0]["length"] == pytest.approx(2 * 4000 / count, abs=2)
    assert ms == 4 * count
    assert "No step was found in long, empty" in text and "there are no commands to show" in text
    assert [file.name for file in tmp_path.iterdir()] == ["page.html"]


def test_a_tilt_rotor_s_joints_are_drawn_in_degrees_each_in_its_own_panel():
    trace = flown("a", count=3, joints_rad=tuple(np.radians(np.arange(10, 90, 10))))
    (joints,) = (chart for chart in charts([trace]) if chart.title == "Joints")
    last = {panel.label: panel.lines[0].read()[-1] for panel in joints.panels}
    for joint, angles in (("outer", [10, 30, 50, 70]), ("inner", [20, 40, 60, 80])):
        assert [last[f"{joint} {rotor} (°)"] for rotor in range(4)] == pytest.approx(angles)


@pytest.mark.parametrize("text", ["", "landing", "1", "1,2,3", "1,nan"])
def test_a_bad_alignment_is_refused_by_name(text):
    assert check_align("1.5, -2", 2) == [1.5, -2.0]
    with pytest.raises(InputError, match=r"--align is .* each of the 2 flights"):
        check_align(text, 2)


def test_without_plotly_the_verdict_is_still_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    write_report([flown("a", count=3)], tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text("utf-8")
    assert 'class="verdict' in text and "The charts need plotly" in text
    assert "pip install" in capsys.readouterr().err
