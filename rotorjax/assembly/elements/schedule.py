"""The scalar factors of a System, each a product of simple functions of the speed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, xp


class Signal(NamedTuple):
    """One function of the speed: the one with this `number` among those of its kind."""

    kind: str
    number: int


# A loss factor acts as a damper that is divided by the frequency. Whoever knows that frequency divides by it.
LOSS = Signal("loss", 0)
# A function of an angle -> the multiple of the angle, and the phasor whose real part it is.
WAVES = {"cos1": (1, 1 + 0j), "sin1": (1, -1j), "cos2": (2, 1 + 0j), "sin2": (2, -1j)}


def signals_of(factor: str, number: int) -> list[Signal]:
    """From a kernel's factor, such as "speed*speed", and the number of the turning that it is about."""
    return [Signal(kind, int(number)) for kind in factor.split("*") if kind != "1"]


class Schedule:
    """Numbers the products of signals as assembly asks for them. Factor 0 is the empty product."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[Signal, ...], int] = {(): 0}

    @property
    def products(self) -> list[tuple[Signal, ...]]:
        return list(self._numbers)

    @property
    def waves(self) -> list[Signal]:
        return sorted({signal for product in self._numbers for signal in product if signal.kind in WAVES})

    def factor(self, *signals: Signal) -> int:
        return self._numbers.setdefault(tuple(sorted(signals)), len(self._numbers))

    def evaluate(self, values_of: Callable[[str], Array | None], speeds: int) -> Array:
        """(speeds, factors), from a function that gives all signals of a kind as (speeds, signals).

        Where it gives None, those signals are left out.
        """
        products = self.products
        columns, starts = [xp.ones((speeds, 1))], {}
        for kind in sorted({signal.kind for product in products for signal in product}):
            if (values := values_of(kind)) is not None:
                starts[kind] = sum(column.shape[1] for column in columns)
                columns.append(values)
        products = [tuple(signal for signal in product if signal.kind in starts) for product in products]
        places = np.zeros((len(products), max(1, *map(len, products))), int)
        for row, product in enumerate(products):
            places[row, : len(product)] = [starts[signal.kind] + signal.number for signal in product]
        return xp.concatenate(columns, axis=1)[:, places].prod(2)
