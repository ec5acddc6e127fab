"""The units that people write beside a name or a number. Any other is refused, never guessed."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from math import pi, tau
from typing import NamedTuple

from quat_control.errors import InputError


class Unit(NamedTuple):
    name: str
    size: float
    """In SI units."""


class Quantity(NamedTuple):
    title: str
    examples: str
    spellings: Mapping[str, Unit]
    doubtful: str = ""
    """A pattern of words that are plainly meant as its unit, but have no one size."""
    per_time: int = 0
    """The power of time that divides it. Seconds may go unsaid, as in PX4's `gyro_rad`."""


class UnknownUnit(InputError):
    def __init__(self, text: str, quantity: Quantity) -> None:
        super().__init__(f"'{text}' is no known unit of {quantity.title} ({quantity.examples})")
        self.text = text


_PREFIXES = {
    "k": ("kilo", 1e3),
    "d": ("deci", 0.1),
    "c": ("centi", 1e-2),
    "m": ("milli", 1e-3),
    "u": ("micro", 1e-6),
    "n": ("nano", 1e-9),
}


def _spelt(size: float, spellings: str, prefixes: str = "") -> dict[str, Unit]:
    """The first spelling is the unit's name. Any prefix may be written out, but few shortened."""
    words = spellings.split()
    units = dict.fromkeys(words, Unit(words[0], size))
    for short, (long, factor) in _PREFIXES.items() if prefixes else ():
        starts = (short, long) if short in prefixes else (long,)
        spelt = [start + word for start in starts for word in words]
        units |= dict.fromkeys(spelt, Unit(short + words[0], factor * size))
    return units


_TIMES = (
    _spelt(1.0, "s sec secs second seconds sek", "mun")
    | _spelt(60.0, "min mins minute minutes")
    | _spelt(3600.0, "h hr hrs hour hours")
    | _spelt(86_400.0, "days d")
)
_ANGLES = (
    _spelt(pi / 180.0, "deg degs degree degrees", "dcmu")
    | _spelt(1.0, "rad rads radian radians", "cmu")
    | {"cd": Unit("cdeg", pi / 18_000.0)}  # ArduPilot's.
    | _spelt(tau, "rev revs revolution revolutions turn turns")
    | _spelt(pi / 200.0, "gon gons gradian gradians")
    | _spelt(pi / 10_800.0, "arcmin arcminute arcminutes")
    | _spelt(pi / 648_000.0, "arcsec arcsecond arcseconds")
)
_LENGTHS = (
    _spelt(1.0, "m metre metres meter meters", "kdcmu")
    | _spelt(0.3048, "ft foot feet")
    | _spelt(0.0254, "in inch inches")
    | _spelt(0.9144, "yd yard yards")
)
_GRAVITIES = _spelt(9.81, "g gs", "mu")  # The g of the rest of the package.
_COUNTS = "counts?|lsb|ticks?"
# Grad is German for degree, and English for gon.
_ODD_ANGLES = rf"{_COUNTS}|\w+(deg|rad)s?|\w*(d|deg|rad)ps|rpm|mils?|bams?|semicircles?"

TIME = Quantity("time", "s, ms, us, ns, min, h", _TIMES, f"{_COUNTS}|m|[cdp]s|weeks|years?")
ANGLE = Quantity("angle", "deg, cdeg, mdeg, rad, mrad, rev, gon", _ANGLES, _ODD_ANGLES)
RATE = Quantity("angular rate", "deg/s, mdps, rad/s, mrad/s, rpm", _ANGLES, _ODD_ANGLES, 1)
LENGTH = Quantity("length", "m, cm, mm, km, ft, in", _LENGTHS, f"{_COUNTS}|mi|miles?|nmi")
SPEED = Quantity("speed", "m/s, cm/s, mm/s, km/h, ft/s", _LENGTHS, "mph|kts?|kn|knots?", 1)
ACCELERATION = Quantity(
    "acceleration", "m/s2, cm/s2, ft/s2, g, mg", _LENGTHS | _GRAVITIES, _COUNTS, 2
)
PULSE = Quantity("pulse width", "us, ms", _spelt(1e-6, "pwm us usec") | _spelt(1e-3, "ms"))
SHARE = Quantity("share", "%", _spelt(0.01, "percent pct") | _spelt(1.0, "fraction"))

# Words that are units only at the end of a name: not so in `turn_rate_x` or `imu_in/accel_x`.
_EVERYDAY = {"in", "turn", "rev", "cd", "m", "h", "d", "min", "g", "gs"}
_RUN_TOGETHER = {
    r"([dcm]?)dp([sh])": r"\1deg \2",
    r"rpm": "rev min",
    r"kph|kmh": "km h",
    r"fps": "ft s",
    r"([dcmu]?(?:deg|rad)|[cm]?m)ps": r"\1 s",
    r"([cm]?m)p?ss": r"\1 s 2",
    r"([cm]?m)s": r"\1 s",
}
# What else stands in brackets after a name. 'rps' and '1/s' are left for the motion to settle.
_REMARKS = re.compile(
    r"\b(since|from|after|relative to|wrt|about|around)\b.*|^in +|\bn/a\b|^1/s$"
    r"|[-+]?\b\d+ *(\.\.+|to|-) *[-+]?\d+|±\d+|^[-+]?1?$"
    r"|\b(ned|enu|nwu|frd|flu|body|world|local|global|frame|axis|[wxyz]|roll|pitch|yaw|euler"
    r"|raw|filt\w*|calib\w*|corrected|meas\w*|est|estimated?|actual|true|magnetic|mean|avg"
    r"|desired|target|setpoint|ref|imu\d?|ekf\d?|ahrs|gps|ros|utc|gmt|unix|posix|epoch|elapsed"
    r"|abs|absolute|rel|relative|float\d*|double|u?int\d*|norm\w*|none|unitless|rps|and)\b"
)
_FACTOR = re.compile(r"(?:1/(\d+)|(\d*\.?\d+(?:e[-+]?\d+)?))\s*[*x\u00d7]?\s*(?=[^\W\d])")
_SCALE = re.compile(r"\b(x|e) \d+\b|\b10+\b")  # As in x100 and degE7: times, or divided by?


