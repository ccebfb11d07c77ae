"""The loads and stresses in a beam, read from a response."""

import numpy as np
from jaxtyping import Float, Inexact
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


def beam_loads(response: Response, part: str) -> Inexact[Array, "*points 2 6"]:
    """Returns the elastic forces and moments at the two ends of a beam, along the beam's own axes.

    They come from its stiffness alone, and act on a cut that faces along its z, so a pull is positive.

    Args:
        response: A static, harmonic or transient response that kept the beam's nodes.
        part: The beam's name, or the start of its addresses, such as "beam.0".

    Returns:
        Three forces in N and three moments in N m at each end, with shape (..., 2, 6). The leading axis runs over the
        points or times of the response, and a static one has none.

    Example:
        >>> steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
        >>> section = dict(area=1e-3, second_moment_x=2e-7, second_moment_y=2e-7, torsion_constant=1e-7)
        >>> model = rj.Model([
        ...     rj.Node(name="wall"), rj.Node(name="tip", position=[0, 0, 0.5]),
        ...     rj.Beam(name="arm", nodes=["wall", "tip"], material=steel, **section),
        ...     rj.Support(node="wall", holds=["ux", "uy", "uz", "rx", "ry", "rz"]),
        ... ])
        >>> pulled = rj.static_response(model, rj.Force(node="tip", force=[0, 0, 100.0]), check_stability=False)
        >>> print(np.round(rj.beam_loads(pulled, "arm"), 3)[:, 2])
        [100. 100.]
    """
    return _end_loads(response, _beam_index(response, part))


def beam_stress(response: Response, part: str, fibres: ArrayLike) -> Inexact[Array, "*points 2 fibres"]:
    """Returns the normal stress at the two ends of a beam, from its axial force and its bending moments.

    Args:
        response: A static, harmonic or transient response that kept the beam's nodes.
        part: The beam's name, or the start of its addresses, such as "beam.0".
        fibres: The x and y in m of each point of the section, along the beam's own axes, with shape (fibres, 2).

    Returns:
        The stress in Pa, positive in tension, with shape (..., 2, fibres). The leading axis runs over the points or
        times of the response, and a static one has none.

    Example:
        >>> steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
        >>> section = dict(area=1e-3, second_moment_x=2e-7, second_moment_y=2e-7, torsion_constant=1e-7)
        >>> model = rj.Model([
        ...     rj.Node(name="wall"), rj.Node(name="tip", position=[0, 0, 0.5]),
        ...     rj.Beam(name="arm", nodes=["wall", "tip"], material=steel, **section),
        ...     rj.Support(node="wall", holds=["ux", "uy", "uz", "rx", "ry", "rz"]),
        ... ])
        >>> bent = rj.static_response(model, rj.Force(node="tip", force=[0, -100.0, 0]), check_stability=False)
        >>> print(np.round(rj.beam_stress(bent, "arm", [[0, 0.02], [0, -0.02]]))[0] / 1e6, "MPa")
        [ 5. -5.] MPa
    """
    if (points := as_numbers("fibres", fibres)).ndim != 2 or points.shape[1] != 2:
        raise InputError("fibres", f"has the shape {points.shape}; give x and y for each")
    return _fibre_stresses(response, _beam_index(response, part), points)


def _beam_index(response: Response, part: str) -> int:
    if not isinstance(response, Response):
        raise InputError("response", "must be a harmonic, a static or a transient response")
    layout = layout_of(response._model)
    return layout.part_index(part, list(layout.of_kind(Beam)), "beams")


@program(static=("index",))
def _end_loads(response: Response, index: int) -> Array:
    """Turns the forces that a beam needs at its nodes into the loads on cuts at its ends, along its own axes."""
    context, needed = Context(response._model, Form()), end_forces(response, (index,), elastic=True)[..., 0, :, :]
    (beam,) = beam_groups(context, {index: context.layout.parts[index]})
    # The first end faces against z, so its force changes sign.
    turns = beam.axes @ context.layout.node_axes[beam.nodes[0]].mT * np.array([-1, 1])[:, None, None]
    return xp.einsum("nij,...nvj->...nvi", turns, needed.reshape(*needed.shape[:-1], 2, 3)).reshape(needed.shape)


@program(static=("index",))
def _fibre_stresses(response: Response, index: int, fibres: Float[Array, "fibres 2"]) -> Array:
    context, loads = Context(response._model, Form()), _end_loads(response, index)
    beam = context.layout.parts[index]
    # A bar with pins has no second moments, and no bending either, so any value may stand in for them.
    section = beam.area, beam.second_moment_x, beam.second_moment_y
    area, about_x, about_y = (context.take([slots], ONE, width=2).T for slots in section)
    per_load = fibre_stress(area, about_x, about_y, 0.0, fibres[None, :, 0], fibres[None, :, 1])
    weights = xp.stack(xp.broadcast_arrays(per_load["force"], per_load["moment_x"], per_load["moment_y"]), axis=1)
    return xp.einsum("...nl,nlf->...nf", loads[..., 2:5], weights)
