"""A body's own shapes: its lowest modes with the hub and the joints held, and static shapes for what those leave out.

Eigenvalues are kept as 1 / ω², in falling order, since the problem is solved through the flexibility.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array
from rotorjax.errors import ConvergenceError
from rotorjax.solids.flexibility import Flexibility
from rotorjax.solids.operators import SparseOperators, whole_times
from rotorjax.solids.projection import CORIOLIS, INERTIA

# This many more modes are found than were asked for, so that those kept can end at a gap, and never split a pair.
SPARE_MODES = 6
# Up to this many freedoms with mass, the modes come from a dense solver.
MOST_DENSE = 500


class OwnShapes(NamedTuple):
    """The shapes that a body has beside those of its hub and joints. They have unit mass, and rise in frequency.

    Attributes:
        shapes: The modes, and after them the static shapes that stand for the modes left out.
        frequencies: The frequency of each shape, in rad/s.
        modes: How many of the shapes are true modes.
        beyond: The frequency of the first mode that is left out, or infinity if none is.
    """

    shapes: Float[np.ndarray, "points width shapes"]
    frequencies: Float[np.ndarray, " shapes"]
    modes: int
    beyond: float


def momenta(operators: SparseOperators, fields: np.ndarray) -> np.ndarray:
    """Returns the mass times fields, in which the rotations have no inertia."""
    return np.pad(whole_times(operators.mass, fields[:, :3]), ((0, 0), (0, operators.body.width - 3), (0, 0)))


def field_products(first: Array, second: Array) -> np.ndarray:
    """Returns the matrix of the inner products of two sets of fields, such as the work of loads on motions."""
    return np.tensordot(first, second, ((0, 1), (0, 1)))


def own_shapes(operators: SparseOperators, flexibility: Flexibility, outer: np.ndarray) -> OwnShapes:
    """Returns a body's own shapes. `outer` has the shapes of the hub and then of the joints, six of each."""
    wanted = operators.body.modes
    inverses, modes = _lowest_modes(operators, flexibility, wanted + SPARE_MODES)
    if not len(inverses):
        return OwnShapes(modes, inverses, 0, np.inf)
    count = _count_at_gap(inverses, wanted) if len(inverses) > wanted + 1 else len(inverses)
    beyond = inverses[count] ** -0.5 if count < len(inverses) else np.inf
    inverses, modes = inverses[:count], modes[:, :, :count]
    if not np.isfinite(beyond):
        return OwnShapes(modes, inverses**-0.5, count, beyond)
    loads = _inertial_loads(operators, outer, inverses, modes)
    residual_inverses, residual = _residual_shapes(operators, flexibility, loads, inverses, modes)
    shapes = np.concatenate([modes, residual], axis=2)
    return OwnShapes(shapes, np.r_[inverses, residual_inverses] ** -0.5, count, beyond)


