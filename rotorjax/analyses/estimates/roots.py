"""Derivatives for the roots that an estimate finds by a search."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Float

from rotorjax.backend.arrays import Array
from rotorjax.backend.derivatives import solving


def polished(function: Callable[[Array], Array], roots: Float[Array, " roots"]) -> Float[Array, " roots"]:
    """Returns simple roots of a function after one more Newton step, and with the derivatives that its equation gives.

    The `roots` may have been found with no derivative. The `function` acts on each of them by itself.
    """
    roots = jax.lax.stop_gradient(roots)
    value, slope = jax.jvp(function, (roots,), (jnp.ones_like(roots),))
    return solving(lambda column: function(column[:, 0])[:, None], (roots - value / slope)[:, None])[:, 0]
