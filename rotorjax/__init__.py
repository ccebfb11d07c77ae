"""Rotordynamics derived from energies, run and differentiated in JAX.

Load a model or build one from parts, give it to an analysis, and read, plot or save the result:

    >>> import rotorjax as rj
    >>> model = rj.example("two_disk")
    >>> diagram = rj.campbell(model, speeds=[0.0, 300.0], modes=4)
    >>> diagram.frequency.shape
    (2, 4)

Everything is in SI units and rad/s. A model and every result are pytrees, so `jax.jit`, `jax.vmap` and `jax.grad` work
on whole analyses. Importing rotorjax switches JAX to float64. Each name loads its module when it is first used, and
SymPy, Matplotlib, meshio, pint, pandas and xarray are loaded only by the jobs that need them.

The names in `__all__` are the public interface, and keep working in later releases. Submodules are internal. To read
the code, follow a model on its way: `parts/` and `model/` describe it, `assembly/` makes its matrices, `linalg/` solves
them, `analyses/` poses the questions, and `results/` shows the answers. Each package's docstring says where to start.
"""

import ast as _ast
from importlib import import_module as _import_module
from pathlib import Path as _Path

import jax as _jax

_jax.config.update("jax_enable_x64", True)

# Each public name -> the module from which `__init__.pyi` imports it.
_HOMES = {
    alias.name: statement.module
    for statement in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    """Imports a public name at its first use."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _import_module(_HOMES[name])
    globals()[name] = member = getattr(home, name) if hasattr(home, name) else _import_module(f"{home.__name__}.{name}")
    return member


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
