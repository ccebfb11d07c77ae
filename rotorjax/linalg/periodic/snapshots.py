"""A basis for a periodic pencil from its modes at a few frozen phases, and what that basis misses of a solution."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array, rsqrt, stop_gradient, xp
from rotorjax.backend.derivatives import first_order_only
from rotorjax.backend.mode import on_host
from rotorjax.backend.rules import keeping_rule
from rotorjax.linalg import lapack
from rotorjax.linalg.eigen.spectrum import Roots
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS, polynomial
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.linalg.pencil.sparse import DensePencil, SparsePencil


class Snapshots(NamedTuple):
    factors: Array  # a row for each snapshot
    roots: Roots
    standing: Array  # one row of factors, which gives the energy of a shape
    shift: Array  # about the least root


def snapshot_basis(pencil: SparsePencil, snapshots: Snapshots, size: int) -> Array:
    """(freedoms, size): the real shapes that hold the most of the modes' energy."""
    plain, (_, roots, standing, shift) = stop_gradient((pencil, snapshots))
    diagonals, count = plain.diagonals(standing), roots.values.size
    # Random vectors fill the basis where the modes are too few to.
    filler = np.random.default_rng(0).standard_normal((size, pencil.size))
    filler = filler * rsqrt(diagonals[STIFFNESS] + shift**2 * diagonals[MASS] + 1e-300)[None]

    def real(vectors: Array) -> Array:
        return xp.concatenate([vectors.real.reshape(count, -1), vectors.imag.reshape(count, -1), filler]).T

    def energies(shapes: Array) -> Array:
        stiffness, _, mass = plain.projected(shapes).at(standing).entries[..., 0]
        return (stiffness + stiffness.T + shift**2 * (mass + mass.T)) / 2

    gram = energies(real(roots.vectors))
    sizes = abs(xp.diag(gram))
    modes = sizes[:count] + sizes[count : 2 * count]
    modes = xp.where(modes > 0, rsqrt(modes), 0.0)
    weights = xp.concatenate([modes, modes, 1e-5 * rsqrt(sizes[2 * count :])])
    values, mix = xp.linalg.eigh(gram * xp.outer(weights, weights))
    kept = xp.argsort(-abs(values))[:size]
    mix = weights[:, None] * mix[:, kept] * rsqrt(abs(values[kept]))[None]
    return real(roots.vectors if on_host() else keeping_rule(_modes)(pencil, snapshots)) @ mix


@jax.custom_jvp
def _modes(pencil: SparsePencil, snapshots: Snapshots) -> Array:
    """A basis that stood still would spoil a derivative at the first order of its error, and not at the second."""
    return snapshots.roots.vectors


@_modes.defjvp
def _change(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    """Only the change outside the basis counts. That is in stiff modes, which answer dQ x as if it were static."""
    pencil, (factors, roots, standing, shift) = first_order_only(primals, "Floquet exponents")
    whole, weights = Prepared(pencil, standing), polynomial(xp.nan_to_num(roots.values).T)

    def forces(pencil: SparsePencil, factors: Array) -> Array:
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
    basis: Array,
    factors: Array,
    shift: Array,
    positions: Array,
    velocities: Array,
) -> Array:
    """How far the basis moves each λ², from the work that the forces which it leaves unbalanced could do.

    The motion is (phases, vectors of the basis, solutions), and `factors` are those at its phases.
    """
    stiffness, damping, mass = xp.moveaxis(small.at(factors).entries, 3, 1)
    # The trace of stiffness keeps the acceleration of a massless freedom finite.
    inverse = lapack.inverse(mass + 1e-14 / shift**2 * stiffness)
    motion = xp.stack([positions, velocities, -inverse @ (stiffness @ positions + damping @ velocities)])
    motion = xp.einsum("rn,oprs->onsp", whole.inside(basis.T, power=-1), motion)
    matrices = whole.pencil.at(factors)
    forces: Any = sum(
        matrices.multiply([1.0 if order == each else None for each in range(3)], motion[order]) for order in range(3)
    )
    work = (forces.conj() * matrices.factored(polynomial(shift)).solve(forces)).sum((0, 2))
    return abs(work) / abs((positions.conj() * (mass @ positions)).sum((0, 1)))
