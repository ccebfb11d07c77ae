"""The mode in which array code runs: in NumPy, with compiled solvers, or traced whole by JAX.

This module holds the only state that decides it. `mode_for` chooses the mode of a call from its arguments, and
`running_in` enters it. The first two modes are together called "on the host".
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import Literal, NamedTuple

import numpy as np

from rotorjax.backend.tracing import is_eager, is_traced


class Mode(Enum):
    """How an analysis is run. All three modes run the same code, and give the same result."""

    # A command ends before a compilation could pay off, so it compiles only a loop that would take many seconds.
    NUMPY = "in NumPy"
    # A plain call from Python is likely to be repeated, so the solvers' inner loops are compiled once it has been.
    COMPILED = "in NumPy, with compiled solvers"
    # Under `jit` or `vmap`, and for a derivative, every operation goes to JAX.
    TRACED = "traced by JAX"


HostMode = Literal[Mode.NUMPY, Mode.COMPILED]


class _Setting(NamedTuple):
    """The mode of the running code, and the one that a call with known arguments gets."""

    # Code outside any analysis may be handed tracers at any time, so it starts with JAX's operations.
    current: Mode = Mode.TRACED
    for_plain_calls: HostMode = Mode.COMPILED
    # Whether what is being traced will be evaluated in NumPy, and not compiled.
    is_for_numpy: bool = False


_SETTING = ContextVar("mode", default=_Setting())  # noqa: B039


def current_mode() -> Mode:
    """Returns the mode of the code that is running now."""
    return _SETTING.get().current


def on_host() -> bool:
    """Returns whether arrays are NumPy's now, and their values can be read."""
    return _SETTING.get().current is not Mode.TRACED


def host_mode() -> HostMode:
    """Returns the mode that a call gets if its arguments are known."""
    return _SETTING.get().for_plain_calls


def is_traced_for_numpy() -> bool:
    """Returns whether the running code is traced only for its derivative, which NumPy will then evaluate.

    Calling back to the host costs nothing there, while tracing takes most of the wait. So iterations should call back.
    """
    return _SETTING.get().is_for_numpy


def mode_for(*arguments: object) -> Mode:
    """Returns the mode for a call with these arguments: traced under a JAX transformation, and else on the host."""
    if on_host() or (not is_traced(arguments) and is_eager()):
        return host_mode()
    return Mode.TRACED


@contextmanager
def _with_setting(setting: _Setting) -> Iterator[None]:
    token = _SETTING.set(setting)
    try:
        yield
    finally:
        _SETTING.reset(token)


@contextmanager
def running_in(mode: Mode) -> Iterator[None]:
    """Runs the enclosed code in this mode."""
    setting = _SETTING.get()._replace(current=mode) if mode is Mode.TRACED else _Setting(mode, mode)
    # JAX makes NaN and infinity without a warning, and the algorithms rely on that.
    with _with_setting(setting), np.errstate(all="ignore"):
        yield


def tracing_for_numpy() -> AbstractContextManager[None]:
    """Traces the enclosed code for a derivative that NumPy will evaluate."""
    return _with_setting(_Setting(Mode.TRACED, host_mode(), is_for_numpy=True))


def using_numpy() -> AbstractContextManager[None]:
    """Runs the enclosed code on the host, also in the midst of a trace. Its arrays must be known."""
    return running_in(host_mode())


def plain_calls_in(mode: HostMode) -> AbstractContextManager[None]:
    """Chooses the mode of the enclosed calls whose arguments are known. Traced calls stay traced."""
    return _with_setting(_Setting(mode if on_host() else Mode.TRACED, mode))
