"""A design study as a NetCDF file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rotorjax.errors import InputError
from rotorjax.files import replacing

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = 1
PARTS = "real_imaginary"


def write_study(study: "Dataset", path: Path) -> None:
    data, long_names = study.copy(), {}
    for name in study.data_vars:
        if data[name].dtype.kind == "c":
            values = np.stack([data[name].values.real, data[name].values.imag], axis=-1)
            data[name] = (*data[name].dims, PARTS), values, data[name].attrs
    # NetCDF allows few characters in a name, so each also keeps its own.
    for place, name in enumerate(dict.fromkeys(map(str, [*data.variables, *data.dims]))):
        plain = "".join(each if each.isascii() and (each.isalnum() or each in "._") else "_" for each in name)
        if plain != name or not name[0].isalpha():
            long_names[name] = f"v{place}_{plain}"
            data[name].attrs["long_name"] = name
    with replacing(path) as draft:
        data.rename(long_names).to_netcdf(draft, engine="scipy")


def read_study(path: Path) -> "Dataset":
    import xarray

    try:
        data = xarray.load_dataset(path, engine="scipy", decode_timedelta=False)
    except (OSError, TypeError, ValueError, IndexError) as error:
        reason = getattr(error, "strerror", None) or "it is not one"
        raise InputError(str(path), f"cannot be read as NetCDF: {reason}") from None
    if (version := data.attrs.get("rotorjax_study")) != FORMAT:
        raise InputError(str(path), "is no study" if version is None else f"has format {version}; upgrade rotorjax")
    data = data.rename(
        {name: each.attrs.pop("long_name") for name, each in data.variables.items() if "long_name" in each.attrs}
    )
    for name, each in data.data_vars.items():
        if PARTS in each.dims:
            data[name] = each.dims[:-1], each.values @ np.array([1, 1j]), each.attrs
    return data
