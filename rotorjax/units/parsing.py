"""Text such as "211 GPa" to SI numbers."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from rotorjax.errors import InputError, warn
from rotorjax.units.speeds import SPEED_UNITS

Numbers = TypeVar("Numbers", float, np.ndarray)
_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?(?:nan|inf)\b)\s*(.*?)\s*", re.S)
# Names joined by spaces, *, / and brackets, with small whole powers. pint would evaluate far more.
_UNIT = re.compile(r"(?:1\s*/)?(?:[^\W\d]|[%°²³·⋅*/() ]|(?:\^|\*\*)-?\d(?![\d^]|\*\*))*")
_US_NAME = re.compile(r"in|inch(es)?|ft|foot|feet|mils?|thou|lb[fms]?|pounds?|oz|slugs?|kips?|[kM]?psi|ksi|hp|reyn")
# As engineers write them. pint would read Nm as a yarn count and mil as an angle.
_ALIASES = {
    "Nm": "(N*m)",
    "kNm": "(kN*m)",
    "MNm": "(MN*m)",
    "Nmm": "(N*mm)",
    "Ns": "(N*s)",
    "kNs": "(kN*s)",
    "MNs": "(MN*s)",
    "Nms": "(N*m*s)",
    "kgm": "kg*m",
    "lbm": "lb",
    "mil": "thou",
    "mils": "thou",
    "RPM": "rpm",
    "DEG": "deg",
    "Deg": "deg",
    "cpm": "rpm",
    "CPM": "rpm",
    "cps": "Hz",
    "rev": "revolution",
}


# A temperature -> its degree and its zero, in kelvins.
_DEGREES = {
    **dict.fromkeys(("degC", "°C", "C", "celsius"), (1.0, 273.15)),
    **dict.fromkeys(("degF", "°F", "F", "fahrenheit"), (5 / 9, 459.67 * 5 / 9)),
}
_TONS = "may be metric, short or long; write t for 1000 kg, short_ton or long_ton"
# pint would read each in a way that the writer hardly means.
_AMBIGUOUS = {
    "Mm": "would be in megametres; write mm",
    **dict.fromkeys(("ton", "tons", "tonf"), _TONS),
    **dict.fromkeys(("mt", "MT", "Mt"), "would not be the metric ton; write t"),
    "gr": "may be grams or grains; write g or grain",
    "mPa": "would be in millipascals; write MPa",
    "mpsi": "would be in thousandths of a psi; write Mpsi",
    "Mbar": "would be in megabars; write mbar",
    "Mrad": "would be in megaradians; write mrad",
    "Ms": "would be in megaseconds; write ms",
    "MA": "would be in megaamperes; write mA",
}
# The usual prefix of a pressure is mega, but that of a viscosity is milli.
_AMBIGUOUS_IN_VISCOSITY = {word: remedy for word, remedy in _AMBIGUOUS.items() if word != "mPa"} | {
    "MPa": "would be in megapascals; write mPa"
}
# A very small machine may mean each of these. In any other, a capital letter is lost, and with it a factor of 1e9.
_MILLI_FOR_MEGA = {"mN": "millinewton", "mW": "milliwatt"}
# The SI unit of a field -> the unit that a drawing or a data sheet has.
_SHARED = {"rad": "deg", "rad/s": "rpm"}
UNIT_SYSTEMS: dict[str, dict[str, str]] = {
    "metric": _SHARED
    | {"m": "mm", "Pa": "GPa", "N/m": "MN/m", "N*s/m": "kN*s/m", "N*s^2/m": "kg", "kg*m": "g*mm", "K": "degC"}
    | {unit: unit for unit in ("kg", "kg/m^3", "kg*m^2", "N", "N*m", "N*m/rad")},
    "us": _SHARED
    | {"m": "in", "m^2": "in^2", "m^4": "in^4", "m/s": "in/s", "m/s^2": "in/s^2", "K": "degF", "W": "hp"}
    | {"kg": "lbm", "kg/m": "lbm/in", "kg/m^3": "lbm/in^3", "kg*m": "oz*in", "kg*m^2": "lbm*in^2", "N*s^2/m": "lbm"}
    | {"N": "lbf", "N/m": "lbf/in", "N*s": "lbf*s", "N*s/m": "lbf*s/in", "N*m": "lbf*in", "N*m/rad": "lbf*in/rad"}
    | {"Pa": "psi", "Pa*s": "cP"},
    "bare": {},
}


def to_si(place: str, text: str, unit: str) -> float:
    if not (parts := _VALUE.fullmatch(text)):
        raise InputError(place, f'is {text!r}; write a number and a unit, such as "1.5 {unit or "%"}"')
    number, written = float(parts[1]), parts[2]
    if re.match(r"[,' ]*\d(?!\s*/)", written):
        raise InputError(place, f"is {text!r}; write the number with a decimal point and no separators")
    try:
        return float(in_si(number, written, unit))
    except InputError as error:
        raise InputError(place, f"is {text!r}, but {error.problem}") from None


def in_si(numbers: Numbers, written: str, unit: str) -> Numbers:
    scale = conversion(written, unit)
    # Over a millimetre or a micrometre, a millinewton makes a stiffness of a usual size.
    for word in _MILLI_FOR_MEGA.keys() & re.findall("[A-Za-z_]+", written) if scale < 1 else ():
        spelled = _MILLI_FOR_MEGA[word]
        warn(f"{written} is read with milli, not mega; write M{word[1:]} for mega, or {spelled} if milli is meant")
    return numbers * scale + _zero(written, unit)


def as_written(numbers: Numbers, written: str, unit: str) -> Numbers:
    return (numbers - _zero(written, unit)) / conversion(written, unit)


def _zero(written: str, unit: str) -> float:
    return _DEGREES[written][1] if unit == "K" and written in _DEGREES else 0.0


def is_us_unit(written: str) -> bool:
    """Whether a unit has an inch, a foot, a pound or one of their kin in it."""
    return any(map(_US_NAME.fullmatch, re.findall("[A-Za-z]+", written)))


def has_unit(text: str) -> bool:
    return bool(unit_in(text))


def unit_in(text: str) -> str:
    return parts[2] if (parts := _VALUE.fullmatch(text)) else ""


def check_speed(place: str, text: str) -> None:
    """On the command line, a bare speed is rpm in most options, and so it must not pass for rad/s in the others."""
    if not has_unit(text) and to_si(place, text, "rad/s"):
        raise InputError(place, f"is {text!r}; give it a unit, as in '{text} rpm' or '{text} rad/s'")


@cache
def conversion(written: str, unit: str) -> float:
    """What one of the unit as `written` is in the SI `unit`."""
    if written in ("", unit):
        return 1.0
    if unit == "rad/s" and written in SPEED_UNITS:
        return SPEED_UNITS[written]
    if unit == "K" and written in _DEGREES:
        return _DEGREES[written][0]
    ambiguous = _AMBIGUOUS_IN_VISCOSITY if unit == "Pa*s" else _AMBIGUOUS
    for word in re.findall("[A-Za-z_]+", written):
        if word in ambiguous:
            raise InputError("", f"{word} {ambiguous[word]}")
    registry = _registry()
    try:
        # An engineer's hyphen, as in lbf-s/in, is a product.
        spelled = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", "*", written)
        spelled = re.sub(r"(?<=[a-z])([23])\b", r"^\1", spelled)
        if len(written) > 60 or not _UNIT.fullmatch(spelled):
            raise ValueError
        found = registry.Quantity(1.0, re.sub("[A-Za-z]+", lambda word: _ALIASES.get(word[0], word[0]), spelled))
    except Exception:  # pint's parser raises errors of many kinds
        raise InputError("", f"{written!r} is not a unit that is known; use one like {unit or '%'}") from None
    wanted = registry.Quantity(1.0, unit)
    if found.dimensionality != wanted.dimensionality:
        raise InputError("", f"{written} does not convert to {unit or 'a plain number'}{_as_force(written, unit)}")
    if unit == "K" and registry.Quantity(0.0, found.units).to("K").magnitude:
        raise InputError("", f"{written} has a zero of its own; use K, degC or degF")
    base, angles = found.to_base_units(), dict(wanted.to_base_units().unit_items()).get("radian", 0)
    # To pint an angle is a plain number: it would take 1 Hz for 1 rad/s, and "3 deg" for a Poisson's ratio.
    if unit == "rad/s" and any(name.endswith("hertz") for name, _ in found.unit_items()):
        return 2 * math.pi * float(base.magnitude)
    have = dict(base.unit_items()).get("radian", 0)
    if have != angles and (have or angles > 0):
        example = "rad/s, rpm or Hz" if unit == "rad/s" else unit or "a plain number"
        raise InputError("", f"{written} leaves the angle in doubt; use {example}")
    return float(base.magnitude / wanted.to_base_units().magnitude)


def _as_force(written: str, unit: str) -> str:
    """The remedy where a mass stands for its weight, as in lb/in."""
    weight = re.sub(r"\b(lb|kg|oz)[ms]?\b", r"\1f", written, count=1)
    with suppress(InputError):
        if weight != written and conversion(weight, unit):
            return f", since it has a mass in place of a force; write {weight}"
    return ""


def dimensions(unit: str) -> Mapping[str, float]:
    """Its powers of "[length]", "[mass]" and the like. Those that it lacks are zero."""
    return cast(Mapping[str, float], _registry().parse_units(unit).dimensionality)


@cache
def _registry() -> Any:
    # pint takes half a second to start, and only files with units need it.
    import pint

    return pint.UnitRegistry()
