"""What the process is doing, for the command's status line and for the log that `--verbose` prints."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import jax

_LOG = logging.getLogger("rotorjax")
_COMPILATION = "/jax/core/compile/"


@dataclass(eq=False)
class _Step:
    """A piece of work that has begun, with the share of it that is done, if that is known."""

    message: str
    share: float | None = None


_steps: list[_Step] = []
# The stages of compilation that have begun and not ended.
_compiling: list[str] = []


@contextmanager
def working(message: str) -> Iterator[Callable[[float], None]]:
    """Names the enclosed work on the status line, and logs the time that it took.

    It yields a function to which the work can report the share of it that is done.
    """
    step = _Step(message)
    _steps.append(step)
    start = time.perf_counter()
    try:
        yield lambda share: setattr(step, "share", share)
    finally:
        _steps.remove(step)
    _LOG.info("%s took %.2f s", message, time.perf_counter() - start)


def described() -> str:
    """Returns the text of the status line, such as "Solving, 40% done: compiling"."""
    # The newest step, or "Working" if there is none. Another thread changes the list, so it is read in one operation.
    *_, step = _Step("Working"), *_steps
    done = "" if step.share is None else f", {step.share:.0%} done"
    return step.message + done + (": compiling" if _compiling else "")


@cache
def watch_compilation() -> None:
    """Listens to JAX's events from now on, so that the status line can say when it compiles."""

    def begin(event: str, value: float, **_: str | int) -> None:
        if event.startswith(_COMPILATION):
            _compiling.append(event)

    def end(event: str, duration_secs: float, **_: str | int) -> None:
        if event in _compiling:
            _compiling.remove(event)

    jax.monitoring.register_scalar_listener(begin)
    jax.monitoring.register_event_duration_secs_listener(end)
