"""The error that a model's elements and polynomials leave in a response, estimated from a few samples of its motion.

All of it runs in NumPy, since only a warning comes of it.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Inexact

from rotorjax.analyses.modes.resolution import Coarseness, element_errors
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array
from rotorjax.linalg.pencil.banded import padded
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.refinement import polynomial_parts, refinement

# The relative error that a response may have without a warning.
MOST_ERROR = 0.02


class ResponseSamples(NamedTuple):
    """A few instants or solves of a response, in the frame in which it was solved."""

    factors: Inexact[np.ndarray, "samples factors"]
    shapes: Inexact[np.ndarray, "samples nodes 6"]
    frequencies: Float[np.ndarray, " samples"]  # in that frame
    fixed_frequencies: Float[np.ndarray, " samples"]  # in the fixed frame


def coarseness(system: System, samples: ResponseSamples) -> Coarseness:
    """Returns the relative error of each sample, and the part that is most to blame for it."""
    elements, polynomials = element_errors(system, *samples), _polynomial_errors(system, samples)
    return Coarseness(
        elements.errors + polynomials.errors,
        np.where(elements.errors >= polynomials.errors, elements.parts, polynomials.parts),
    )


def _polynomial_errors(system: System, samples: ResponseSamples) -> Coarseness:
    """Returns how much more the model gives way with polynomials of a higher degree, under each sample's inertia."""
    parts, count = list(polynomial_parts(system.layout)), len(samples.frequencies)
    if not parts or (refined := refinement(system.model, dict.fromkeys(parts, 1))) is None:
        return Coarseness(np.zeros(count), np.zeros(count, int))
    finer, places = System.of(refined.of(system.model), system.form), refined.freedoms
    shapes = samples.shapes.reshape(count, -1)
    finer_shapes = np.zeros((count, finer.constraints.size), shapes.dtype)
    finer_shapes[:, places[places >= 0]] = shapes[:, places >= 0]
    for index, part in system.layout.of_kind(Element).items():
        for coarse, fine, matrix in part.embeddings(system.context, finer.context, index):
            finer_shapes[:, fine] = shapes[:, coarse] @ matrix.T
    work, _ = _deflected_by_inertia(system, samples, padded(shapes, system.constraints.size))
    finer_work, energies = _deflected_by_inertia(finer, samples, finer_shapes)

    # The part to blame is the one with the most strain in the freedoms that the higher degree added.
    owners = np.full(finer.constraints.size, -1)
    for (index, _), nodes in finer.layout.inner.items():
        owners[6 * nodes.start : 6 * nodes.stop] = index
    owners[places[system.freedoms[system.freedoms < len(places)]]] = -1
    by_part = [energies[:, owners[finer.freedoms] == index].sum(1) for index in parts]
    return Coarseness(np.nan_to_num(np.abs(finer_work / work - 1)), np.array(parts)[np.argmax(by_part, axis=0)])


def _deflected_by_inertia(system: System, samples: ResponseSamples, shapes: Array) -> tuple[Array, Array]:
    """Loads the model with M x for each shape x. Returns the work of each load, and roughly each freedom's strain."""
    at_rest = (samples.factors * ~(system.with_signal("speed") | system.with_signal("loss"))).real
    masses = system.entries.where(system.entries.table["order"] == MASS)
    loads = system.constraints.contracted(system.freedoms, masses.times(at_rest, shapes, system.constraints.size))
    # The frequency is taken as a real root. That has no resonance, at which a slight error would look large.
    deflections = Prepared(system.pencil, at_rest).solve(at_rest, samples.frequencies, loads).solution
    strains = system.pencil.diagonals(at_rest)[STIFFNESS][None] * np.abs(deflections) ** 2
    return (loads.conj() * deflections).sum(1), strains
