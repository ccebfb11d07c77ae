"""What the process is doing, for the command's status line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import jax

_COMPILATION = "/jax/core/compile/"


@dataclass(eq=False)
class _Step:
    message: str
    share: float | None = None


_steps: list[_Step] = []
# The stages of compilation that have begun and not ended.
_compiling: list[str] = []


@contextmanager
def working(message: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share which is done."""
    step = _Step(message)
    _steps.append(step)
    try:
        yield lambda share: setattr(step, "share", share)
    finally:
        _steps.remove(step)


def described() -> str:
    step = (_steps[-1:] or [_Step("Working")])[0]
    done = "" if step.share is None else f", {step.share:.0%} done"
    return step.message + done + ": compiling" * bool(_compiling)


@cache
def watch_compilation() -> None:
    def begin(event: str, value: float, **_: str | int) -> None:
        if event.startswith(_COMPILATION):
            _compiling.append(event)

    def end(event: str, duration_secs: float, **_: str | int) -> None:
        if event in _compiling:
            _compiling.remove(event)

    jax.monitoring.register_scalar_listener(begin)
    jax.monitoring.register_event_duration_secs_listener(end)
