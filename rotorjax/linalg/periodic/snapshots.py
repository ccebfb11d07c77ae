"""A basis for a periodic pencil from its modes at a few frozen phases, and what that basis misses of a solution."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array
from rotorjax.backend.derivatives import first_order_only
from rotorjax.backend.rules import keeping_rule
from rotorjax.linalg import lapack
from rotorjax.linalg.eigen.spectrum import Roots
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS, polynomial
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.linalg.pencil.sparse import DensePencil, SparsePencil


class Snapshots(NamedTuple):
    factors: jax.Array  # a row for each snapshot
    roots: Roots
    standing: jax.Array  # one row of factors, which gives the energy of a shape
    shift: jax.Array  # about the least root


def snapshot_basis(pencil: SparsePencil, snapshots: Snapshots, size: int) -> jax.Array:
    """(freedoms, size): the real shapes that hold the most of the modes' energy."""
    plain, (_, roots, standing, shift) = lax.stop_gradient((pencil, snapshots))
    diagonals, count = plain.diagonals(standing), roots.values.size
    # Random vectors fill the basis where the modes are too few to.
    filler = np.random.default_rng(0).standard_normal((size, pencil.size))
    filler = filler * lax.rsqrt(diagonals[STIFFNESS] + shift**2 * diagonals[MASS] + 1e-300)[None]

    def real(vectors: jax.Array) -> jax.Array:
        return jnp.concatenate([vectors.real.reshape(count, -1), vectors.imag.reshape(count, -1), filler]).T

    def energies(shapes: jax.Array) -> jax.Array:
        stiffness, _, mass = plain.projected(shapes).at(standing).entries[..., 0]
        return (stiffness + stiffness.T + shift**2 * (mass + mass.T)) / 2

    gram = energies(real(roots.vectors))
    sizes = abs(jnp.diag(gram))
    modes = sizes[:count] + sizes[count : 2 * count]
    modes = jnp.where(modes > 0, lax.rsqrt(modes), 0.0)
    weights = jnp.concatenate([modes, modes, 1e-5 * lax.rsqrt(sizes[2 * count :])])
    values, mix = jnp.linalg.eigh(gram * jnp.outer(weights, weights))
    kept = jnp.argsort(-abs(values))[:size]
    mix = weights[:, None] * mix[:, kept] * lax.rsqrt(abs(values[kept]))[None]
    return real(keeping_rule(_modes)(pencil, snapshots)) @ mix


@jax.custom_jvp
def _modes(pencil: SparsePencil, snapshots: Snapshots) -> jax.Array:
    """A basis that stood still would spoil a derivative at the first order of its error, and not at the second."""
    return snapshots.roots.vectors


@_modes.defjvp
def _change(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[jax.Array, jax.Array]:
    """Only the change outside the basis counts. That is in stiff modes, which answer dQ x as if it were static."""
    pencil, (factors, roots, standing, shift) = first_order_only(primals, "Floquet exponents")
    whole, weights = Prepared(pencil, standing), polynomial(jnp.nan_to_num(roots.values).T)

    def forces(pencil: SparsePencil, factors: jax.Array) -> jax.Array:
        return Prepared(pencil, standing).pencil.at(factors).multiply(weights, whole.inside(roots.vectors, power=-1).T)

    change = jax.jvp(forces, (pencil, factors), (tangents[0], tangents[1].factors))[1]
    matrices = whole.pencil.at(factors)
    solved = lax.custom_linear_solve(
        lambda vectors: matrices.multiply(polynomial(shift), vectors),
        change,
        lambda _, sides: matrices.factored(polynomial(shift)).solve(sides),
        lambda _, sides: matrices.transposed().factored(polynomial(shift)).solve(sides),
    )
    return roots.vectors, -whole.outside(solved.T)


def missed(
    whole: Prepared,
    small: DensePencil,
    basis: jax.Array,
    factors: jax.Array,
    shift: jax.Array,
    positions: jax.Array,
    velocities: jax.Array,
) -> jax.Array:
    """How far the basis moves each λ², from the work that the forces which it leaves unbalanced could do.

    The motion is (phases, vectors of the basis, solutions), and `factors` are those at its phases.
    """
    stiffness, damping, mass = jnp.moveaxis(small.at(factors).entries, 3, 1)
    # The trace of stiffness keeps the acceleration of a massless freedom finite.
    inverse = lapack.inverse(mass + 1e-14 / shift**2 * stiffness)
    motion = jnp.stack([positions, velocities, -inverse @ (stiffness @ positions + damping @ velocities)])
    motion = jnp.einsum("rn,oprs->onsp", whole.inside(basis.T, power=-1), motion)
    matrices = whole.pencil.at(factors)
    forces: Any = sum(
        matrices.multiply([1.0 if order == each else None for each in range(3)], motion[order]) for order in range(3)
    )
    work = (forces.conj() * matrices.factored(polynomial(shift)).solve(forces)).sum((0, 2))
    return abs(work) / abs((positions.conj() * (mass @ positions)).sum((0, 1)))
