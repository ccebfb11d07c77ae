"""The results of a design study, as labelled arrays."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.analyses.common.result import Result
from rotorjax.design.designs import Designs
from rotorjax.design.measure import Measure, Metric
from rotorjax.design.netcdf import FORMAT, PARTS, read_study
from rotorjax.errors import InputError, suggest

PROBLEM, DESIGN = "problem", "design"


class Study(Result):
    """`data` is an xarray Dataset. Its variable "problem" says what is wrong with a design, or is empty.

    A grid has an axis for each address. Other designs lie along the axis "design", with their values or
    their random factors as coordinates.
    """

    data: Any

    def __repr__(self) -> str:
        return f"Study of {self.data!r}"

    def __getitem__(self, name: str) -> Any:
        if name not in self.data.variables:
            raise InputError(str(name), f"is not in this study; {suggest(name, self.data.variables)}")
        return self.data[name]

    @property
    def results(self) -> list[str]:
        return [name for name in self.data.data_vars if name != PROBLEM]

    @property
    def design_axes(self) -> tuple[str, ...]:
        return tuple(self.data[PROBLEM].dims)

    def percentiles(self, percents: Sequence[float] = (5, 50, 95)) -> Any:
        """Of the real results, over the designs that have a value."""
        real = self.data[[name for name in self.results if self.data[name].dtype.kind != "c"]]
        found = real.quantile(np.divide(percents, 100), self.design_axes, keep_attrs=True)
        return found.rename(quantile="percentile").assign_coords(percentile=list(percents))

    @classmethod
    def load(cls, path: str | Path) -> "Study":
        """From a NetCDF file that `save` wrote."""
        return cls(read_study(Path(path)))


def check_names(names: list[Any], designs: Designs, measures: list[Measure]) -> None:
    if not names:
        raise InputError("results", "is empty; give at least one")
    axes = [axis for each in measures if isinstance(each.result, Metric) for axis in each.result.axes]
    for name in names:
        if (
            not isinstance(name, str)
            or not name.isidentifier()
            or name in (PROBLEM, DESIGN, PARTS, *designs.names, *axes)
        ):
            raise InputError("results", f"{name!r} cannot name a result; choose a plain word that no axis has")


def study_of(designs: Designs, results: dict[str, tuple[Measure, np.ndarray]], problems: np.ndarray) -> Study:
    # xarray takes half a second to import.
    import xarray

    axes = designs.names if designs.kind == "grid" else (DESIGN,)
    coordinates: dict[str, Any] = {} if designs.kind == "grid" else {DESIGN: (DESIGN, np.arange(len(problems)), {})}
    for name, unit, column in zip(designs.names, designs.units, designs.columns, strict=True):
        coordinates[name] = name if designs.kind == "grid" else DESIGN, column, {"units": unit or "1"}
    variables: dict[str, Any] = {}
    for name, (measure, values) in results.items():
        own = [f"{name}_{axis}" for axis in range(values.ndim - 1)]
        for place, (axis, points) in enumerate(
            measure.result.axes.items() if isinstance(measure.result, Metric) else ()
        ):
            # Results share an axis only if its coordinates agree.
            shared = axis not in coordinates or np.array_equal(coordinates[axis][1], points)
            own[place] = axis if shared else f"{name}_{axis}"
            coordinates[own[place]] = own[place], points, {"units": "rad/s"} if axis == "speed" else {}
        attributes = {"units": measure.unit} if measure.unit else {}
        variables[name] = (*axes, *own), values.reshape(*designs.shape, *values.shape[1:]), attributes
    variables[PROBLEM] = axes, problems.reshape(designs.shape)
    return Study(xarray.Dataset(variables, coordinates, {"rotorjax_study": FORMAT, "designs": designs.kind}))
