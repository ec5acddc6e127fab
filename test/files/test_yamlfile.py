import pytest

from quat_control.errors import InputError
from quat_control.files.yamlfile import MAX_FILE_BYTES, parse_yaml, read_yaml

CLEAN = "# 20 °C\nmass: 2.5\nmotors:\n  spin: cw\n  at: [1, 2]\n"


def read(tmp_path, content):
    path = tmp_path / "file.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_yaml(path)


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "capitals": CLEAN.replace("mass", "Mass"),
    "document marks": f"---\n{CLEAN}...\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them_read_alike(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == {"mass": 2.5, "motors": {"spin": "cw", "at": [1, 2]}}


BOMB = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
REFUSED = {
    "": "is empty",
    "- 1\n": ":1: expected 'name: value' lines",
    "a: 1\nb: [1\n": ":3: is not valid YAML",
    "a: 1\nA: 2\n": ":2: 'a' is given twice",
    "a:\n  b:\n    c: 1\n\td: 2\n": ":4: is indented with a tab",
    "a: 1\n[b]: 2\n": ":2: expected a name",
    "\x00\x01": "is not a text file",
    "a: &a [*a]\n": "nested more than",
    "a: " + "[" * 1500: "nested more than",
    BOMB: "more than 100000 values",
    "#" * (MAX_FILE_BYTES + 1): "larger than the limit",
}


@pytest.mark.parametrize("content", REFUSED, ids=list(REFUSED.values()))
def test_bad_files_get_one_line_with_place_and_cause(tmp_path, content):
    with pytest.raises(InputError, match=rf"file\.yaml.*{REFUSED[content]}") as caught:
        read(tmp_path, content)
    assert "\n" not in str(caught.value)


def test_missing_file_and_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot be read"):
            read_yaml(path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("010", 10),
        ("1:30", "1:30"),
        ("2024-13-45", "2024-13-45"),
        ("!!bool maybe", "maybe"),
        ("!!python/name:os.getcwd x", "x"),
    ],
)
def test_yaml_surprises_are_left_out(text, value):
    assert parse_yaml(text, "test") == value


def test_unknown_key_names_its_line_and_the_nearest(tmp_path):
    with pytest.raises(InputError, match=r":4: unknown key 'spin'; did you mean 'spins'"):
        read(tmp_path, CLEAN).section("motors").allow(["spins", "at"])


def test_format_is_optional_and_a_newer_one_is_refused(tmp_path):
    for text in ("a: 1", "format: 1", "format: '1'", "format: 1.0"):
        assert read(tmp_path, text).take_format(1) == 1
    for value in ("2", "true", "0", "[1]", ""):
        with pytest.raises(InputError, match="reads up to format 1"):
            read(tmp_path, f"format: {value}").take_format(1)
