"""`campaign --report`, and what `--force` keeps."""

import json

import numpy as np
import pytest
from support.browser import chromium
from support.pages import drawn, opened

from quat_control.cli import campaign, main

SCENARIO = """
duration_s: 0.3
start: {position_m: [0, 0, 5]}
events: [{at_s: 0, request: arm}]
limits: [{measure: speed_m_s, from_s: 0.25, max: 0.5}]
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "<b>drift.yaml").write_text(SCENARIO)
    return ["campaign", "<b>drift.yaml", "--json", "--workers=1", "--output=flights.jsonl"]


def test_the_page_shows_the_flights_and_grows_with_them(command, tmp_path, capsys):
    page = tmp_path / "page.html"
    page.write_text("mine")
    assert main([*command, "--flights=5", "--report=page.html"]) == 2
    assert main([*command, "--report=flights.jsonl"]) == 2
    assert page.read_text() == "mine"
    page.unlink()
    for flights in (5, 20):
        capsys.readouterr()
        assert main([*command, f"--flights={flights}", "--report=page.html"]) == 1
    summary = json.loads(capsys.readouterr().out)
    rows = [json.loads(line) for line in (tmp_path / "flights.jsonl").read_text().splitlines()[1:]]
    failed = [bool(row["failures"]) for row in sorted(rows, key=lambda row: row["mass_scale"])]

    with chromium() as browser, opened(browser, page) as shown:
        headline = shown.locator(".verdict h2").text_content()
        assert headline == f"{summary['passed']} of 20 flights passed"
        (points,) = drawn(shown.locator(".plot", has_text="mass_scale"))["data"]
        assert points["y"] == pytest.approx(100.0 * np.reshape(failed, (5, 4)).mean(axis=1))
        assert shown.locator("details code").all_text_contents() == summary["repeat"]
        assert shown.locator("b").count() == 0


def test_an_interrupted_force_leaves_the_old_results(command, tmp_path, monkeypatch):
    (old := tmp_path / "flights.jsonl").write_text("older results")

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(campaign, "fly_locally", interrupt)
        assert main([*command, "--flights=2", "--force"]) == 130
    assert old.read_text() == "older results"
    main([*command, "--flights=2", "--force"])
    assert len(old.read_text().splitlines()) == 3
    assert sorted(file.name for file in tmp_path.iterdir()) == ["<b>drift.yaml", "flights.jsonl"]