def plain(text: str) -> str:
    """Return a text in lower case, with the signs of units as letters and digits."""
    text = re.sub("[°º˚]", " deg ", text.replace("Â", "").lower())
    return re.sub("[µμ]", "u", text).replace("²", "2").replace("¹", "1").replace("%", " percent ")


def is_unit_word(word: str) -> bool:
    """Whether a word is a unit of angle or length, which the columns of a group need not share."""
    return word in _ANGLES or word in _LENGTHS


def is_unit(text: str) -> bool:
    """Whether a text is nothing but a unit of some quantity."""
    quantities = TIME, ANGLE, RATE, LENGTH, SPEED, ACCELERATION, SHARE
    return any(_whole(plain(text).strip(), quantity) for quantity in quantities)


def stated_unit(words: Sequence[str], notes: Sequence[str], quantity: Quantity) -> Unit | None:
    """Return the unit in a name's brackets, its `notes`, or else among its `words`.

    None means that there is none. Raise UnknownUnit for a note that is neither a unit of this
    quantity nor a remark such as 'filtered', and for a word that is meant as a unit.
    """
    parts = [part.strip() for note in notes for part in re.split(r"[,;](?!\d)", note)]
    found = {part: _REMARKS.sub(" ", plain(part).strip()).strip() for part in parts}
    units = {part: _whole(text, quantity) for part, text in found.items() if text}
    unknown = [part for part, unit in units.items() if unit is None]
    for part in unknown:
        if _SCALE.search(" ".join(_tokens(found[part], quantity))):
            raise UnknownUnit(part, quantity)
    unit = next(filter(None, units.values()), None) or _among(words, quantity)
    if unit is None and unknown:
        raise UnknownUnit(unknown[0], quantity)
    return unit


def _tokens(text: str, quantity: Quantity) -> list[str]:
    text = re.sub(r"\b(kilo|deci|centi|milli|micro|nano)[ _-]+|\bper\b", r"\1", text)
    tokens = []
    for token in re.findall(r"[^\W\d_]+|\d+", text):
        for pattern, apart in _RUN_TOGETHER.items() if quantity.per_time else ():
            if match := re.fullmatch(pattern, token):
                token = match.expand(apart)
                break
        tokens += token.split()
    return tokens


def _whole(text: str, quantity: Quantity) -> Unit | None:
    """Read a text that is a unit and no more, such as 'rad s^-1' or '0.01 deg'."""
    factor, start = 1.0, ""
    if match := _FACTOR.match(text):
        start, text = f"{match[0].strip()} ", text[match.end() :]
        factor = float(match[2]) if match[2] else 1.0 / max(float(match[1]), 1.0)
        if factor == 0.0 or (factor > 1.0 and quantity is not TIME):  # '2000 dps' is a range.
            return None
    unit, rest = _leading(_tokens(text, quantity), quantity)
    return Unit(start + unit.name, factor * unit.size) if unit and not rest else None


def _leading(tokens: list[str], quantity: Quantity) -> tuple[Unit | None, list[str]]:
    """Return the unit with which some tokens start, and the tokens after it."""
    unit, rest = quantity.spellings.get(tokens[0] if tokens else ""), tokens[1:]
    if unit is None or not quantity.per_time or unit in _GRAVITIES.values():
        return unit, rest
    time, power = _TIMES["s"], quantity.per_time
    if rest and rest[0] in _TIMES:
        time, rest = _TIMES[rest[0]], rest[1:]
        if rest and (rest[0] == str(power) or (power == 2 and _TIMES.get(rest[0]) == time)):
            rest = rest[1:]
    name = f"{unit.name}/{time.name}{power if power > 1 else ''}".replace("rev/min", "rpm")
    return Unit(name, unit.size / time.size**power), rest


def _among(words: Sequence[str], quantity: Quantity) -> Unit | None:
    """Find the unit among the words of a name. Of two, it is the later."""
    tokens = _tokens(" ".join(words), quantity)
    for place in reversed(range(len(tokens))):
        unit, rest = _leading(tokens[place:], quantity)
        if unit is None or (tokens[place] in _EVERYDAY and rest):
            continue
        start = place - bool(place and _SCALE.fullmatch(tokens[place - 1]))
        per_second = quantity is not TIME and rest[:1] in (["s"], ["sec"])  # Of another quantity.
        if start < place or _SCALE.match(" ".join(rest)) or per_second:
            raise UnknownUnit(" ".join(tokens[start:]), quantity)
        return unit
    if tokens and quantity.doubtful and re.fullmatch(quantity.doubtful, tokens[-1]):
        raise UnknownUnit(tokens[-1], quantity)
    if scale := re.search(r"\b(x 10+|1 e \d)$", " ".join(tokens)):
        raise UnknownUnit(scale[0].replace(" ", ""), quantity)
    return None
