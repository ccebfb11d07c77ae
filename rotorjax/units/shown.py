"""The units in which people read results. They are SI, with frequencies in Hz, until a command chooses others."""

import math
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from rotorjax.errors import InputError, suggest
from rotorjax.units.speeds import SPEED_UNITS

INCH, POUND = 0.0254, 0.45359237
POUND_FORCE = 9.80665 * POUND


class Shown(NamedTuple):
    label: str
    size: float  # in SI


FREQUENCY_UNITS = {"Hz": Shown("Hz", 2 * math.pi), "cpm": Shown("cpm", math.pi / 30)}
# An SI unit, or a use of one that has its own, -> the metric and the US unit.
_UNITS = {
    "vibration": (Shown("µm", 1e-6), Shown("mil", INCH / 1000)),
    "m": (Shown("mm", 1e-3), Shown("in", INCH)),
    "kg": (Shown("kg", 1.0), Shown("lb", POUND)),
    "kg*m": (Shown("g*mm", 1e-6), Shown("oz*in", POUND / 16 * INCH)),
    "kg*m^2": (Shown("kg*m^2", 1.0), Shown("lb*in^2", POUND * INCH**2)),
    "kg/m^3": (Shown("kg/m^3", 1.0), Shown("lb/in^3", POUND / INCH**3)),
    "N": (Shown("N", 1.0), Shown("lbf", POUND_FORCE)),
    "N*m": (Shown("N*m", 1.0), Shown("lbf*in", POUND_FORCE * INCH)),
    "N/m": (Shown("MN/m", 1e6), Shown("lbf/in", POUND_FORCE / INCH)),
    "N*s/m": (Shown("kN*s/m", 1e3), Shown("lbf*s/in", POUND_FORCE / INCH)),
    "N*m/rad": (Shown("N*m/rad", 1.0), Shown("lbf*in/rad", POUND_FORCE * INCH)),
    "Pa": (Shown("MPa", 1e6), Shown("psi", POUND_FORCE / INCH**2)),
    "W": (Shown("kW", 1e3), Shown("hp", 550 * 12 * INCH * POUND_FORCE)),
    "m^3/s": (Shown("l/min", 1e-3 / 60), Shown("gal/min", 231 * INCH**3 / 60)),
    "kg/s": (Shown("kg/s", 1.0), Shown("lb/s", POUND)),
    "slope": (Shown("µrad", 1e-6), Shown("µrad", 1e-6)),
}
SYSTEMS = "metric", "us"
# Numbers whose unit is not known, such as a deck's.
OWN = "own"
_SI = {"vibration": "m", "slope": "rad"}
_SYSTEM, _FREQUENCY = ContextVar[str | None]("system", default=None), ContextVar("frequency", default="Hz")


def show_results_in(system: str, frequency: str = "Hz") -> None:
    """From now on, in this context."""
    spelled = {name.lower(): name for name in FREQUENCY_UNITS}
    if system.lower() not in (*SYSTEMS, OWN):
        raise InputError("--units", f"is {system!r}; {suggest(system, SYSTEMS)}")
    if frequency.lower() not in spelled:
        raise InputError("--frequency-unit", f"is {frequency!r}; {suggest(frequency, FREQUENCY_UNITS)}")
    _SYSTEM.set(system.lower())
    _FREQUENCY.set(spelled[frequency.lower()])


def shown(unit: str) -> Shown:
    """For an SI unit, or for "frequency", "vibration" or "slope". The label is empty where the unit is not known."""
    if unit == "frequency":
        return FREQUENCY_UNITS[_FREQUENCY.get()]
    if (system := _SYSTEM.get()) == OWN:
        return Shown("rad" * (unit == "slope"), 1.0)
    return _UNITS[unit][SYSTEMS.index(system)] if system and unit in _UNITS else Shown(_SI.get(unit, unit), 1.0)


def shown_unit(name: str, own: str, unit: str) -> Shown:
    """For a result or an address, whose SI unit is `own`. Speeds are in `unit`."""
    if own == "rad/s":
        return shown("frequency") if "frequency" in name else Shown(unit, SPEED_UNITS[unit])
    return shown("vibration" if own == "m" and any(x in name for x in ("response", "clearance", "film")) else own)


def shown_temperature(kelvins: np.ndarray) -> tuple[str, np.ndarray]:
    """Its unit, and the numbers in that."""
    return ("°F", 1.8 * kelvins - 459.67) if _SYSTEM.get() == "us" else ("°C", kelvins - 273.15)


def shown_swing() -> tuple[str, Shown]:
    """How the size of a vibration is given, and its unit, in which an amplitude from zero to peak then reads so."""
    label, size = shown("vibration")
    return (
        ("peak to peak", Shown(label, size / 2)) if _SYSTEM.get() in SYSTEMS else ("zero to peak", Shown(label, size))
    )


def in_unit(label: str, joint: str = " in {}") -> str:
    """For a title, which says nothing of a unit that is not known."""
    return joint.format(label) if label else ""
