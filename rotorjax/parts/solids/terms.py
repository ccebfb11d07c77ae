"""The entries of reduced meshes. SciPy gives their matrices, called from the program, and JAX their derivatives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.entries import Entries, Stack
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import first_order_only, followed_once
from rotorjax.backend.mode import on_host
from rotorjax.backend.rules import keeping_rule
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.model.layout import STATOR
from rotorjax.parts.solids.placed import PlacedMesh
from rotorjax.solids import symmetry
from rotorjax.solids.operators import Operators
from rotorjax.solids.projection import CENTRIFUGAL, TERM_KEYS, BodyPrestress, Projection, to_relative


def mesh_entries(context: Context, meshed: PlacedMesh) -> Iterator[Entries]:
    """Yields the entries of a mesh. One that stands still has only its stiffness and its mass."""
    keys = list(context.needed({key: {} for key in (TERM_KEYS if meshed.body.turns else TERM_KEYS[:2])}))
    terms = (_reduced_terms if on_host() else keeping_rule(_terms))(meshed, context.values)
    entries = _reduced_entries(context, meshed, keys, terms[np.array([TERM_KEYS.index(key) for key in keys])])
    yield from with_damping(context, entries, meshed.damping_groups)


def pulled_mesh(context: Context, meshed: PlacedMesh, motion: Float[Array, "nodes 6"]) -> Entries:
    """Returns a mesh's geometric stiffness under the pull of other parts, from the nodes' `motion` under that pull."""
    plan, body, numbers = meshed.plan, meshed.body, meshed.numbers(context.values)
    coordinates = (motion.reshape(-1, 2, 3) @ context.layout.node_axes @ meshed.axes.T).ravel()[meshed.freedoms]
    joint_motion = (to_relative(body, numbers, plan.size, plan.symmetric) @ coordinates)[6 : plan.outer]
    if on_host():
        shapes = [(plan.size, plan.size)]
        (matrix,) = from_reduction(
            meshed, lambda reduction: [reduction.projection.pulled(joint_motion)], shapes, context.values
        )
    else:
        matrix = projection(meshed, context.values).pulled(joint_motion)
    return _reduced_entries(context, meshed, [CENTRIFUGAL], plan.finished(body, numbers, matrix[None, None]))


def _reduced_entries(
    context: Context, meshed: PlacedMesh, keys: list[tuple[str, str]], terms: Float[Array, "keys groups size size"]
) -> Entries:
    """Returns the entries of a mesh's reduced matrices, with one element for each of its groups of damping."""
    plan, groups = meshed.plan, terms.shape[1]
    context.part_axes[meshed.index] = meshed.axes
    # A joint need not tie all six freedoms of its node, and the kinds of motion of a symmetric body do not couple.
    of_joints = (np.abs(projector).sum(0) for projector in plan.projectors)
    used = np.r_[np.ones(6), *of_joints, np.ones(sum(plan.counts))] > 0
    filled = np.outer(used, used) & (symmetry.coupled(plan.x, plan.local) if plan.symmetric else True)
    stack = Stack.from_dense(keys, np.tile(filled, (len(keys), 1, 1)), xp.moveaxis(terms, 1, 3))
    freedoms, owners = np.tile(meshed.freedoms, (groups, 1)), [meshed.index] * groups
    rotors = np.full(groups, meshed.rotor if meshed.body.turns else STATOR)
    return context.place(stack, freedoms, owners, rotors, meshed.body.turns)


def from_reduction(
    meshed: PlacedMesh,
    read: Callable[..., Iterable[Any]],
    shapes: Sequence[tuple[int, ...]],
    values: Array,
    *arguments: Array,
) -> list[Any]:
    """Returns the arrays that `read` takes from a mesh's reduction for these `values`, even in a traced program.

    `read` is called in NumPy with the reduction and the `arguments`, and gives arrays of these `shapes`. They have no
    derivative, and are NaN for numbers that make no valid body.
    """

    def in_numpy(values: Array, *arguments: Array) -> list[np.ndarray]:
        try:
            meshed.layout.limits.enforce(np.asarray(values)[: len(meshed.layout.limits.labels)])
            reduction = meshed.reduced(np.asarray(values))
            return [np.asarray(array, float) for array in read(reduction, *map(np.asarray, arguments))]
        except (InputError, ConvergenceError, np.linalg.LinAlgError):
            # JAX leaves it undefined what becomes of an exception in a callback.
            return [np.full(shape, np.nan) for shape in shapes]

    if on_host():
        return in_numpy(values, *arguments)
    types = [jax.ShapeDtypeStruct(shape, float) for shape in shapes]
    return jax.pure_callback(in_numpy, types, stop_gradient(values), *arguments, vmap_method="sequential")


def projection(meshed: PlacedMesh, values: Array) -> Projection:
    """Returns the projection of a mesh on the shapes that SciPy has found, made again in JAX to have a derivative."""
    body, plan = meshed.body, meshed.plan
    values = followed_once(values, "the results of a model with a mesh")
    sizes = *((body.count, body.width, count) for count in (plan.size - 6, 6, 1)), (plan.outer - 6, 1)
    shapes, hub_springs, *prestress = from_reduction(
        meshed,
        lambda reduction: (reduction.shapes, reduction.flexibility.hub_springs, *reduction.prestress),
        sizes,
        values,
    )
    fixed_values = stop_gradient(values)

    def solve_in_scipy(_: object, loads: Array) -> Array:
        return from_reduction(
            meshed, lambda reduction, loads: [reduction.flexibility(loads)], [loads.shape], fixed_values, loads
        )[0]

    def solve(loads: Array) -> Array:
        # This tells JAX that the callback is linear and symmetric, so that it can be differentiated and transposed.
        return jax.lax.custom_linear_solve(lambda vector: vector, loads, solve_in_scipy, symmetric=True)

    operators = Operators(body, meshed.numbers(values))
    return Projection(operators, plan.projectors, shapes, BodyPrestress(*prestress), solve, hub_springs)


def _reduced_terms(meshed: PlacedMesh, values: Array) -> Array:
    """Returns the matrix of each of KEYS, for each group of damping, as SciPy has reduced it."""
    shape = len(TERM_KEYS), meshed.body.damping_groups, meshed.plan.size, meshed.plan.size
    return from_reduction(meshed, lambda reduction: [reduction.terms], [shape], values)[0]


_terms = jax.custom_jvp(_reduced_terms, nondiff_argnums=(0,))


@_terms.defjvp
def _terms_with_derivative(
    meshed: PlacedMesh, primals: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    """Returns the reduced matrices from SciPy, with the first derivative of their projection in JAX."""

    def projected(values: Array) -> Any:
        in_jax = projection(meshed, values)
        return meshed.plan.finished(meshed.body, in_jax.numbers, in_jax.terms())

    marked = first_order_only(primals, "the results of a model with a mesh")
    return keeping_rule(_terms)(meshed, *primals), jax.jvp(projected, marked, tangents)[1]