def _inertial_loads(
    operators: SparseOperators, outer: np.ndarray, inverses: np.ndarray, modes: np.ndarray
) -> np.ndarray:
    """Returns the loads that the modes left out will feel: the joints' inertia, and Coriolis forces if the body turns.

    Coriolis forces bring in modes far above the others, such as the stretching of a ring. They are taken for the hub,
    the joints and about the lowest third of the modes.
    """
    # One scale for each three translations or rotations favours no direction.
    masses = np.einsum("nck,nck->k", outer, momenta(operators, outer)).reshape(-1, 3)
    outer = outer / np.sqrt(np.repeat(masses.mean(1), 3) + 1e-300)
    loads = momenta(operators, outer[:, :, 6:])
    if not operators.body.turns:
        return loads
    count = len(inverses)
    lowest = modes[:, :, : _count_at_gap(inverses, count // 3) if count > 2 * SPARE_MODES else count]
    coriolis = momenta(operators, np.concatenate([outer, lowest], axis=2))
    coriolis[:, :3] = INERTIA[CORIOLIS] @ coriolis[:, :3]
    return np.concatenate([loads, coriolis], axis=2)


def _residual_shapes(
    operators: SparseOperators, flexibility: Flexibility, loads: np.ndarray, inverses: np.ndarray, modes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns 1 / ω² and the shapes for the static response to these loads that the modes cannot show.

    The mixes with the most energy are kept, about half as many as the modes at most. They are then made orthogonal in
    mass as well as in stiffness, so that they can stand as further modes.
    """
    residual = flexibility(loads) - modes @ (inverses[:, None] * field_products(modes, loads))
    energies, mixes = _falling_eigenpairs(field_products(loads, residual))
    count, most = int((energies > 1e-7 * inverses[-1]).sum()), len(inverses) // 2
    if count > most + 1:
        count = _count_at_gap(energies[:count], most)
    residual = residual @ (mixes[:, :count] / np.sqrt(energies[:count]))
    # Each now has unit stiffness, so its mass is its 1 / ω².
    masses, mixes = _falling_eigenpairs(field_products(residual, momenta(operators, residual)))
    kept = masses > 1e-10 * inverses[-1]
    return masses[kept], residual @ (mixes[:, kept] / np.sqrt(masses[kept]))


def _falling_eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]


def _count_at_gap(falling: np.ndarray, wanted: int) -> int:
    """Returns how many of some falling values to keep: `wanted` or up to SPARE_MODES more, ending at the widest gap."""
    first = max(wanted, 1)
    near = falling[first - 1 : first + SPARE_MODES]
    return first + int((near[1:] / near[:-1]).argmin())


def _lowest_modes(operators: SparseOperators, flexibility: Flexibility, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns 1 / ω² and the shapes of up to `count` of the held body's lowest modes.

    The problem is posed over the translations of the points that have mass, where the mass matrix is regular.
    """
    from scipy.linalg import eigh
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    body = operators.body
    heavy = np.flatnonzero(operators.point_masses() > 0)
    size = 3 * len(heavy)
    if not (size and flexibility.size):
        return np.zeros(0), np.zeros((body.count, body.width, 0))

    def as_fields(vectors: np.ndarray) -> np.ndarray:
        """Returns vectors over the translations that have mass as whole fields, with zeros elsewhere."""
        fields = np.zeros((body.count, body.width, vectors.size // size))
        fields[heavy, :3] = vectors.reshape(len(heavy), 3, fields.shape[2])
        return fields

    def on_masses(function: Callable[[np.ndarray], np.ndarray]) -> LinearOperator:
        """Returns a map between fields as SciPy's operator over the translations that have mass."""

        def times(vectors: np.ndarray) -> np.ndarray:
            return function(as_fields(vectors))[heavy, :3].reshape(vectors.shape)

        return LinearOperator((size, size), times, matmat=times, dtype=float)

    # This is 1 / ω² for a point on the stiffest spring. If no free point has mass, all values are round-off beside it.
    stiffest = max(group.matrix.diagonal().reshape(body.count, -1)[:, :3].max() for group in operators.stiffness)
    least_inverse = operators.total_mass() / (len(heavy) * stiffest)
    mass, compliance = on_masses(lambda fields: momenta(operators, fields)), on_masses(flexibility)
    if size <= MOST_DENSE or 4 * count > min(size, flexibility.size):
        masses = mass @ np.eye(size)
        inverses, vectors = eigh(masses @ (compliance @ masses), masses)
    else:
        start = compliance @ np.random.default_rng(0).standard_normal(size)
        try:
            squares, vectors = eigsh(mass, count, mass, sigma=0, OPinv=compliance, v0=start, tol=1e-12)
        except ArpackError as error:
            raise ConvergenceError(f"the modes of a mesh were not found ({error}); change its `modes`") from None
        inverses = 1 / squares
    round_off = 1e-11 * max(inverses.max(), least_inverse)
    order = [index for index in np.argsort(-inverses)[:count] if inverses[index] > round_off]
    # One more static solve gives the freedoms that have no mass.
    return inverses[order], flexibility(momenta(operators, as_fields(vectors[:, order]))) / inverses[order]
