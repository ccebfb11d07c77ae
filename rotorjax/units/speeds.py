"""The units in which people read speeds."""

import math

from rotorjax.errors import InputError, suggest
from rotorjax.units.setting import display_units, set_display_units

# The size of each unit, in rad/s.
SPEED_UNITS = {"rpm": math.pi / 30, "rad/s": 1.0, "Hz": 2 * math.pi}


def speed_unit(name: str, place: str = "unit") -> str:
    """Returns a unit of speed as SPEED_UNITS spells it, in whichever case it was given. An error names `place`."""
    for unit in SPEED_UNITS:
        if unit.lower() == str(name).strip().lower():
            return unit
    raise InputError(place, f"is {name!r}; {suggest(name, SPEED_UNITS)}")


def show_speeds_in(unit: str) -> str:
    """Makes messages give speeds in `unit` from now on, in this context, and returns that unit."""
    set_display_units(display_units()._replace(speed=unit))
    return unit


def shown_speed_unit() -> str:
    """Returns the unit in which messages give speeds, which is a key of SPEED_UNITS."""
    return display_units().speed


def shown_speeds(*speeds: float, joint: str = " and ") -> str:
    """Returns speeds given in rad/s as text in the chosen unit, such as "3000 to 6000 rpm" for the `joint` " to "."""
    unit = display_units().speed
    return joint.join(f"{speed / SPEED_UNITS[unit]:.6g}" for speed in speeds) + f" {unit}"
