import re
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.bags import drive, new_dispatcher, script

from quat_control.analysis import charts
from quat_control.analysis import trace as trace_module
from quat_control.analysis.report import write_report
from quat_control.analysis.trace import Trace
from quat_control.rotations.floats import from_rpy
from quat_control.state import ImuSample, Mode, Output


def add(trace, time_s, mode=Mode.ATTITUDE, **fields):
    output = Output(time_s, (0.0,) * 4, (1.0, 2.0, 3.0, 4.0), mode, **fields)
    trace(ImuSample(time_s, None, (0.0, 0.0, 0.0)), output)


def test_a_trace_holds_the_errors_and_no_target_while_disarmed():
    trace = Trace("a")
    add(trace, 10.0, Mode.DISARMED)
    add(trace, 10.1, target_wxyz=from_rpy(0.3, 0.0, 0.0))
    add(trace, 10.2, fresh=False)
    add(trace, 10.3, target_wxyz=from_rpy(0.0, 0.0, -0.5))
    assert trace.column("time_s")[:, 0] == pytest.approx([0.0, 0.1, 0.3])
    expected = [[np.nan, np.nan], [0.3, 0.0], [0.0, -0.5]]
    np.testing.assert_allclose(trace.column("error_rad"), expected, atol=1e-12)
    assert trace.column("thrusts_n")[0].tolist() == [1.0, 2.0, 3.0, 4.0]


def test_a_long_trace_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr(trace_module, "MAX_ROWS", 100)
    trace = Trace("a")
    for index in range(1000):
        add(trace, float(index))
    assert trace.column("time_s")[:, 0].tolist() == list(range(0, 1000, 16))


def test_angles_agree_with_scipy():
    rotations = Rotation.from_quat(np.random.default_rng(0).normal(size=(200, 4)))
    angles = charts.rpy_deg(np.roll(rotations.as_quat(), 1, axis=1))
    np.testing.assert_allclose(angles, rotations.as_euler("xyz", degrees=True), atol=1e-8)


def test_thinning_for_a_chart_keeps_lone_peaks():
    values = np.zeros(100_003)
    values[[17, 5000, 5001, 100_001]] = 3.0, np.nan, -2.0, 1.0
    kept = charts.thin(values)
    assert {17, 5001, 100_001} <= set(kept) and len(kept) < 1500


def test_the_page_is_self_contained_and_keeps_text_as_text(tmp_path):
    label = "<script>x</script> $a_^$ & é"
    flown, empty = Trace(label), Trace("empty")
    drive(new_dispatcher(), script(1.0), flown)
    flown.summary = {"passed": True, "<b>": "<img src=x>", "warnings": ["<iframe>"]}
    write_report([flown, empty], tmp_path / "new" / "page.html")
    page = (tmp_path / "new" / "page.html").read_text("utf-8")
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(page)
    assert tags.count("svg") == 5 and not {"script", "img", "iframe", "link", "b"} & set(tags)
    assert {label, "yes", "tilt error (°)", "empty: there are no commands to show"} <= set(texts)
    assert not re.search(r'href="[^#]|url\([^#]', page)
    assert [file.name for file in (tmp_path / "new").iterdir()] == ["page.html"]
