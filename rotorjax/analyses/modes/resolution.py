"""Whether a model is fine enough for a motion, and its beam and plate theories good enough. These run on the host."""

from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.mass import rigid_fields
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.elements.entries import Entries
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array
from rotorjax.backend.mode import using_numpy
from rotorjax.backend.tracing import known
from rotorjax.errors import warn
from rotorjax.linalg.pencil.balance import EPSILON, balanced
from rotorjax.linalg.pencil.banded import padded
from rotorjax.linalg.pencil.matrices import STIFFNESS
from rotorjax.linalg.pencil.sparse import SparsePencil
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model
from rotorjax.model.refinement import polynomial_parts
from rotorjax.parts.revolved.revolved import Revolved
from rotorjax_kernels import sections
from rotorjax_kernels.shaft import thickness_error

# The error in a frequency that is worth a warning, from the elements and from the theory of thin parts.
MOST_ERROR, MOST_THICKNESS_ERROR = 0.01, 0.1
# Of a solid section, as in Timoshenko's theory of a rectangle.
SHEAR_FACTOR = 5 / 6


class Coarseness(NamedTuple):
    """For each motion: its estimated error, and the part that has most of that."""

    errors: Array
    parts: Array


def element_errors(system: System, factors: Array, shapes: Array, own: Array, fixed: Array) -> Coarseness:
    """Of shafts and beams, for shapes (motions, nodes, 6), with frequencies in their `own` frame and a `fixed` one.

    It is the work that is left out over the sum of both energies, and so the error in a frequency or a deflection.
    """
    if not system.bubbles:
        return Coarseness(np.zeros(len(shapes)), np.zeros(len(shapes), int))
    work = np.hstack([each.work(shapes, own if each.rotating else fixed) for each in system.bubbles])
    parts = np.concatenate([each.parts for each in system.bubbles])
    strain, _, kinetic = _energies(system, system.pencil, factors, shapes)
    total = abs(strain) + np.minimum(own, fixed) ** 2 * kinetic
    return Coarseness(np.nan_to_num(work.sum(1) / total), parts[np.nan_to_num(work).argmax(1)])


def warn_of_elements(layout: Layout, found: Coarseness, most: float, what: str) -> None:
    if (worst := found.errors.max(initial=0)) > most:
        label = layout.labels[part := found.parts[found.errors.argmax()]]
        remedy = "cut it into more beams" if label.startswith("beam") else "give it more `elements`"
        remedy = "raise its `degree`" if part in polynomial_parts(layout) else remedy
        size = f"about {worst:.1%}" if worst < 0.5 else "more than half"
        warn(f"{label} is too coarse: {what} may be off by {size}; {remedy}")


def warn_of_modes(model: Model, form: Form, diagram: Campbell, watched: np.ndarray) -> None:
    """At the lowest, the middle and the highest speed."""
    rows = np.unique(np.argsort(diagram.speeds)[[0, len(diagram.speeds) // 2, -1]])
    diagram = jax.tree.map(lambda leaf: leaf[rows], diagram)
    row, column = np.nonzero(watched[rows] & (diagram.branch >= 0))
    with using_numpy():
        system = System.of(known(model), form)
        factors = system.at(diagram.speeds).factors
        _warn_of_soft_modes(system, factors)
        if len(row):
            own, fixed = (abs(each.eigenvalues)[row, column] for each in (diagram, diagram.in_frame("fixed")))
            shapes = diagram.shapes[row, column]
            warn_of_elements(
                system.layout, element_errors(system, factors[row], shapes, own, fixed), MOST_ERROR, "a frequency"
            )
            _warn_of_thickness(system, factors[row], shapes)


def _energies(system: System, pencil: SparsePencil, factors: Array, shapes: Array) -> Array:
    """(3, motions): xᴴ K x, xᴴ C x and xᴴ M x, without the terms of rotation."""
    vectors = padded(shapes.reshape(len(shapes), 1, -1), system.constraints.size)[..., system.freedoms]
    return pencil.energies(factors * ~system.with_signal("speed")[None], vectors.conj(), vectors)[:, :, 0].real


def _warn_of_soft_modes(system: System, factors: Array) -> None:
    """A rigid motion on supports that are softer than the round-off in the rotor's own stiffness is lost."""
    layout, table, size = system.layout, system.own.table, system.constraints.size
    holding = np.isin(table["part"], layout.having(lambda part: part.has_reaction)) & (table["order"] == STIFFNESS)
    stiffness, _, mass = system.pencil.diagonals(factors)
    supports = system.own.where(holding & (table["row"] == table["column"]))
    sizes = abs(supports.numbers()[None] * factors[:, supports.table["factor"]])
    if not (sizes > 0).any() or sizes[sizes > 0].min() > 1e4 * EPSILON * stiffness.sum():
        return
    floor = (1e-6 * balanced(system.pencil, factors).shift) ** 2
    for rotor, line in layout.lines.items():
        fields = padded(rigid_fields(system, rotor)[:, line.nodes].reshape(6, -1), size - 6 * line.nodes.start)
        fields = np.pad(fields, ((0, 0), (6 * line.nodes.start, 0)))
        inertia = (fields[:, system.freedoms] * mass) @ fields[:, system.freedoms].T
        noise = 8 * EPSILON * (fields[:, system.freedoms] * stiffness) @ fields[:, system.freedoms].T + floor * inertia
        for row in factors:
            held = system.own.where(holding).times(np.tile(row, (6, 1)), fields, size) @ fields.T
            shares = abs(np.linalg.eigvals(np.linalg.pinv(noise) @ (held + held.T) / 2))
            if ((shares > 1e-12 * shares.max()) & (shares < 4)).any():
                problem = "so soft beside its shaft that round-off may hide their modes, which then count as rigid"
                warn(f"the supports of rotor {layout.rotor_names[rotor]} are {problem}; use fewer elements")
                return


def _warn_of_thickness(system: System, factors: Array, shapes: Array) -> None:
    """Blades, rings and disks have neither shear nor rotary inertia. Each counts with its share of the strain."""
    layout, table = system.layout, system.own.table
    if not (bodies := layout.of_kind(Revolved)):
        return
    strain, _, kinetic = _energies(system, system.pencil, factors, shapes)
    for index, whole in bodies.items():
        errors = np.zeros(len(shapes))
        for direction, part, moment, area in whole.bending_sections(system.context):
            groups = [layout.inner[index, (waves, direction)] for waves in whole.wave_numbers if part.bends_in(waves)]
            nodes = np.isin(np.arange(shapes.shape[1]), [node for group in groups for node in group])
            own: Entries = system.own.where((table["part"] == index) & (table["order"] == STIFFNESS))
            share = _energies(system, own.pencil(system.freedoms), factors, shapes * nodes[None, :, None])[0] / strain
            young, shear, _ = system.context.elastic_constants([part.material])
            density = system.context.values[part.material.density]
            section = sections.per_length(density, young[0], shear[0], area, moment, 0.0, 0.0, SHEAR_FACTOR)
            used = {
                key: section[key] for key in ("line_mass", "diametral_inertia", "bending_rigidity", "shear_rigidity")
            }
            errors += np.minimum(share, 1.0) * thickness_error(**used, frequency=np.sqrt(abs(strain / kinetic)))
        if (worst := np.nan_to_num(errors).max()) > MOST_THICKNESS_ERROR:
            problem = f"shear and rotary inertia, which it leaves out, may lower a frequency by {worst:.0%}"
            warn(f"{layout.labels[index]} is thick for these modes: {problem}; ask for fewer, or use a solid mesh")
