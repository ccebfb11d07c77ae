"""Hand the roots of one design to the next, past a function of the user's that knows nothing of it.

The function is traced twice: to lead, when each of its sweeps leaves a guide, and to follow, when each takes one.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from jax.extend.core import get_opaque_trace_state

from rotorjax.backend.arrays import Array
from rotorjax.linalg.eigen.continuation import Guide


@dataclass
class Guidance:
    given: Sequence[Guide | None] | None  # None while leading
    trace: object = field(default_factory=get_opaque_trace_state)
    made: list[Guide | None] = field(default_factory=list)
    sure: Array = True  # whether no follower was in doubt


_GUIDANCE = ContextVar[Guidance | None]("guidance", default=None)


@contextmanager
def guided_by(guides: Sequence[Guide | None] | None) -> Iterator[Guidance]:
    token = _GUIDANCE.set(guidance := Guidance(guides))
    try:
        yield guidance
    finally:
        _GUIDANCE.reset(token)


def role() -> tuple[bool, Guide | None]:
    """For the next sweep: whether it leads, and the guide that it follows."""
    if (guidance := _present()) is None:
        return False, None
    return (True, None) if guidance.given is None else (False, guidance.given[len(guidance.made)])


def report(guide: Guide | None, converged: Array) -> None:
    if (guidance := _present()) is not None:
        if role()[1] is not None:
            guidance.sure = guidance.sure & converged.all()
        guidance.made.append(guide)


def _present() -> Guidance | None:
    """A sweep inside a loop, a branch or a transformation of its own cannot hand anything out."""
    guidance = _GUIDANCE.get()
    return guidance if guidance is not None and guidance.trace == get_opaque_trace_state() else None
