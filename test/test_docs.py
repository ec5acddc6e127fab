"""The docs say what the code does."""

import importlib
import re
import runpy
from pathlib import Path

import pytest

from quat_control.config import default_params
from quat_control.files.paramfile import read_param_file
from quat_control.vehicle import load_vehicle

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_generated_files_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "docs/scripts/generate.py")["generated"]().items():
        assert path.read_text() == text, "run `make docs`"


def test_the_parameter_file_holds_the_defaults():
    defaults = default_params(load_vehicle()).values()
    values = read_param_file(ROOT / "config" / "controller.yaml")
    assert values.keys() == defaults.keys()
    for name, value in values.items():
        assert value == pytest.approx(defaults[name], rel=1e-3)


def test_the_public_names_exist():
    page = (ROOT / "docs" / "api.md").read_text()
    rows = re.findall(r"^\| `(quat_control[\w.]*)` \|([^|]*)\|", page, re.M)
    assert rows
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert hasattr(importlib.import_module(module), name), (module, name)


@pytest.mark.parametrize("name", ["api.md", "tiltrotor.md"])
def test_the_example_runs(name):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / name).read_text(), re.S)[1], {})


def test_the_readme_lists_every_page():
    index = PAGES[0].read_text().partition("## Documentation")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in index] == []


@pytest.mark.parametrize("name", ["architecture.md", "theory.md", "contributing.md"])
def test_the_files_named_exist(name):
    folders = ("quat_control", "test", "docs")
    paths = [path.as_posix() for top in folders for path in (ROOT / top).glob("**/*")]
    paths += [f"/{top}" for top in folders]
    named = re.findall(r"`([\w/]+(?:\.py|\.txt|/))`", (ROOT / "docs" / name).read_text())
    assert named
    for file in named:
        assert any(path.endswith("/" + file.rstrip("/")) for path in paths), file


def test_the_worked_example_of_the_default_gains():
    tilt = default_params(load_vehicle("x500")).tilt
    gains = f"a = {tilt.braking_rad_s2:.1f}, K = {tilt.rate_gain:.1f} and k = {tilt.angle_gain:.2f}"
    assert gains in (ROOT / "docs" / "theory.md").read_text()


def test_the_rule_of_the_default_position_gains():
    params = default_params(load_vehicle("x500"))
    position, gain = params.position, params.tilt.rate_gain
    across = position.bandwidth_rad_s[0]
    rule = (
        f"wc = {across / gain:g} K, wf = {position.force_bandwidth_rad_s / gain:g} K"
        f" and wp = {position.observer_bandwidth_rad_s / across:g} wc"
    )
    assert rule in (ROOT / "docs" / "theory.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, (file, anchor)
