"""From the bending moment in a shaft to its stress."""

from typing import Any

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.linalg.sums import members, summed, with_zero
from rotorjax.parts.shafts.assumed_modes import SAMPLES, spans_of
from rotorjax.parts.shafts.shaft import diameters, shaft_elements
from rotorjax_kernels.sections import bending_stress, per_length, round_section

# Among the fields of a slice.
CURVATURES = slice(9, 11)


def stress_per_moment(context: Context) -> Array:
    """(nodes, 2): before and after each node, in the layer that has most. An unround one bends the weak way."""
    elements, count = shaft_elements(context.layout), 2 * len(context.layout.node_numbers)
    if not elements:
        return xp.zeros((count // 2, 2))
    layers = [element.layer for element in elements]
    _, outer, inner = diameters(context, elements, np.array([[0.0, 1.0]]))
    young = context.elastic_constants([layer.material for layer in layers])[0][:, None]
    given = context.take((layer.second_moments for layer in layers), width=2).min(1, keepdims=True)
    section: Any = round_section(outer, inner)
    moment = xp.where(given > 0, given, section["second_moment"])
    rigidity = xp.asarray(per_length(0.0, young, 0.0, 0.0, moment, 0.0, 0.0, 0.0)["bending_rigidity"])

    near = np.array([element.piece.first_node + element.place for element in elements])
    places = (2 * near[:, None] + np.array([1, 2])).ravel()
    whole = summed(rigidity.ravel(), places, count)[places].reshape(-1, 2)
    return with_zero(xp.ravel(bending_stress(1.0, whole, young, outer)))[members(places, count)].max(1).reshape(-1, 2)


def span_stresses(context: Context, index: int, motion: Array) -> tuple[Array, np.ndarray]:
    """Of an assumed-modes shaft, from (rows, all freedoms): the stress (rows, points, 6) in the places of the two
    bending moments, and the nearest node of each point.
    """
    if (shaft := context.layout.parts[index]).material is None:
        raise InputError(context.layout.labels[index], "has no diameter and material, which a stress needs")
    found, young = spans_of(context, index, SAMPLES), context.values[shaft.material.youngs_modulus]
    # A moment over its rigidity is the curvature.
    curvatures = xp.einsum("cieq,rei->reqc", found.shapes.values[CURVATURES], motion[:, found.freedoms])
    stress = bending_stress(curvatures, 1.0, young, found.section["outer_diameter"][None, :, :, None])
    nodes = found.nodes[:, np.linspace(0, 1, found.positions.shape[1]).round().astype(int)]
    return xp.pad(xp.reshape(stress, (len(motion), -1, 2)), ((0, 0), (0, 0), (3, 1))), nodes.ravel()
