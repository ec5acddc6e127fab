"""Read users' YAML files, keeping each key's line so that errors can name the place."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from quat_control.errors import InputError, suggest

MAX_FILE_BYTES = 256 * 1024
_MAX_VALUES = 100_000  # Aliases can make a small file expand without bound.
_MAX_DEPTH = 20


class Section(dict[str, Any]):
    """A YAML mapping that knows where its keys stand. Keys are in lower case."""

    def __init__(self, source: str, line: int = 0, items: dict[str, Any] | None = None) -> None:
        super().__init__(items or {})
        self.source, self.line = source, line
        self.places: dict[str, str] = {}

    def place(self, key: str = "") -> str:
        return self.places.get(key) or (f"{self.source}:{self.line}" if self.line else self.source)

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place(key)}: {cause}")

    def allow(self, keys: Iterable[str]) -> None:
        """Refuse any other key, and suggest the nearest."""
        known = list(keys)
        for key in self:
            if key not in known:
                raise self.error(key, f"unknown key '{key}'; {suggest(key, known)}")

    def section(self, key: str) -> Section:
        """Return the mapping under a key; an empty one if the key is absent."""
        value = self.get(key)
        if value is None:
            return Section(self.place(key))
        if not isinstance(value, Section):
            raise self.error(key, f"{key} must hold 'name: value' lines, not {brief(value)}")
        return value

    def sections(self, key: str) -> list[Section]:
        """Return the list of mappings under a key; an empty one if the key is absent."""
        value = self.get(key) or []
        if not isinstance(value, list) or not all(isinstance(item, Section) for item in value):
            raise self.error(key, f"{key} must be a list of '- name: value' entries")
        return value

    def merge(self, other: Section, prefix: str = "") -> None:
        """Take in another section's values. Nested keys become dotted names."""
        for key, value in other.items():
            if isinstance(value, Section):
                self.merge(value, f"{prefix}{key}.")
            else:
                self[prefix + key], self.places[prefix + key] = value, other.place(key)

    def only(self, keep: Iterable[str]) -> Section:
        """Return a copy with just these keys."""
        part = Section(self.source, self.line, {key: self[key] for key in keep if key in self})
        part.places = dict(self.places)
        return part

    def take_format(self, newest: int) -> int:
        """Remove and return the `format` key, which is 1 where a file leaves it out."""
        version = self.pop("format", 1)
        if str(version) not in [f"{n}{end}" for n in range(1, newest + 1) for end in ("", ".0")]:
            cause = f"format is {brief(version)}; this release reads up to format {newest}"
            raise self.error("format", cause)
        return int(float(version))


def brief(value: object) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def read_yaml(path: Path) -> Section:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 1024} KiB")
    text = _decode(data)
    _refuse_mixed_indents(text, path)
    document = parse_yaml(text.expandtabs(4), str(path))  # YAML takes no tabs between tokens.
    if document is None:
        raise InputError(f"{path}: is empty")
    if not isinstance(document, Section):
        raise InputError(f"{path}:1: expected 'name: value' lines, found {brief(document)}")
    return document


def parse_yaml(text: str, source: str) -> Any:
    try:
        loader = yaml.SafeLoader(text)
        node = loader.get_single_node()
        return None if node is None else _Builder(loader, source).build(node, 0)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{source}:{line}: is not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise InputError(f"{source}: is not a text file in YAML") from None
    except RecursionError:
        raise InputError(f"{source}: is nested more than {_MAX_DEPTH} deep") from None


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\xa0", " ")  # Text copied from a web page brings no-break spaces.


def _refuse_mixed_indents(text: str, path: Path) -> None:
    """Among spaces a tab has no known width, and a guess could move a value to another section."""
    indented = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line[:1] in " \t" and line.strip()[:1] not in ("", "#")
    ]
    tabbed = [number for number, line in indented if line.lstrip(" ").startswith("\t")]
    if tabbed and any(line.startswith(" ") for _, line in indented):
        raise InputError(f"{path}:{tabbed[0]}: is indented with a tab among spaces; use spaces")


class _Builder:
    def __init__(self, loader: yaml.SafeLoader, source: str) -> None:
        self._loader, self._source, self._count = loader, source, 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        line = node.start_mark.line + 1
        self._count += 1
        if depth > _MAX_DEPTH or self._count > _MAX_VALUES:
            raise InputError(
                f"{self._source}:{line}: is nested more than {_MAX_DEPTH} deep "
                f"or holds more than {_MAX_VALUES} values"
            )
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, line, depth)
        kind = node.tag.rpartition(":")[2]
        if kind not in ("null", "bool", "int", "float") or ":" in node.value:
            return node.value
        try:  # In base ten: to YAML 1.1, 010 is eight.
            return int(node.value) if kind == "int" else self._loader.construct_object(node)
        except (ValueError, LookupError):  # A tag such as !!bool on text that is none.
            return node.value

    def _mapping(self, node: yaml.MappingNode, line: int, depth: int) -> Section:
        section = Section(self._source, line)
        for key_node, value_node in node.value:
            place = f"{self._source}:{key_node.start_mark.line + 1}"
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{place}: expected a name before ':', found a list or mapping")
            key = key_node.value.strip().lower()
            if key in section:
                raise InputError(f"{place}: '{key}' is given twice; first at {section.place(key)}")
            section[key], section.places[key] = self.build(value_node, depth + 1), place
        return section
