"""Profiles from a CSV file: a header such as `position [mm], line_mass [kg/m]`, then the samples."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from rotorjax.design.fitting import fit_profile, fit_rigidity
from rotorjax.errors import InputError, suggest
from rotorjax.formats.csv.columns import CsvTable, key_of
from rotorjax.model.profiles import Profile, Profiled

# The columns of a static bending test, with their SI units. Together they stand for the bending rigidity.
BENDING_TEST = {"deflection": "m", "moment": "N*m"}


def read_profiles(
    path: Path, kind: type[Profiled], steps: ArrayLike | None, degree: object
) -> dict[str, Callable[..., object]]:
    """Returns a function of position for each column, by field, fitted to its samples.

    `steps` are the positions at which a profile may jump, and `degree` is that of the polynomials, or None for the
    fit's default. Both come as the file gave them, and the fit checks them.
    """
    units = {key: field.unit for key, field in kind.schema().items() if isinstance(field, Profile)}
    example = f"position [m], {next(iter(units))} [m]"
    units |= {"position": "m"} | (BENDING_TEST if "bending_rigidity" in units else {})

    def meaning(title: str) -> tuple[str, str]:
        if (key := key_of(title)) not in units:
            raise InputError("", f"is not known; {suggest(key, units)}")
        return key, units[key]

    table = CsvTable(path, lambda titles: len(titles) > 1 and "position" in map(key_of, titles), meaning, example)
    columns = {key: column.values for key, column in table.numbers().items()}
    positions, bending_test = columns.pop("position"), [columns.pop(key) for key in BENDING_TEST if key in columns]
    if bending_test and (len(bending_test) == 1 or "bending_rigidity" in columns):
        raise InputError(str(path), "give either bending_rigidity, or both deflection and moment")
    options: dict[str, Any] = {"steps": steps} if degree is None else {"steps": steps, "degree": degree}
    try:
        fitted: dict[str, Callable[..., object]] = {
            key: fit_profile(positions, values, **options) for key, values in columns.items()
        }
        if bending_test:
            deflections, moments = bending_test
            fitted["bending_rigidity"] = fit_rigidity(positions, deflections, moments, **options)
    except InputError as error:
        # The file has another name for this argument of the fit.
        place = "fit_degree" if error.place == "degree" else error.place
        raise InputError(str(path), str(InputError(place, error.problem))) from None
    return fitted
