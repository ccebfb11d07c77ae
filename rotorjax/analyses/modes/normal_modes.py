"""The undamped natural frequencies of a model at rest."""

import numpy as np

from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.reduction import without_rotation
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import program
from rotorjax.errors import ConvergenceError
from rotorjax.linalg.pencil.matrices import MASS
from rotorjax.model.model import Model


def natural_frequencies(model: Model) -> np.ndarray:
    """All that there are, in rising order, with 0 for each rigid-body mode."""
    choose_frame(model, np.zeros(1), "fixed")
    frequencies = np.asarray(_frequencies(model))
    if np.isnan(frequencies).any():
        raise ConvergenceError("the model has no normal modes; look for a negative stiffness or mass")
    return frequencies[np.isfinite(frequencies)]


@program()
def _frequencies(model: Model) -> Array:
    system = System.of(model)
    return without_rotation(system, None)[2].modes(system.pencil.size).frequencies


@program(static=("numbers",))
def mode_shapes(model: Model, numbers: tuple[int, ...]) -> Array:
    """(modes, nodes, 6), of unit mass, by their numbers from 1."""
    system = System.of(model)
    factors, _, undamped = without_rotation(system, None)
    vectors = undamped.modes(max(numbers), select=np.array(numbers) - 1).basis.T[None]
    masses = system.pencil.energies(factors, vectors, vectors)[MASS].real
    return system.at_nodes(vectors[0] / xp.sqrt(masses[0, :, None]))
