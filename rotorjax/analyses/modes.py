"""The lowest modes of a System at each speed, which every eigenvalue analysis starts from."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rotorjax.analyses import whirl
from rotorjax.analyses.reduction import Reduction, reduced
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.linalg.bases import truncation_errors
from rotorjax.linalg.clusters import aligning, clusters
from rotorjax.linalg.derivative import differentiable
from rotorjax.linalg.eigen import Effort, lowest_roots
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.matrices import STIFFNESS
from rotorjax.linalg.pencil import Pencil
from rotorjax.linalg.spectrum import Roots, Window


class Modes(NamedTuple):
    """Arrays over speeds and modes, by rising magnitude, with a few spare ones at the end."""

    values: Array
    shapes: Array  # (speeds, modes, nodes, 6)
    motion: Array  # the shapes about the spin axes, weighted by inertia
    residual: Array
    noise: Array
    error: Array | None  # of a reduction
    converged: Array  # (speeds,)


def lowest_modes(
    system: System,
    factors: Array,
    window: Window,
    count: int,
    level: int | None,
    reduction: Reduction | None,
    complete: Array,
) -> Modes:
    """`level` is the effort of the banded method, or None for the dense one."""
    pencil: Pencil = system.pencil
    basis = sizes = None
    if reduction is not None:
        pencil, basis = reduced(system, reduction)
        sizes = stop_gradient(system.pencil.diagonals(factors)[STIFFNESS] @ basis**2)

    def whole(vectors: Array) -> Array:
        return vectors if basis is None else vectors @ basis.T

    effort = None if level is None else Effort.at_level(level, count)
    roots, residual, converged = lowest_roots(
        pencil, factors, window, count, effort, system.with_signal("speed"), sizes
    )
    inertias = system.inertias(factors)
    roots = as_circles(system, roots, lambda vectors: weighted(system, whole(vectors), inertias), window.eig)

    error, vectors = None, whole(roots.vectors)
    if basis is not None:
        lossless = factors * ~system.with_signal("loss")[None]
        errors = partial(truncation_errors, system.pencil, lossless, window, roots.values, vectors)
        error = control.cond(complete, errors, lambda: xp.full(roots.values.shape, np.nan))
    values, motion = differentiable(pencil, factors, roots), weighted(system, vectors, inertias)
    return Modes(values, system.at_nodes(vectors), motion, residual, roots.noise, error, converged)


def weighted(system: System, vectors: Array, inertias: Array) -> Array:
    return stop_gradient(whirl.weighted(system.about_spin_axes(system.at_nodes(vectors)), inertias))


def as_circles(
    system: System, roots: Roots, motion_of: Callable[[Array], Array], eig: Callable[..., Any] = eig
) -> Roots:
    """Repeated roots are shown as the backward and the forward circle into which they will split."""
    first = clusters(roots)

    def mixed() -> Array:
        return aligning(first, *whirl.forms(motion_of(roots.vectors), system.layout.node_waves), eig) @ roots.vectors

    repeated = (first != np.arange(first.shape[1])[None]).any()
    return roots._replace(vectors=control.cond(repeated, mixed, lambda: roots.vectors))
