"""How a function of arrays is run: in NumPy, compiled for one layout, or compiled for a standard size.

An analysis is a `program`. Called plainly it runs in NumPy, and hands the few loops that take the time to a
`Runner`. Their arguments are plain arrays of standard sizes, so one compilation serves all machines of like size.
Under `jit`, `vmap` or `grad`, the same code is traced whole.
"""

import inspect
import os
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache, partial, wraps
from typing import NamedTuple, ParamSpec, TypeVar

import jax
import numpy as np

from rotorjax.backend.arrays import LEAST_BARRED_BYTES, fusion_barrier
from rotorjax.backend.mode import Mode, current_mode, mode_for, on_host, running_in, using_numpy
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
def _jitted(function: Callable[..., Result], static: tuple[str, ...], outermost: bool) -> Callable[..., Result]:
    """Returns the function under `jax.jit`. JAX takes options for the compiler only outside any transformation."""
    return jax.jit(function, static_argnames=static, compiler_options=_accepted_options() if outermost else None)


def _binder(function: Callable[..., object], static: tuple[str, ...]) -> Callable[..., inspect.BoundArguments]:
    """Returns what matches a call's arguments to the function's parameters, after checking the static names."""
    signature = inspect.signature(function)
    if unknown := [name for name in static if name not in signature.parameters]:
        raise TypeError(f"{function.__name__} has no parameter {unknown[0]!r} that could be static")
    return signature.bind


def _array_arguments(call: inspect.BoundArguments, static: tuple[str, ...]) -> dict[str, object]:
    return {name: value for name, value in call.arguments.items() if name not in static}


def compiled(*, static: tuple[str, ...] = ()) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Decorates a function that is always traced and compiled whole, as by `jax.jit`, even if called on the host.

    `static` names the parameters that are no arrays. Their values must be hashable, and each is compiled for anew.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        bind = _binder(function, static)

        @wraps(function)
        def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            call, was_on_host = bind(*arguments, **keywords), on_host()
            is_outermost = not is_traced(_array_arguments(call, static)) and is_eager()
            with running_in(Mode.TRACED):
                result = _jitted(function, static, is_outermost)(*call.args, **call.kwargs)
            return jax.device_get(result) if was_on_host else result

        return run

    return decorate


def program(*, static: tuple[str, ...] = ()) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Decorates a function that runs in the mode which its arguments call for: on the host if they are known.

    `static` is as for `compiled`. A caller on the host gets NumPy's arrays back, and any other caller gets JAX's.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        bind = _binder(function, static)

        @wraps(function)
        def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            call = bind(*arguments, **keywords)
            arrays = _array_arguments(call, static)
            mode = mode_for(arrays)
            if mode is Mode.TRACED:
                return _jitted(function, static, False)(*call.args, **call.kwargs)
            call.arguments.update({name: jax.tree.map(np.asarray, value) for name, value in arrays.items()})
            with running_in(mode):
                result = function(*call.args, **call.kwargs)
            return result if on_host() else jax.device_put(result)

        return run

    return decorate


@cache
def _compiled_loop(loop: Callable[..., Result]) -> Callable[..., Result]:
    """Returns a solver's loop compiled, with its first parameter, the options, as static."""
    return compiled(static=(next(iter(inspect.signature(loop).parameters)),))(loop)


class Runner(NamedTuple):
    """Runs a solver's inner loop, whose first argument holds its options and whose others hold arrays."""

    compiles: bool

    @classmethod
    def for_work(cls, seconds: float) -> "Runner":
        """`seconds` is roughly what the work would take in NumPy."""
        return cls(on_host() and (seconds > COMPILATION or current_mode() is Mode.COMPILED))

    def size(self, needed: int, least: int = 1) -> int:
        """What to pad an axis to: a power of two, and above 64 also halfway between two of them."""
        if not self.compiles:
            return needed
        if needed <= least:
            return least
        power = 1 << (needed - 1).bit_length()
        return 3 * power // 4 if 64 < needed <= 3 * power // 4 else power

    def call(self, loop: Callable[..., Result], options: Hashable, *arrays: object) -> Result:
        return (_compiled_loop(loop) if self.compiles else loop)(options, *arrays)

    def start(self, loop: Callable[..., Result], options: Hashable, *arrays: object) -> Result:
        """As `call`, but a compiled loop runs on in the background until one of its results is read."""
        if not self.compiles:
            return loop(options, *arrays)
        with running_in(Mode.TRACED):
            return _compiled_loop(loop)(options, *arrays)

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
        with using_numpy():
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
