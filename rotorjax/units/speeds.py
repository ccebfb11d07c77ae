"""The units in which people read speeds."""

import math
from contextvars import ContextVar

from rotorjax.errors import InputError, suggest

SPEED_UNITS = {"rpm": math.pi / 30, "rad/s": 1.0, "Hz": 2 * math.pi}
_SHOWN = ContextVar("shown_unit", default="rad/s")


def speed_unit(name: str, place: str = "unit") -> str:
    """The name as SPEED_UNITS spells it."""
    for unit in SPEED_UNITS:
        if unit.lower() == str(name).strip().lower():
            return unit
    raise InputError(place, f"is {name!r}; {suggest(name, SPEED_UNITS)}")


def show_speeds_in(unit: str) -> str:
    """From now on, in this context, messages give speeds in this unit. Returns it."""
    _SHOWN.set(unit)
    return unit


def shown_speed_unit() -> str:
    return _SHOWN.get()


def shown_speeds(*speeds: float, joint: str = " and ") -> str:
    """For a message, such as "3000 to 6000 rpm"."""
    unit = _SHOWN.get()
    return joint.join(f"{speed / SPEED_UNITS[unit]:.6g}" for speed in speeds) + f" {unit}"
