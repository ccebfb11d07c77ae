"""Vibration probes."""

from rotorjax.model.fields import NAME, Number, number, option
from rotorjax.model.part import Located
from rotorjax.model.sketch import Symbol


class Probe(Located):
    """A named place at which the motion is read, at `angle` from x towards y. It adds nothing to the equations."""

    section = kind = "probe"
    is_assembled = True
    firmness = 0.0
    symbol = Symbol("probe", "v", "green", above=True)

    name: str = option(NAME)
    angle: Number = number("rad", default=0.0)
