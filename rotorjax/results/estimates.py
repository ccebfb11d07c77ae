"""The record of a hand formula's result."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorjax.analyses.estimates.inputs import declared
from rotorjax.model.fields import Quantity
from rotorjax.results.record import Block, Record, TextTable
from rotorjax.units.speeds import SPEED_UNITS

# An estimate's frequency may be read as a speed too, so its table has all three units.
RATE_UNITS = "rad/s", "Hz", "rpm"


def estimate_record(estimate: NamedTuple, title: str) -> Record:
    """Returns the record of what a function of `rotorjax.estimates` returned."""

    def tables() -> Iterator[Block]:
        rows = []
        for name, field in declared(type(estimate)).items():
            si_unit = field.unit if isinstance(field, Quantity) else ""
            sizes = {unit: SPEED_UNITS[unit] for unit in RATE_UNITS} if si_unit == "rad/s" else {si_unit: 1.0}
            for index, value in enumerate(np.ravel(getattr(estimate, name))):
                cells = [f"{value / size:.6g} {unit}" for unit, size in sizes.items()]
                padding = [""] * (len(RATE_UNITS) - len(cells))
                rows.append(["" if index else name.replace("_", " "), *cells, *padding])
        yield TextTable(title, [""] * (1 + len(RATE_UNITS)), rows)

    return Record(estimate._asdict, tables)
