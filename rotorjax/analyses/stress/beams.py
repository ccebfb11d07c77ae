"""The loads and stresses in a beam."""

import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.response.base import Response
from rotorjax.analyses.response.forces import end_forces
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import program
from rotorjax.errors import InputError
from rotorjax.model.model import layout_of
from rotorjax.model.numbering import ONE, as_numbers
from rotorjax.parts.structure.beam import Beam, beam_groups
from rotorjax_kernels.fibre import fibre_stress


def beam_loads(response: Response, part: str) -> Array:
    """(..., 2, 6): the elastic forces and moments at a beam's two ends, along its own axes.

    They act on a cut that faces along its z, so a pull is positive. `part` is its name or its address.
    """
    return _loads(response, _index(response, part))


def beam_stress(response: Response, part: str, fibres: ArrayLike) -> Array:
    """(..., 2, fibres): the normal stress at its two ends, in the fibres whose x and y are given as rows."""
    if (points := as_numbers("fibres", fibres)).ndim != 2 or points.shape[1] != 2:
        raise InputError("fibres", f"has the shape {points.shape}; give x and y for each")
    return _stress(response, _index(response, part), points)


def _index(response: Response, part: str) -> int:
    if not isinstance(response, Response):
        raise InputError("response", "must be a harmonic, a static or a transient response")
    layout = layout_of(response._model)
    return layout.part_index(part, list(layout.of_kind(Beam)), "beams")


@program(static=("index",))
def _loads(response: Response, index: int) -> Array:
    context, needed = Context(response._model, Form()), end_forces(response, (index,), True)[..., 0, :, :]
    (beam,) = beam_groups(context, {index: context.layout.parts[index]})
    turns = beam.axes @ context.layout.node_axes[beam.nodes[0]].mT * np.array([-1, 1])[:, None, None]
    return xp.einsum("nij,...nvj->...nvi", turns, needed.reshape(*needed.shape[:-1], 2, 3)).reshape(needed.shape)


@program(static=("index",))
def _stress(response: Response, index: int, fibres: Array) -> Array:
    context, loads = Context(response._model, Form()), _loads(response, index)
    beam = context.layout.parts[index]
    # A bar with pins has no second moments, and no bending either.
    section = beam.area, beam.second_moment_x, beam.second_moment_y
    area, about_x, about_y = (context.take([each], ONE, width=2).T for each in section)
    found = fibre_stress(area, about_x, about_y, 0.0, fibres[None, :, 0], fibres[None, :, 1])
    weights = xp.stack(xp.broadcast_arrays(found["force"], found["moment_x"], found["moment_y"]), axis=1)
    return xp.einsum("...nl,nlf->...nf", loads[..., 2:5], weights)
