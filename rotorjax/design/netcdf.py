"""A design study as a NetCDF file, which has neither complex numbers nor names such as "bearing.*.kxx"."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rotorjax.errors import InputError
from rotorjax.files import replacing

if TYPE_CHECKING:
    from xarray import Dataset

# The version of the format, which a file has as its attribute "rotorjax_study".
FORMAT = 1
# The last axis of a complex result in a file, over its real and imaginary parts.
COMPLEX_AXIS = "real_imaginary"


def write_study(study: "Dataset", path: Path) -> None:
    """Writes a study's data. A name that NetCDF cannot spell is replaced, and kept as the attribute `long_name`."""
    data, stored_names = study.copy(), {}
    for name in study.data_vars:
        if data[name].dtype.kind == "c":
            values = np.stack([data[name].values.real, data[name].values.imag], axis=-1)
            data[name] = (*data[name].dims, COMPLEX_AXIS), values, data[name].attrs
    for index, name in enumerate(dict.fromkeys(map(str, [*data.variables, *data.dims]))):
        spelled = re.sub(r"[^A-Za-z0-9._]", "_", name)
        if spelled != name or not name[0].isalpha():
            stored_names[name] = f"v{index}_{spelled}"
            data[name].attrs["long_name"] = name
    with replacing(path) as draft:
        data.rename(stored_names).to_netcdf(draft, engine="scipy")


def read_study(path: Path) -> "Dataset":
    """Returns the data that `write_study` wrote, with its own names and its complex numbers again."""
    import xarray

    try:
        data = xarray.load_dataset(path, engine="scipy", decode_timedelta=False)
    except (OSError, TypeError, ValueError, IndexError) as error:
        reason = getattr(error, "strerror", None) or "it is not one"
        raise InputError(str(path), f"cannot be read as NetCDF: {reason}") from None
    if (version := data.attrs.get("rotorjax_study")) != FORMAT:
        raise InputError(str(path), "is no study" if version is None else f"has format {version}; upgrade rotorjax")
    renamed = {name: variable for name, variable in data.variables.items() if "long_name" in variable.attrs}
    data = data.rename({name: variable.attrs.pop("long_name") for name, variable in renamed.items()})
    for name, variable in data.data_vars.items():
        if COMPLEX_AXIS in variable.dims:
            data[name] = variable.dims[:-1], variable.values @ np.array([1, 1j]), variable.attrs
    return data
