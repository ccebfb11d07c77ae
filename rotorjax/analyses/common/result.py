"""What all results share."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np

from rotorjax.backend.tracing import is_traced

MOST_LISTED = 8


class Result(eqx.Module):
    # The packages that draw and write results lie above this one, so `rotorjax/outputs.py` supplies these.
    _draw: ClassVar[Callable[..., Any]]
    _export: ClassVar[Callable[..., None]]

    def plot(self, path: str | Path | None = None, **options: Any) -> Any:
        """Draw the result, save it if given a path, and return the Matplotlib figure."""
        return self._on_host()._draw(path, **options)

    def save(self, path: str | Path) -> None:
        """In SI units and rad/s, as .csv or .json. A study can also be .nc, and a mesh's field .vtu."""
        self._on_host()._export(Path(path))

    def _on_host(self) -> Any:
        arrays, rest = eqx.partition(self, eqx.is_array)
        return eqx.combine(jax.device_get(arrays), rest)

    def __repr__(self) -> str:
        fields = {each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.name[0] != "_"}
        lines = [f"  {name}: {_summary(value)}" for name, value in fields.items() if value is not None]
        return "\n".join([f"{type(self).__name__}, in SI units and rad/s", *lines])


def _summary(value: Any) -> str:
    if isinstance(value, tuple) and len(value) > MOST_LISTED:
        return f"{len(value)}, from {value[0]!r} to {value[-1]!r}"
    if not eqx.is_array(value) or is_traced(value):
        return repr(value)
    array = np.asarray(value)
    if array.size <= MOST_LISTED and array.ndim < 2:
        return np.array2string(array, formatter=dict.fromkeys(("float_kind", "complex_kind"), "{:.6g}".format))  # type: ignore[arg-type]
    if array.dtype.kind == "b":
        return f"{array.shape}, {'all' if array.all() else array.sum()} true"
    if not (finite := array[np.isfinite(array)]).size:
        return f"{array.shape}, none finite"
    kind, sizes = (" complex, in magnitude", abs(finite)) if array.dtype.kind == "c" else ("", finite)
    return f"{array.shape}{kind} from {sizes.min():.6g} to {sizes.max():.6g}"
