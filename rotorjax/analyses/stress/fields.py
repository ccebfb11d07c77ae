"""Displacements and stresses over a whole mesh, and what its reduction found."""

from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.response.base import Response
from rotorjax.analyses.response.harmonic import HarmonicResponse
from rotorjax.analyses.response.static import StaticResponse
from rotorjax.analyses.response.transient import TransientResponse
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import is_traced, namespace
from rotorjax.errors import InputError
from rotorjax.model.fields import is_integer
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.parts.solids.motion import MeshMotion
from rotorjax.parts.solids.placed import PlacedMesh, meshes_of
from rotorjax.parts.solids.terms import projection
from rotorjax.solids.stresses import point_stresses
from rotorjax.solids.symmetry import cyclic_order


class MeshField(Result):
    """Over the points of a mesh, along the model's axes. Stresses are the mean of the elements that meet there."""

    points: jax.Array
    displacement: jax.Array
    stress: jax.Array  # (points, 3, 3); in a shell, the mean over its thickness
    von_mises: jax.Array  # in a shell, on its worst face; in a mode, the largest over a cycle
    _meshed: PlacedMesh = eqx.field(static=True)


class MeshSummary(NamedTuple):
    symmetry: str  # "axisymmetric", "cyclic" or "none"
    order: int | None  # of a cyclic one, where its geometry shows it
    asymmetry: float  # how much its stiffness or mass changes over a turn
    unknowns: int
    shapes: int  # those of its own that are kept
    reach: float  # the frequency of the first mode that is left out, with its joints held, in rad/s


def chosen_mesh(model: Model, part: str | None) -> PlacedMesh:
    arguments.check_model(model)
    layout = layout_of(model)
    if part is None and len(meshes_of(layout)) == 1:
        return next(iter(meshes_of(layout).values()))
    if not meshes_of(layout):
        raise InputError("model", "has no mesh")
    return meshes_of(layout)[layout.part_index(part or "", list(meshes_of(layout)), "meshes")]


def mesh_summary(model: Model, part: str | None = None) -> MeshSummary:
    """`part` is a mesh's name, if there are several."""
    meshed = chosen_mesh(model, part)
    found = meshed.reduced(with_constants(np.asarray(model.numbers)))
    order = cyclic_order(found.body, found.numbers) if found.plan.symmetric else 1
    symmetry = "none" if not found.plan.symmetric else "cyclic" if order else "axisymmetric"
    sizes = int(found.body.active.sum()), sum(found.plan.counts), float(found.own.beyond)
    return MeshSummary(symmetry, order if order > 2 else None, found.asymmetry, *sizes)


def mesh_mode(model: Model, diagram: Campbell, row: int, column: int, part: str | None = None) -> MeshField:
    """The complex mode `diagram.shapes[row, column]` over a mesh, at the moment when its rotor's angle is zero."""
    meshed = chosen_mesh(model, part)
    check_mode(model, diagram, row, column)
    return _moved(model, meshed, np.asarray(diagram.shapes[row, column]))


def check_mode(model: Model, diagram: Campbell, row: int, column: int) -> None:
    arguments.check_model(model)
    if not isinstance(diagram, Campbell) or diagram.nodes != model.nodes:
        raise InputError("diagram", "must be the result of rotorjax.campbell or rotorjax.floquet for this model")
    for name, index, count in zip(("row", "column"), (row, column), diagram.branch.shape, strict=True):
        if not (is_integer(index) and -count <= index < count):
            raise InputError(name, f"is {index!r}; give a whole number below {count}")
    if diagram.branch[row, column] < 0:
        raise InputError("column", f"is {column}, but the diagram has no mode there")


def mesh_field(response: Response, row: int = 0, part: str | None = None) -> MeshField:
    """A static response over a mesh, or one `row` of a harmonic or a transient one, which must keep all nodes.

    A mesh that is not symmetric is seen from its own rotor.
    """
    if not isinstance(response, HarmonicResponse | StaticResponse | TransientResponse):
        raise InputError("response", "must be a harmonic, a static or a transient response")
    model, meshed = response._model, chosen_mesh(response._model, part)
    if response.nodes != model.nodes:
        raise InputError("nodes", "a field needs the motion of all nodes; leave `nodes` out")
    own = np.asarray(response._motion)
    own = own[None, :, 0] if isinstance(response, TransientResponse) else own
    if not (is_integer(row) and -own.shape[1] <= row < own.shape[1]):
        raise InputError("row", f"is {row!r}; give a whole number below {own.shape[1]}")
    if meshed.plan.symmetric:
        return _moved(model, meshed, np.array([np.atleast_2d(response.at(node))[row] for node in model.nodes]))
    sizes = abs(own[:, row]).max((1, 2))
    if response._form.view != meshed.turns_with or (sizes > 1e-9 * sizes.max()).sum() > 1:
        raise InputError(meshed.label, "is not symmetric, and this response has no single motion in its frame")
    motion = own[sizes.argmax(), row]
    # A load that turns with the rotor bends it for good.
    at_rest = isinstance(response, StaticResponse) or (
        isinstance(response, HarmonicResponse) and response._lines.rates[sizes.argmax(), row] == 0
    )
    return _moved(model, meshed, motion.real if at_rest else motion)


def _moved(model: Model, meshed: PlacedMesh, motion: np.ndarray) -> MeshField:
    rigid, elastic = MeshMotion(model, meshed).fields(motion)
    return _field(model, meshed, elastic, rigid[:, :3])


def spin_field(model: Model, meshed: PlacedMesh, square: Array) -> MeshField:
    """At this square of its own speed."""
    if is_traced(model) and meshed.body.turns:
        prestress = projection(meshed, with_constants(model.numbers)).prestress
    elif meshed.body.turns:
        prestress = meshed.reduced(with_constants(np.asarray(model.numbers))).prestress
    else:
        return _field(model, meshed, np.zeros(meshed.body.active.shape), 0.0)
    return _field(model, meshed, square * prestress.displacement[:, :, 0], 0.0)


def _field(model: Model, meshed: PlacedMesh, elastic: Array, rigid: Array) -> MeshField:
    values, axes = with_constants(model.numbers if is_traced(model) else np.asarray(model.numbers)), meshed.axes
    tensors, sizes = point_stresses(meshed.body, meshed.numbers(values), elastic)
    displacement, stress = (elastic[:, :3] + rigid) @ axes, axes.T[None] @ tensors @ axes[None]
    return MeshField(values[meshed.mesh.points], displacement, stress, namespace(sizes).max(sizes, 0), meshed)
