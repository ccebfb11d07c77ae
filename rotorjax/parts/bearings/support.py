"""A rigid support."""

from collections.abc import Sequence

from rotorjax.assembly.elements.constraints import Restraint
from rotorjax.model.fields import FREEDOM_LIST, option
from rotorjax.model.sketch import Symbol


class Support(Restraint):
    """Holds freedoms of a node rigidly. Unless told, it is a pin: it holds ux and uy."""

    section = kind = "support"
    symbol = Symbol("rigid support", "^", "black")

    holds: Sequence[str] = option(FREEDOM_LIST, ("ux", "uy"))
