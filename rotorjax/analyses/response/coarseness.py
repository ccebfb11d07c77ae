"""Whether the elements and the polynomials of a model are fine enough for a response. This runs on the host."""

from typing import NamedTuple

import numpy as np

from rotorjax.analyses.modes.resolution import Coarseness, element_errors
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array
from rotorjax.linalg.pencil.banded import padded
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.refinement import polynomial_parts, refinement

# The error in a response that is worth a warning.
MOST_ERROR = 0.02


class ResponseSamples(NamedTuple):
    """A few instants or solves of a response, in the frame in which it was solved."""

    factors: Array
    shapes: Array  # (samples, nodes, 6)
    own: Array  # the frequency in that frame
    fixed: Array  # and in the fixed one


def coarseness(system: System, samples: ResponseSamples) -> Coarseness:
    elements, polynomials = element_errors(system, *samples), _polynomial_errors(system, samples)
    return Coarseness(
        elements.errors + polynomials.errors,
        np.where(elements.errors >= polynomials.errors, elements.parts, polynomials.parts),
    )


def _polynomial_errors(system: System, samples: ResponseSamples) -> Coarseness:
    """How much more the model gives way at a higher degree, under inertia forces in the shape of each motion."""
    parts, count = list(polynomial_parts(system.layout)), len(samples.own)
    if not parts or (refined := refinement(system.model, dict.fromkeys(parts, 1))) is None:
        return Coarseness(np.zeros(count), np.zeros(count, int))
    finer, places = System.of(refined.of(system.model), system.form), refined.freedoms
    shapes = samples.shapes.reshape(count, -1)
    embedded = np.zeros((count, finer.constraints.size), shapes.dtype)
    embedded[:, places[places >= 0]] = shapes[:, places >= 0]
    for index, part in system.layout.of_kind(Element).items():
        for coarse, fine, matrix in part.embeddings(system.context, finer.context, index):
            embedded[:, fine] = shapes[:, coarse] @ matrix.T
    work, _ = _deflected(system, samples, padded(shapes, system.constraints.size))
    finer_work, energies = _deflected(finer, samples, embedded)

    owners = np.full(finer.constraints.size, -1)
    for (index, _), nodes in finer.layout.inner.items():
        owners[6 * nodes.start : 6 * nodes.stop] = index
    owners[places[system.freedoms[system.freedoms < len(places)]]] = -1
    by_part = [energies[:, owners[finer.freedoms] == index].sum(1) for index in parts]
    return Coarseness(np.nan_to_num(abs(finer_work / work - 1)), np.array(parts)[np.argmax(by_part, axis=0)])


def _deflected(system: System, samples: ResponseSamples, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The work of the forces M x, and roughly each free freedom's share of the strain that they cause."""
    at_rest = (samples.factors * ~(system.with_signal("speed") | system.with_signal("loss"))).real
    masses = system.entries.where(system.entries.table["order"] == MASS)
    loads = system.constraints.contracted(system.freedoms, masses.times(at_rest, shapes, system.constraints.size))
    # A real root has no resonance, at which a slight error would look large.
    moved = Prepared(system.pencil, at_rest).solve(at_rest, samples.own, loads).solution
    return (loads.conj() * moved).sum(1), system.pencil.diagonals(at_rest)[STIFFNESS][None] * abs(moved) ** 2
