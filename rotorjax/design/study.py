"""The results of a design study, as labelled arrays."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rotorjax.analyses.common.result import Result
from rotorjax.design.designs import Designs
from rotorjax.design.measure import Measure
from rotorjax.design.netcdf import COMPLEX_AXIS, FORMAT, read_study
from rotorjax.errors import InputError, suggest

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# The names of the variable that says what is wrong with each design, and of the axis of designs that are no grid.
PROBLEM, DESIGN = "problem", "design"

# A coordinate as xarray takes it: its axis, its values and its attributes.
_Coordinate = tuple[str, np.ndarray, dict[str, str]]


class Study(Result):
    """The results of many designs, as `sweep` returns them. `study[name]` is one result, as an xarray DataArray.

    A grid has an axis for each address. Other designs lie along the axis "design", with their values or their random
    factors as coordinates. The axes of a result itself, such as "speed" and "mode", come after those. A study that is
    saved as NetCDF, with the suffix .nc, can be read again with `load`.

    Attributes:
        data: An xarray Dataset with a variable for each result, in SI units and rad/s. Its variable "problem" says
            what is wrong with a design, or is empty.

    Example:
        >>> study = rj.sweep(rj.example("two_disk"), rj.metrics.Mass(), {"disk.small.width": [0.05, 0.07]})
        >>> study.save("masses.nc")
        >>> rj.Study.load("masses.nc")["mass"].values.round(1)
        array([ 97.8, 107.1])
    """

    data: "Dataset"

    def __repr__(self) -> str:
        return f"Study of {self.data!r}"

    def __getitem__(self, name: str) -> "DataArray":
        if name not in self.data.variables:
            raise InputError(str(name), f"is not in this study; {suggest(name, map(str, self.data.variables))}")
        return self.data[name]

    @property
    def results(self) -> list[str]:
        """The names of the results."""
        return [str(name) for name in self.data.data_vars if name != PROBLEM]

    @property
    def design_axes(self) -> tuple[str, ...]:
        """The names of the axes over the designs: the addresses of a grid, or else only "design"."""
        return tuple(map(str, self.data[PROBLEM].dims))

    def percentiles(self, percents: Sequence[float] = (5, 50, 95)) -> "Dataset":
        """Returns percentiles of each real result, over the designs that have a value.

        Args:
            percents: The percentiles that are wanted, from 0 to 100.

        Returns:
            An xarray Dataset, with the axis "percentile" in place of those over the designs.
        """
        real_results = self.data[[name for name in self.results if self.data[name].dtype.kind != "c"]]
        quantiles = real_results.quantile(np.divide(percents, 100), self.design_axes, keep_attrs=True)
        return quantiles.rename(quantile="percentile").assign_coords(percentile=list(percents))

    @classmethod
    def load(cls, path: str | Path) -> "Study":
        """Reads a study from the NetCDF file at `path`, which `save` wrote."""
        return cls(read_study(Path(path)))


def check_result_names(names: Sequence[object], designs: Designs, measures: list[Measure]) -> None:
    """Raises unless there is a result, and each has a name that a study can hold beside those of its axes."""
    if not names:
        raise InputError("results", "is empty; give at least one")
    taken = {PROBLEM, DESIGN, COMPLEX_AXIS, *designs.names, *(axis for measure in measures for axis in measure.axes)}
    for name in names:
        if not isinstance(name, str) or not name.isidentifier() or name in taken:
            raise InputError("results", f"{name!r} cannot name a result; choose a plain word that no axis has")


def study_of(designs: Designs, results: dict[str, tuple[Measure, np.ndarray]], problems: np.ndarray) -> Study:
    """Labels the values of each named result, which have a first axis over all the designs."""
    # xarray takes half a second to import.
    import xarray

    is_grid = designs.kind == "grid"
    design_axes = designs.names if is_grid else (DESIGN,)
    coordinates: dict[str, _Coordinate] = {} if is_grid else {DESIGN: (DESIGN, np.arange(len(problems)), {})}
    for name, unit, column in zip(designs.names, designs.units, designs.columns, strict=True):
        coordinates[name] = name if is_grid else DESIGN, column, {"units": unit or "1"}
    variables: dict[str, tuple[object, ...]] = {}
    for name, (measure, values) in results.items():
        # A function does not name its axes, so they are numbered.
        value_axes = [f"{name}_{index}" for index in range(values.ndim - 1)]
        for index, (axis, points) in enumerate(measure.axes.items()):
            # Results share an axis only if its coordinates agree.
            is_shared = axis not in coordinates or np.array_equal(coordinates[axis][1], points)
            label = value_axes[index] = axis if is_shared else f"{name}_{axis}"
            coordinates[label] = label, points, {"units": "rad/s"} if axis == "speed" else {}
        attributes = {"units": measure.unit} if measure.unit else {}
        variables[name] = (*design_axes, *value_axes), values.reshape(*designs.shape, *values.shape[1:]), attributes
    variables[PROBLEM] = design_axes, problems.reshape(designs.shape)
    return Study(xarray.Dataset(variables, coordinates, {"rotorjax_study": FORMAT, "designs": designs.kind}))
