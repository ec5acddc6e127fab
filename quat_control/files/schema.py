"""Settings said once: dataclass fields that carry a unit, a range and a description.

ROS parameter descriptors, YAML files, the docs' tables and every check derive from these fields.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from numbers import Real
from typing import Any, TypeVar

from quat_control.errors import InputError, suggest
from quat_control.files.yamlfile import Section, brief

T = TypeVar("T", bound="Settings")


@dataclass(frozen=True)
class Spec:
    kind: str  # number, integer, vector, flag or text
    doc: str
    unit: str = ""
    limits: tuple[float, float] = (0.0, 0.0)
    choices: tuple[str, ...] = ()

    @property
    def expected(self) -> str:
        """Say in words which values are allowed."""
        span = f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".strip()
        return {
            "number": span,
            "integer": f"a whole number, {span}",
            "vector": f"three numbers, each {span}",
            "flag": "true or false",
            "text": "one of " + ", ".join(self.choices) if self.choices else "text",
        }[self.kind]

    def check(self, name: str, value: Any) -> Any:
        """Return the value in its proper type, or refuse it by name."""
        try:
            return self._convert(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name} is {brief(value)}; expected {self.expected}") from None

    def _convert(self, value: Any) -> Any:
        if self.kind == "number":
            return self._number(value)
        if self.kind == "integer" and self._number(value).is_integer():
            return int(self._number(value))
        if self.kind == "vector" and not isinstance(value, str | Mapping) and len(value) == 3:
            return tuple(self._number(item) for item in value)
        if self.kind == "flag" and str(value).lower() in ("true", "false"):
            return str(value).lower() == "true"
        if self.kind == "text" and isinstance(value, str | int | float):
            if not self.choices:
                return str(value)
            if str(value).strip().lower() in self.choices:
                return str(value).strip().lower()
        raise ValueError

    def _number(self, value: Any) -> float:
        # Text is let through because YAML 1.1 reads 1e-6 as text.
        if isinstance(value, bool) or not isinstance(value, Real | str):
            raise TypeError
        number = float(value.replace("\u2212", "-") if isinstance(value, str) else value)
        if not self.limits[0] <= number <= self.limits[1]:  # Negated so that NaN fails too.
            raise ValueError
        return number


def number(default: Any, unit: str, limits: tuple[float, float], doc: str) -> Any:
    """Declare a number. A default of MISSING makes it required, and one of None optional."""
    return field(default=default, metadata={"spec": Spec("number", doc, unit, limits)})


def integer(default: Any, limits: tuple[float, float], doc: str) -> Any:
    return field(default=default, metadata={"spec": Spec("integer", doc, "", limits)})


def vector(default: Any, unit: str, limits: tuple[float, float], doc: str) -> Any:
    return field(default=default, metadata={"spec": Spec("vector", doc, unit, limits)})


def flag(default: Any, doc: str) -> Any:
    return field(default=default, metadata={"spec": Spec("flag", doc)})


def text(default: Any, doc: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"spec": Spec("text", doc, choices=choices)})


@dataclass(frozen=True)
class Settings:
    """A frozen group of settings, which cannot exist with a value out of range."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if "spec" in item.metadata and not (value is None and item.default is None):
                object.__setattr__(self, item.name, item.metadata["spec"].check(item.name, value))

    def entries(self, prefix: str = "") -> Iterator[tuple[str, Spec, Any]]:
        """Yield the dotted name, the spec and the value of every setting, nested ones too."""
        for item in fields(self):
            value = getattr(self, item.name)
            if isinstance(value, Settings):
                yield from value.entries(f"{prefix}{item.name}.")
            elif "spec" in item.metadata:
                yield prefix + item.name, item.metadata["spec"], value

    def values(self, prefix: str = "") -> dict[str, Any]:
        return {name: value for name, _, value in self.entries(prefix)}

    def updated(self: T, changes: Mapping[str, Any], prefix: str = "") -> T:
        """Return a copy with new values, given by dotted name. One bad value refuses them all."""
        specs = {name: spec for name, spec, _ in self.entries(prefix)}
        checked = {}
        for name, value in changes.items():
            try:
                if name not in specs:
                    raise InputError(f"unknown parameter '{name}'; {suggest(name, specs)}")
                checked[name] = specs[name].check(name, value)
            except InputError as error:
                if isinstance(changes, Section):
                    raise changes.error(name, str(error)) from None
                raise
        return self._replaced(checked, prefix)

    def _replaced(self: T, checked: dict[str, Any], prefix: str) -> T:
        new = {}
        for item in fields(self):
            name, value = prefix + item.name, getattr(self, item.name)
            if name in checked:
                new[item.name] = checked[name]
            elif isinstance(value, Settings):
                new[item.name] = value._replaced(checked, name + ".")
        return dataclasses.replace(self, **new)

    @classmethod
    def read(cls: type[T], section: Section, **parts: Any) -> T:
        """Build from a file's section. `parts` are the fields that the caller has read itself."""
        section.allow(item.name for item in fields(cls))
        for item in fields(cls):
            if item.name in parts:
                continue
            if item.name in section:
                try:
                    parts[item.name] = item.metadata["spec"].check(item.name, section[item.name])
                except InputError as error:
                    raise section.error(item.name, str(error)) from None
            elif item.default is MISSING:
                expected = item.metadata["spec"].expected
                raise section.error("", f"{item.name} is missing; expected {expected}")
        try:
            return cls(**parts)
        except InputError as error:  # A rule about several values, which names its key first.
            raise section.error(str(error).split()[0], str(error)) from None
