"""The one setting that says in which units messages, tables and pictures are shown.

It lives in a context variable, so a choice lasts to the end of the present context, and never reaches another thread.
To choose units for one call alone, run that call in `contextvars.copy_context()`.
"""

from contextvars import ContextVar
from typing import NamedTuple


class DisplayUnits(NamedTuple):
    """The choice of units for what people read. The defaults are what a call from Python gets.

    Attributes:
        system: "metric", "us", "own" for numbers whose units are not known, or None for plain SI.
        frequency: The unit of natural frequencies, "Hz" or "cpm".
        speed: The unit of speeds, "rad/s", "rpm" or "Hz".
    """

    system: str | None = None
    frequency: str = "Hz"
    speed: str = "rad/s"


_DEFAULT = DisplayUnits()
_DISPLAY_UNITS = ContextVar("display_units", default=_DEFAULT)


def display_units() -> DisplayUnits:
    """Returns the choice that holds in this context."""
    return _DISPLAY_UNITS.get()


def set_display_units(choice: DisplayUnits) -> None:
    """Makes a choice hold from now on, in this context."""
    _DISPLAY_UNITS.set(choice)
