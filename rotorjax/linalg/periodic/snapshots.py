"""A basis for a periodic pencil from its modes at a few frozen phases, and what that basis misses of a solution."""

from typing import NamedTuple

import jax
import numpy as np
from jax import lax
from jaxtyping import Complex, Float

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
    """The modes of a periodic pencil whose factors are frozen, at each of a few phases and speeds."""

    factors: Float[Array, "snapshots factors"]
    roots: Roots
    standing: Float[Array, "1 factors"]  # the mean factors at rest, whose K and M give the energy of a shape
    shift: Array  # about the magnitude of the least root, in rad/s


def snapshot_basis(pencil: SparsePencil, snapshots: Snapshots, size: int) -> Float[Array, "freedoms size"]:
    """Returns the `size` real shapes that hold the most of the energy of the snapshots' modes."""
    fixed_pencil, (_, roots, standing, shift) = stop_gradient((pencil, snapshots))
    diagonals, count = fixed_pencil.diagonals(standing), roots.values.size
    # Random vectors fill the basis where the modes are too few to.
    filler = np.random.default_rng(0).standard_normal((size, pencil.size))
    filler = filler * rsqrt(diagonals[STIFFNESS] + shift**2 * diagonals[MASS] + 1e-300)[None]

    def candidates(modes: Array) -> Array:
        """Returns, as columns, the real parts of the modes, their imaginary parts, and the filler."""
        return xp.concatenate([modes.real.reshape(count, -1), modes.imag.reshape(count, -1), filler]).T

    stiffness, _, mass = fixed_pencil.projected(candidates(roots.vectors)).at(standing).entries[..., 0]
    gram = (stiffness + stiffness.T + shift**2 * (mass + mass.T)) / 2
    # Each mode is scaled to unit energy, and the filler to so little that it is taken last.
    energies = xp.abs(xp.diag(gram))
    mode_energies = energies[:count] + energies[count : 2 * count]
    mode_weights = xp.where(mode_energies > 0, rsqrt(mode_energies), 0.0)
    weights = xp.concatenate([mode_weights, mode_weights, 1e-5 * rsqrt(energies[2 * count :])])
    shares, mixtures = xp.linalg.eigh(gram * xp.outer(weights, weights))
    kept = xp.argsort(-xp.abs(shares))[:size]
    mixtures = weights[:, None] * mixtures[:, kept] * rsqrt(xp.abs(shares[kept]))[None]
    return candidates(roots.vectors if on_host() else keeping_rule(_moving_modes)(pencil, snapshots)) @ mixtures


@jax.custom_jvp
def _moving_modes(pencil: SparsePencil, snapshots: Snapshots) -> Array:
    """Returns the snapshots' modes as they are, so that the rule below can let them follow the pencil.

    A basis that stood still would spoil a derivative at the first order of its error, and not at the second.
    """
    return snapshots.roots.vectors


@_moving_modes.defjvp
def _modes_jvp(
    primals: tuple[SparsePencil, Snapshots], tangents: tuple[SparsePencil, Snapshots]
) -> tuple[Array, Array]:
    """Returns the modes and their change, by one static solve.

    Only the change outside the basis counts. That is in stiff modes, which answer dQ x as if it were static.
    """
    pencil, (factors, roots, standing, shift) = first_order_only(primals, "Floquet exponents")
    prepared, root_powers = Prepared(pencil, standing), polynomial(xp.nan_to_num(roots.values).T)

    def forces(pencil: SparsePencil, factors: Array) -> Array:
        matrices = Prepared(pencil, standing).pencil.at(factors)
        return matrices.multiply(root_powers, prepared.inside(roots.vectors, power=-1).T)

    force_change = jax.jvp(forces, (pencil, factors), (tangents[0], tangents[1].factors))[1]
    matrices = prepared.pencil.at(factors)
    deflections = lax.custom_linear_solve(
        lambda vectors: matrices.multiply(polynomial(shift), vectors),
        force_change,
        lambda _, sides: matrices.factored(polynomial(shift)).solve(sides),
        lambda _, sides: matrices.transposed().factored(polynomial(shift)).solve(sides),
    )
    return roots.vectors, -prepared.outside(deflections.T)


def basis_errors(
    whole: Prepared,
    small: DensePencil,
    basis: Float[Array, "freedoms size"],
    factors: Float[Array, "phases factors"],
    shift: Array,
    positions: Complex[Array, "phases size solutions"],
    velocities: Complex[Array, "phases size solutions"],
) -> Float[Array, " solutions"]:
    """Estimates how far the basis moves each solution's λ².

    `small` is the `whole` pencil projected on the basis. A solution of it leaves forces unbalanced in the whole, and
    the estimate is the work that they could do, over the solution's modal mass.
    """
    stiffness, damping, mass = xp.moveaxis(small.at(factors).entries, 3, 1)
    # A little of the stiffness keeps the acceleration of a massless freedom finite.
    inverse_mass = lapack.inverse(mass + 1e-14 / shift**2 * stiffness)
    accelerations = -inverse_mass @ (stiffness @ positions + damping @ velocities)
    motion = xp.stack([positions, velocities, accelerations])
    motion = xp.einsum("rn,oprs->onsp", whole.inside(basis.T, power=-1), motion)
    matrices = whole.pencil.at(factors)
    elastic, viscous, inertial = (
        matrices.multiply([1.0 if term == order else None for term in range(3)], motion[order]) for order in range(3)
    )
    forces = elastic + viscous + inertial
    work = (forces.conj() * matrices.factored(polynomial(shift)).solve(forces)).sum((0, 2))
    return xp.abs(work) / xp.abs((positions.conj() * (mass @ positions)).sum((0, 1)))
