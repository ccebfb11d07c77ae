"""A body's own shapes: its lowest modes with the hub and the joints held, and the static remainder of its loads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotorjax.errors import ConvergenceError
from rotorjax.solids.flexibility import Flexibility
from rotorjax.solids.operators import Operators, whole
from rotorjax.solids.projection import CORIOLIS, INERTIA

# So many more modes are found, among which to end at a gap and not between two equal ones.
SPARE = 6
MOST_DENSE = 500


class OwnShapes(NamedTuple):
    """Of unit mass, in rising order. The first `modes` are true ones."""

    shapes: np.ndarray
    frequencies: np.ndarray
    modes: int
    beyond: float  # the frequency of the first mode that is left out


def momenta(operators: Operators, fields: np.ndarray) -> np.ndarray:
    """The mass times fields. Rotations have none."""
    return np.pad(whole(operators.mass, fields[:, :3]), ((0, 0), (0, operators.body.width - 3), (0, 0)))


def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.tensordot(first, second, ((0, 1), (0, 1)))


def own_shapes(operators: Operators, flexibility: Flexibility, outer: np.ndarray) -> OwnShapes:
    """`outer` has the shapes of the hub and of the joints."""
    body = operators.body
    inverses, modes = _lowest(operators, flexibility, body.modes + SPARE)
    if not len(inverses):
        return OwnShapes(modes, inverses, 0, np.inf)
    count = _at_gap(inverses, body.modes) if len(inverses) > body.modes + 1 else len(inverses)
    beyond = inverses[count] ** -0.5 if count < len(inverses) else np.inf
    inverses, modes = inverses[:count], modes[:, :, :count]

    # Coriolis forces bring in modes far above the others, such as the stretching of a ring.
    masses = np.einsum("nck,nck->k", outer, momenta(operators, outer)).reshape(-1, 3)
    outer = outer / np.sqrt(np.repeat(masses.mean(1), 3) + 1e-300)
    loads = momenta(operators, outer[:, :, 6:])
    if body.turns:
        lowest = modes[:, :, : _at_gap(inverses, count // 3) if count > 2 * SPARE else count]
        coriolis = momenta(operators, np.concatenate([outer, lowest], axis=2))
        coriolis[:, :3] = INERTIA[CORIOLIS] @ coriolis[:, :3]
        loads = np.concatenate([loads, coriolis], axis=2)
    rest = flexibility(loads) - modes @ (inverses[:, None] * product(modes, loads))
    energies, mixes = (each[..., ::-1] for each in np.linalg.eigh(product(loads, rest)))
    more = int((energies > 1e-7 * inverses[-1]).sum()) if np.isfinite(beyond) else 0
    more = _at_gap(energies[:more], count // 2) if more > count // 2 + 1 else more
    rest = rest @ (mixes[:, :more] / np.sqrt(energies[:more]))
    others, mixes = (each[..., ::-1] for each in np.linalg.eigh(product(rest, momenta(operators, rest))))
    kept = others > 1e-10 * inverses[-1]
    shapes = np.concatenate([modes, rest @ (mixes[:, kept] / np.sqrt(others[kept]))], axis=2)
    return OwnShapes(shapes, np.r_[inverses, others[kept]] ** -0.5, count, beyond)


def _at_gap(falling: np.ndarray, wanted: int) -> int:
    """A count from `wanted` on, after which the values fall most."""
    first = max(wanted, 1)
    near = falling[first - 1 : first + SPARE]
    return first + int((near[1:] / near[:-1]).argmin())


def _lowest(operators: Operators, flexibility: Flexibility, count: int) -> tuple[np.ndarray, np.ndarray]:
    """1 / ω² in falling order, and the modes."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    body = operators.body
    heavy = np.flatnonzero(sum(each.matrix.diagonal() for each in operators.mass) > 0)  # type: ignore[attr-defined]
    size = 3 * len(heavy)
    if not (size and flexibility.size):
        return np.zeros(0), np.zeros((body.count, body.width, 0))

    def spread(vectors: np.ndarray) -> np.ndarray:
        fields = np.zeros((body.count, body.width, vectors.size // size))
        fields[heavy, :3] = vectors.reshape(len(heavy), 3, fields.shape[2])
        return fields

    def on_masses(function: Callable[[np.ndarray], np.ndarray]) -> LinearOperator:
        def times(vectors: np.ndarray) -> np.ndarray:
            return function(spread(vectors))[heavy, :3].reshape(vectors.shape)

        return LinearOperator((size, size), times, matmat=times, dtype=float)

    # Where only freedoms with no mass are free, all values are round-off beside this one.
    stiffest = max(each.matrix.diagonal().reshape(body.count, -1)[:, :3].max() for each in operators.stiffness)  # type: ignore[attr-defined]
    least = sum(each.matrix.sum() for each in operators.mass) / (len(heavy) * stiffest)  # type: ignore[attr-defined]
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
    order = [index for index in np.argsort(-inverses)[:count] if inverses[index] > 1e-11 * max(inverses.max(), least)]
    # A solve gives the freedoms that have no mass.
    return inverses[order], flexibility(momenta(operators, spread(vectors[:, order]))) / inverses[order]
