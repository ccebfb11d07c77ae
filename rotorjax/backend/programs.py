"""How a function of arrays is run: in NumPy, compiled for one layout, or compiled for a standard size.

An analysis is a `program`. Called plainly it runs in NumPy, and hands the few loops that take the time to a
`Runner`. Their arguments are plain arrays of standard sizes, so one compilation serves all machines of like size.
Under `jit`, `vmap` or `grad`, the same code is traced whole.
"""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, partial, wraps
from typing import NamedTuple, ParamSpec, TypeVar

import jax
import numpy as np

from rotorjax.backend.arrays import LEAST_BARRED_BYTES, fusion_barrier, on_host, using_numpy
from rotorjax.backend.tracing import is_eager, is_traced

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

# About what it takes to compile a solver, in seconds.
COMPILATION = 4.0
MOST_THREADS = 8
# Our programs have hundreds of small loops, and their first run is mostly compilation. Tree reductions
# double the loops of each sum, and the newer emitters take half as long again for the same speed.
_QUICK: dict[str, str | bool] = {
    # The second pass would remove some of what `fusion_barrier` asks for before the loops are fused.
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cse_barrier_expander",
    "xla_cpu_experimental_ynn_fusion_type": "",
}
if jax.__version_info__ < (0, 11):
    _QUICK["xla_cpu_use_fusion_emitters"] = False

_RUNS_ONCE = ContextVar("runs_once", default=False)


@cache
def _accepted_options() -> dict[str, str | bool]:
    """XLA promises none of them, and refuses a program with one that it has dropped or cannot follow."""
    least = np.zeros(LEAST_BARRED_BYTES // 8)
    try:
        jax.jit(lambda x: jax.lax.fori_loop(0, 2, lambda _, x: fusion_barrier(x) + 1, x)).lower(least).compile(_QUICK)
    except jax.errors.JaxRuntimeError:
        return {}
    return _QUICK


@cache
def _jitted(function: Callable[..., Result], static: tuple[int, ...], outermost: bool) -> Callable[..., Result]:
    """JAX takes options for the compiler only outside any other transformation."""
    return jax.jit(function, static_argnums=static, compiler_options=_accepted_options() if outermost else None)


def compiled(*static: int) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """`jax.jit`, for what only JAX can run. The arguments at the `static` places are not arrays."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*arguments: Arguments.args, **_: Arguments.kwargs) -> Result:
            was_on_host = on_host()
            with using_numpy(False):
                result = _jitted(function, static, not is_traced(arguments) and is_eager())(*arguments)
            return jax.device_get(result) if was_on_host else result

        return call

    return decorate


def program(*static: int) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Runs in NumPy if its arguments are known, and is traced if not. It returns its caller's kind of array."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*arguments: Arguments.args, **_: Arguments.kwargs) -> Result:
            if not on_host() and (is_traced(arguments) or not is_eager()):
                return _jitted(function, static, False)(*arguments)
            plain = [
                each if place in static else jax.tree.map(np.asarray, each) for place, each in enumerate(arguments)
            ]
            with using_numpy(True):
                result = function(*plain)  # type: ignore[call-arg, arg-type]
            return result if on_host() else jax.device_put(result)

        return call

    return decorate


@contextmanager
def running_once() -> Iterator[None]:
    """For a command, which ends before a compilation could pay off: only long work is compiled."""
    token = _RUNS_ONCE.set(True)
    try:
        yield
    finally:
        _RUNS_ONCE.reset(token)


class Runner(NamedTuple):
    """Runs a solver's inner loop, whose first argument holds its options and whose others hold arrays."""

    compiles: bool

    @classmethod
    def for_work(cls, seconds: float) -> "Runner":
        """`seconds` is roughly what the work would take in NumPy."""
        return cls(on_host() and (seconds > COMPILATION or not _RUNS_ONCE.get()))

    def size(self, needed: int, least: int = 1) -> int:
        """What to pad an axis to: a power of two, and above 64 also halfway between two of them."""
        if not self.compiles:
            return needed
        if needed <= least:
            return least
        power = 1 << (needed - 1).bit_length()
        return 3 * power // 4 if 64 < needed <= 3 * power // 4 else power

    def call(self, loop: Callable[..., Result], options: Hashable, *arrays: object) -> Result:
        return (compiled(0)(loop) if self.compiles else loop)(options, *arrays)

    def start(self, loop: Callable[..., Result], options: Hashable, *arrays: object) -> Result:
        """As `call`, but a compiled loop runs on in the background until one of its results is read."""
        if not self.compiles:
            return loop(options, *arrays)
        with using_numpy(False):
            return compiled(0)(loop)(options, *arrays)

    def map(
        self, loop: Callable[..., Result], options: Hashable, shared: object, batch: tuple[object, ...], chunk: int
    ) -> Result:
        """loop(options, shared, *batch), on `chunk` rows of the batch at a time."""
        total = len(jax.tree.leaves(batch)[0])
        if not self.compiles:
            # NumPy pays for each call, and XLA for what does not fit the cache.
            return in_chunks(partial(loop, options, shared), batch, 8 * chunk if on_host() else chunk)
        shared, rows = jax.device_put(shared), np.minimum(np.arange(total + -total % chunk), total - 1)
        found = _side_by_side(lambda *own: self.call(loop, options, shared, *own), batch, rows.reshape(-1, chunk))
        return jax.tree.map(lambda leaf: leaf[:total], found)


UNPADDED = Runner(compiles=False)


def in_chunks(function: Callable[..., Result], batch: tuple[object, ...], most: int) -> Result:
    """function(*batch) in bounded memory. All arrays of the arguments and of the result have the batch first."""
    total = len(jax.tree.leaves(batch)[0])
    count = -(-total // max(most, 1))
    if count == 1:
        return function(*batch)
    if on_host():
        return _side_by_side(function, batch, np.array_split(np.arange(total), count))
    # Repeating the last item to fill the last chunk leaves one shape to compile.
    rows = np.minimum(np.arange(count * -(-total // count)), total - 1).reshape(count, -1)
    result = jax.lax.map(lambda chunk: function(*chunk), jax.tree.map(lambda leaf: leaf[rows], batch))
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:total], result)


def _side_by_side(
    function: Callable[..., Result], batch: tuple[object, ...], chunks: list[np.ndarray] | np.ndarray
) -> Result:
    """On the host. The results of the chunks are joined along their first axis."""

    def run(rows: np.ndarray) -> Result:
        with using_numpy(True):
            return function(*jax.tree.map(lambda leaf: leaf[rows], batch))

    if len(chunks) == 1:
        return run(chunks[0])
    results = in_threads(run, chunks)
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *results)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """A thread for each core. That pays where the time goes to LAPACK or to a compiled loop."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = ThreadPoolExecutor(min(cores, MOST_THREADS))
    try:
        tasks = [threads.submit(copy_context().run, function, item) for item in items]
        return [task.result() for task in tasks]
    finally:
        # After an interrupt, the items that have not started never do.
        threads.shutdown(cancel_futures=True)
