"""Profiles from a CSV file: a header such as `position [mm], line_mass [kg/m]`, then the samples."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rotorjax.design.fitting import fit_profile, fit_rigidity
from rotorjax.errors import InputError, suggest
from rotorjax.formats.csv.columns import CsvTable, key_of
from rotorjax.model.profiles import Profile, Profiled

# Together these stand for the bending rigidity.
BENDING_TEST = {"deflection": "m", "moment": "N*m"}


def read_profiles(path: Path, kind: type[Profiled], steps: Any, degree: Any) -> dict[str, Callable[[Any], Any]]:
    units = {key: field.unit for key, field in kind.schema().items() if isinstance(field, Profile)}
    example = f"position [m], {next(iter(units))} [m]"
    units |= {"position": "m"} | (BENDING_TEST if "bending_rigidity" in units else {})

    def column(title: str) -> tuple[str, str]:
        if (key := key_of(title)) not in units:
            raise InputError("", f"is not known; {suggest(key, units)}")
        return key, units[key]

    table = CsvTable(path, lambda titles: len(titles) > 1 and "position" in map(key_of, titles), column, example)
    columns = {key: each.values for key, each in table.numbers().items()}
    positions, test = columns.pop("position"), [columns.pop(key) for key in BENDING_TEST if key in columns]
    if test and (len(test) == 1 or "bending_rigidity" in columns):
        raise InputError(str(path), "give either bending_rigidity, or both deflection and moment")
    options = {"steps": steps} | ({} if degree is None else {"degree": degree})
    try:
        fitted = {key: fit_profile(positions, values, **options) for key, values in columns.items()}
        return fitted | ({"bending_rigidity": fit_rigidity(positions, test[0], test[1], **options)} if test else {})
    except InputError as error:
        raise InputError(str(path), str(error).replace("degree", "fit_degree", error.place == "degree")) from None
