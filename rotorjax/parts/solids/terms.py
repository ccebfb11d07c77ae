"""Reduced meshes. SciPy gives their matrices, called from the compiled program, and JAX their derivatives."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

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
from rotorjax.solids.projection import CENTRIFUGAL, KEYS, BodyPrestress, Projection, to_relative
from rotorjax.solids.reduction import ReducedBody


def mesh_entries(context: Context, meshed: PlacedMesh) -> Iterator[Entries]:
    keys = list(context.needed({key: {} for key in (KEYS if meshed.body.turns else KEYS[:2])}))
    terms = (_reduced_terms if on_host() else keeping_rule(_terms))(meshed, context.values)
    entries = _placed(context, meshed, keys, terms[np.array([KEYS.index(key) for key in keys])])
    yield from with_damping(context, entries, meshed.damping_groups)


def pulled_mesh(context: Context, meshed: PlacedMesh, motion: Array) -> Entries:
    """The geometric stiffness that other parts give it by their pull. Its nodes then move by `motion` (nodes, 6)."""
    plan, body, numbers = meshed.plan, meshed.body, meshed.numbers(context.values)
    along = (motion.reshape(-1, 2, 3) @ context.layout.node_axes @ meshed.axes.T).ravel()[meshed.freedoms]
    joints = (to_relative(body, numbers, plan.size, plan.symmetric) @ along)[6 : plan.outer]
    if on_host():
        matrix = from_reduction(
            meshed, lambda found: [found.projection.pulled(joints)], [(plan.size,) * 2], context.values
        )[0]
    else:
        matrix = projection(meshed, context.values).pulled(joints)
    return _placed(context, meshed, [CENTRIFUGAL], plan.finished(body, numbers, matrix[None, None]))


def _placed(context: Context, meshed: PlacedMesh, keys: list[tuple[str, str]], terms: Array) -> Entries:
    """`terms` is (keys, damping_groups, coordinates, coordinates)."""
    plan, damping_groups, turns = meshed.plan, terms.shape[1], meshed.body.turns
    context.part_axes[meshed.index] = meshed.axes
    used = np.r_[np.ones(6), *(abs(each).sum(0) for each in plan.projectors), np.ones(sum(plan.counts))] > 0
    filled = np.outer(used, used) & (symmetry.coupled(plan.x, plan.local) if plan.symmetric else True)
    stack = Stack.from_dense(keys, np.tile(filled, (len(keys), 1, 1)), xp.moveaxis(terms, 1, 3))
    rotors = [meshed.rotor if turns else STATOR] * damping_groups
    return context.place(
        stack, np.tile(meshed.freedoms, (damping_groups, 1)), [meshed.index] * damping_groups, rotors, turns
    )


def from_reduction(meshed: PlacedMesh, read: Callable[..., Any], shapes: Array, values: Array, *more: Any) -> Any:
    """Arrays of these shapes, with no derivative. They are NaN for numbers that make no valid body."""
    types = [jax.ShapeDtypeStruct(shape, float) for shape in shapes]

    def call(values: Array, *more: Any) -> Any:
        try:
            meshed.layout.limits.enforce(np.asarray(values)[: len(meshed.layout.limits.labels)])
            found: ReducedBody = meshed.reduced(np.asarray(values))
            return [np.asarray(each, float) for each in read(found, *map(np.asarray, more))]
        except (InputError, ConvergenceError, np.linalg.LinAlgError):
            # JAX leaves it undefined what becomes of an exception in a callback.
            return [np.full(shape, np.nan) for shape in shapes]

    if on_host():
        return call(values, *more)
    return jax.pure_callback(call, types, stop_gradient(values), *more, vmap_method="sequential")


def projection(meshed: PlacedMesh, values: Array) -> Projection:
    """The one that SciPy has made, made again in JAX from its shapes."""
    body, plan, values = (
        meshed.body,
        meshed.plan,
        followed_once(values, "the results of a model with a mesh"),
    )
    sizes = *((body.count, body.width, count) for count in (plan.size - 6, 6, 1)), (plan.outer - 6, 1)
    shapes, springs, *start = from_reduction(
        meshed, lambda x: (x.shapes, x.flexibility.hub_springs, *x.prestress), sizes, values
    )

    def solved(_: Any, loads: Array) -> Array:
        return from_reduction(meshed, lambda found, loads: [found.flexibility(loads)], [loads.shape], still, loads)[0]

    def solve(loads: Array) -> Array:
        return jax.lax.custom_linear_solve(lambda each: each, loads, solved, symmetric=True)

    still = stop_gradient(values)
    return Projection(
        Operators(body, meshed.numbers(values)), plan.projectors, shapes, BodyPrestress(*start), solve, springs
    )


def _reduced_terms(meshed: PlacedMesh, values: Array) -> Array:
    shape = len(KEYS), meshed.body.damping_groups, meshed.plan.size, meshed.plan.size
    return from_reduction(meshed, lambda found: [found.terms], [shape], values)[0]


_terms = jax.custom_jvp(_reduced_terms, nondiff_argnums=(0,))


@_terms.defjvp
def _terms_with_derivative(
    meshed: PlacedMesh, primals: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    def projected(values: Array) -> Any:
        found = projection(meshed, values)
        return meshed.plan.finished(meshed.body, found.numbers, found.terms())

    given = first_order_only(primals, "the results of a model with a mesh")
    return keeping_rule(_terms)(meshed, *primals), jax.jvp(projected, given, tangents)[1]
