"""Lets the host work out a function and its Jacobian for a traced program, which then holds one matrix product."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, stop_gradient
from rotorjax.backend.derivatives import refuse_second_derivative
from rotorjax.backend.duals import value_and_jacobian
from rotorjax.backend.mode import Mode, running_in, using_numpy
from rotorjax.backend.programs import in_chunks
from rotorjax.backend.rules import keeping_rule

Shared = Float[Array, " shared"]
Rows = Float[Array, "points inputs"]
Results = TypeVar("Results")


def from_host(function: Callable[..., Results], blank: Results, *inputs: object) -> Results:
    """Returns what the function gives in NumPy, for which a traced program calls it back.

    The results have the shapes and the types of those in `blank`, and no derivative.
    """

    def in_numpy(*inputs: object) -> object:
        with using_numpy():
            return function(*jax.tree.map(np.asarray, inputs))

    results: Results = jax.pure_callback(in_numpy, blank, *stop_gradient(inputs), vmap_method="sequential")
    return results


def blank_of(*shape: int, dtype: type = float) -> Array:
    """Returns an array that only stands for its shape and its type, and takes no memory."""
    return np.broadcast_to(np.zeros((), dtype), shape)


@dataclass(frozen=True)
class HostFunction:
    """A function of independent points, which a traced program leaves to the host together with its first derivative.

    Attributes:
        function: Takes the numbers that all points share, and a row of inputs for each, to a row of results for each.
            It must run on `Dual`s. Equal functions share their last Jacobians.
        columns: The length of a row of results.
        points_at_once: The most points whose Jacobian is taken in one batch, which bounds the memory.
        untraceable: If the function cannot be traced, the plural subject of the error that refuses a second derivative.
            Otherwise it is traced once such a derivative is taken.
    """

    function: Callable[[Shared, Rows], Array]
    columns: int
    points_at_once: int
    untraceable: str | None = None

    def __call__(self, shared: Shared, rows: Rows) -> Float[Array, "points columns"]:
        return keeping_rule(_value)(self, shared, rows)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _value(host: HostFunction, shared: Shared, rows: Rows) -> Array:
    return from_host(host.function, blank_of(len(rows), host.columns), shared, rows)


@_value.defjvp
def _by_its_jacobian(
    host: HostFunction, primals: tuple[Shared, Rows], tangents: tuple[Shared, Rows]
) -> tuple[Array, Array]:
    expansion, (shared, rows) = keeping_rule(_expansion)(host, *primals), tangents
    changes = jax.lax.concatenate([jax.lax.broadcast(shared, (len(rows),)), rows], 1)
    value, jacobian = jax.lax.split(expansion, (1, changes.shape[1]), 2)
    return jax.lax.squeeze(value, [2]), jax.lax.dot_general(jacobian, changes, (((2,), (1,)), ((0,), (0,))))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _expansion(host: HostFunction, shared: Shared, rows: Rows) -> Float[Array, "points columns terms"]:
    """Returns each result, followed by its slopes to the shared numbers and to the inputs of its row."""

    def on_host(shared: np.ndarray, rows: np.ndarray) -> Array:
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        return _kept_expansion(host, shared.tobytes(), distinct.tobytes(), rows.shape[1])[places.ravel()]

    return from_host(on_host, blank_of(len(rows), host.columns, 1 + len(shared) + rows.shape[1]), shared, rows)


@lru_cache(16)
def _kept_expansion(host: HostFunction, shared: bytes, rows: bytes, width: int) -> np.ndarray:
    """Returns the expansion on the host. It is kept, since one derivative asks for it in several places."""

    def of_chunk(rows: np.ndarray) -> np.ndarray:
        value, jacobian = value_and_jacobian(host.function, np.frombuffer(shared), rows)
        return np.concatenate([value[:, :, None], jacobian], axis=2)

    return in_chunks(of_chunk, (np.frombuffer(rows).reshape(-1, width),), host.points_at_once)


@_expansion.defjvp
def _by_tracing(host: HostFunction, primals: tuple[Shared, Rows], tangents: tuple[Shared, Rows]) -> tuple[Array, Array]:
    """Differentiates the expansion by tracing the function, which makes every further order right too."""
    if host.untraceable is not None:
        refuse_second_derivative(host.untraceable)

    def traced(shared: Shared, rows: Rows) -> Array:
        def along(unit: Array) -> tuple[Array, Array]:
            direction = unit[: len(shared)], jnp.broadcast_to(unit[None, len(shared) :], rows.shape)
            return jax.jvp(host.function, (shared, rows), direction)

        value, jacobian = jax.vmap(along, out_axes=(None, 2))(np.eye(len(shared) + rows.shape[1]))
        return jnp.concatenate([value[:, :, None], jacobian], axis=2)

    with running_in(Mode.TRACED):
        return jax.jvp(traced, primals, tangents)
