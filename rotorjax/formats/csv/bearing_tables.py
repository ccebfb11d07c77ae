"""A bearing's table in CSV."""

from pathlib import Path

import numpy as np

from rotorjax.errors import InputError, suggest
from rotorjax.formats.csv.columns import CsvTable, Measured, key_of
from rotorjax.model.fields import Quantity
from rotorjax.model.tables import COEFFICIENTS, STEADY_AXES, Tabulated

_AXES = {"speed": "speeds", "whirl_frequency": "whirl_frequencies", **{axis[:-1]: axis for axis in STEADY_AXES}}


# What a saved table has beside its coefficients -> the SI unit. A bearing that reads the table passes them over.
FIGURES = {"least_film": "m", "peak_pressure": "Pa", "peak_temperature": "K", "power_loss": "W", "flow": "m^3/s"}
FIGURES |= {"mass_flow": "kg/s", "error": "1"}
_PASSED_OVER = {*FIGURES, "at_speed", "at_frequency", "journal_x", "journal_y", "carried_x", "carried_y"}


def read_table(path: Path, kind: type[Tabulated]) -> dict[str, Measured]:
    """The fields of a bearing. With two axes, there is a row for each pair of their values."""

    def is_header(titles: list[str]) -> bool:
        names = set(map(_name, titles))
        return bool(names & set(_AXES.values())) and len(names) > 1

    def meaning(title: str) -> tuple[str, str | None]:
        key, known = _name(title), [*_AXES, *COEFFICIENTS]
        if key in _PASSED_OVER:
            return key, None
        field = kind.schema().get(key)
        if not isinstance(field, Quantity) or key not in (*kind.table_axes, *known):
            raise InputError("", f"is not known; {suggest(key, known)}")
        return key, field.unit

    columns = CsvTable(path, is_header, meaning, "speed [rpm], kxx [N/m], cxx [N*s/m]").numbers()
    axes = [axis for axis in kind.table_axes if axis in columns]
    found = on_a_grid(path, {key: each.values for key, each in columns.items()}, axes)
    return {key: Measured(values, columns[key].written) for key, values in found.items()}


def _name(title: str) -> str:
    return _AXES.get(key_of(title), key_of(title))


def on_a_grid(path: Path, columns: dict[str, np.ndarray], axes: list[str]) -> dict[str, np.ndarray]:
    knots = {axis: np.unique(columns[axis]) for axis in axes}
    shape = tuple(map(len, knots.values()))
    places = np.ravel_multi_index([np.searchsorted(knots[axis], columns[axis]) for axis in axes], shape)
    if not np.array_equal(np.sort(places), np.arange(np.prod(shape))):
        wanted = " and ".join(f"{count} {axis}" for count, axis in zip(shape, axes, strict=True))
        raise InputError(str(path), f"has {len(places)} rows for {wanted}; each point needs one row, and only one")
    return knots | {
        key: values[np.argsort(places)].reshape(shape) for key, values in columns.items() if key not in axes
    }
