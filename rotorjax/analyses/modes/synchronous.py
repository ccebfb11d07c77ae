"""The synchronous eigenproblem: with no damping, put λ = i k Ω and solve for Ω².

In a frame that turns at f Ω, motion of order k in the fixed frame has the order k - f if it whirls
forwards, k + f if it whirls backwards, and k if it is axial or torsional. So there are three problems,
and each gives the modes of its own kind.
"""

from typing import Any

import jax
import numpy as np

from rotorjax.analyses.common.reduction import Reduction, reduced
from rotorjax.analyses.modes import whirl
from rotorjax.analyses.modes.lowest import as_circles
from rotorjax.analyses.modes.scan import Scan, Seen
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.modes.whirl import weighted_motion
from rotorjax.assembly.coefficients.computed import ComputedConnection
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import is_traced, known, namespace
from rotorjax.errors import ConvergenceError, InputError
from rotorjax.linalg import lapack
from rotorjax.linalg.eigen.derivative import differentiable
from rotorjax.linalg.eigen.spectrum import Roots, Window, lowest
from rotorjax.linalg.lapack import eig
from rotorjax.linalg.pencil.balance import EPSILON, balanced
from rotorjax.linalg.pencil.matrices import MASS
from rotorjax.linalg.pencil.sparse import Pencil, SparsePencil
from rotorjax.linalg.sums import spread
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.tables import Tabulated

# Its matrices are dense. A larger model is searched over speed instead, which gives the same numbers.
MOST_NODES = 200
MOST_ROOTS = 120


def has_constant_coefficients(layout: Layout) -> bool:
    tables: list[Any] = [*layout.of_kind(Tabulated).values(), *layout.rotors]
    return not layout.of_kind(ComputedConnection) and not any(part.axes for part in tables)


def is_eigenproblem(sweep: Sweep) -> bool:
    layout = layout_of(sweep.model)
    small = sweep.reduction is not None or len(layout.node_numbers) <= MOST_NODES
    quadratic = all(part.is_quadratic_in_speed for part in layout.of_kind(Element).values())
    # In a turning frame, each wave would need its own orders.
    waves_turn = sweep.form.view != STATOR and layout.node_waves.max() > 1
    return small and has_constant_coefficients(layout) and quadratic and not waves_turn


def synchronous(scan: Scan, order: Array, rotor: int) -> tuple[Any, Seen, Any]:
    """Speeds in the scan's range, in no order and with NaN between; their modes; and whether all is well."""
    sweep = scan.sweep
    found = _synchronous(sweep.model, order, rotor, sweep.form, sweep.reduction)
    sizes, seen, reach, sound = jax.device_get(found) if not is_traced(found) else found
    xp, top = namespace(sizes), namespace(scan.low, scan.high).maximum(abs(scan.low), abs(scan.high))
    if scan.eager and not known(sound):
        raise ConvergenceError("the synchronous eigenproblem has no solution; look for a negative stiffness or mass")
    if scan.eager and known(reach) <= top:
        raise InputError("max_speed", f"takes in more than {MOST_ROOTS} critical speeds; lower it")
    speeds, seen = xp.concatenate([sizes, -sizes]), Seen(*(xp.tile(each, 2) for each in seen))
    return (
        xp.where((speeds >= scan.low) & (speeds <= scan.high), speeds, np.nan),
        seen,
        sound & sweep.sound & (reach > top),
    )


@program(static=("rotor", "form", "reduction"))
def _synchronous(model: Model, order: Array, rotor: int, form: Form, reduction: Reduction | None) -> tuple[Any, ...]:
    system = System.of(model, form)
    factors, _, hand, spins, _ = system.at(xp.ones(1))
    pencil, basis = (system.pencil, None) if reduction is None else reduced(system, reduction)
    excitation = order * abs(spins[0, rotor])
    circles = np.array([0.0]) if form.view == STATOR else np.array([1.0, 0.0, -1.0])
    orders = excitation - circles * hand[0] * (0.0 if form.view == STATOR else spins[0, form.view])

    stiffness, inertia, problem = _matrices(pencil, factors, system.with_signal("speed"), orders)
    roots, sound = _solve(*stop_gradient((stiffness, inertia)), problem)
    inertias = system.inertias(factors)

    def motion_of(vectors: Array) -> Array:
        vectors = vectors * problem.scales[None, None]
        return weighted_motion(system, vectors if basis is None else vectors @ basis.T, inertias)

    roots = as_circles(system, roots, motion_of)
    values, over_speed = roots.values, _over_speed(problem.pencil, factors, system.with_signal("speed"), orders)
    speeds, vectors, _ = differentiable(*over_speed, _polished(*over_speed, roots))
    motion, present = motion_of(vectors), xp.isfinite(values)
    circularity, kind = whirl.circularity(motion), whirl.kinds(system.layout, motion)
    if form.view != STATOR:
        # A straight line has both circles. At the order zero it stands still, and so whirls with the frame.
        present = present & xp.where(
            circles[:, None] == 0, kind != 0, (kind == 0) & (circles[:, None] * circularity > -whirl.STRAIGHT)
        )
        circularity = xp.where((abs(orders[:, None]) < 1e-12) & (kind == 0), circles[:, None], circularity)

    if form.kind is not None:
        present = present & whirl.is_of_kind(system.layout, motion, form.kind)
    speeds = xp.where(present, speeds.real, np.nan)
    roots_seen = xp.where(present, 1j * excitation * xp.where(present, speeds, 0.0), np.nan)
    seen = Seen(roots_seen, circularity * hand[0], kind, xp.zeros(kind.shape, bool))
    reach = xp.nan_to_num(values[:, -1].real, nan=np.inf).min() if pencil.size > MOST_ROOTS else np.inf
    return (
        speeds.ravel(),
        Seen(*(each.ravel() for each in seen)),
        reach,
        sound & system.layout.limits.hold(model.numbers),
    )


def _over_speed(pencil: Pencil, factors: Array, rotation: np.ndarray, orders: Array) -> tuple[Pencil, Array]:
    """K - Ω² B as a pencil whose root is Ω, with a row of factors for each order. Those given are at a speed of 1."""
    powers, numbers = pencil.terms_by_order
    rates = xp.stack([1 + 0j * orders, 1j * orders, -(orders**2)], axis=1)
    return pencil.reordered(np.where((powers == MASS) | rotation[numbers], MASS, powers)), factors[:, numbers] * rates[
        :, powers
    ]


def _polished(pencil: Pencil, factors: Array, roots: Roots) -> Roots:
    """By Rayleigh's quotient, which is stationary, and free of the springs that the solve needs."""
    stiffness, _, inertia = stop_gradient(pencil.energies(factors, roots.vectors.conj(), roots.vectors)).real
    return roots._replace(values=xp.sqrt(abs(stiffness / inertia)) + 0 * roots.values)


def _matrices(pencil: Pencil, factors: Array, rotation: np.ndarray, orders: Array) -> tuple[Any, ...]:
    """K and B of K x = Ω² B x for each order, balanced. The factors are those at a speed of 1."""
    problem = balanced(pencil, factors * ~rotation[None])
    stiffness, _, mass = problem.pencil.at(factors * ~rotation[None]).entries[..., 0]
    softening, gyroscopic, _ = problem.pencil.at(factors * rotation[None]).entries[..., 0]
    orders = orders[:, None, None]
    inertia = orders**2 * mass[None] - 1j * orders * gyroscopic[None] - softening[None]
    return xp.broadcast_to(stiffness, inertia.shape), inertia, problem


def _solve(stiffness: Array, inertia: Array, problem: Any) -> tuple[Roots, Array]:
    """The lowest speeds of each problem. B is indefinite and K may be singular, but every Ω² is real."""
    shift = problem.shift
    # So an imaginary shift is never a root. A spring the size of round-off holds what is free in both.
    springs = xp.diag(2 * EPSILON * problem.stiffness + (1e-7 * shift) ** 2 * problem.mass)[None]
    inverses, vectors = _by_blocks(stiffness + springs - 1j * shift**2 * inertia, inertia, problem.pencil)
    squares = 1j * shift**2 + 1 / xp.where(inverses == 0, 1e-300, inverses)
    diagonals = xp.broadcast_to(xp.stack([problem.stiffness, problem.mass], 1), (*inertia.shape[:2], 2))
    window = Window(xp.ones(len(inertia)), xp.ones(len(inertia)))
    roots, wanted = window.sift(xp.sqrt(abs(squares.real)) + 0j, vectors, diagonals, shift)
    driven = abs((vectors.conj() @ inertia * vectors).sum(2)) > 1e-9 * abs(vectors) ** 2 @ problem.mass
    strain = (vectors.conj() @ stiffness * vectors).sum(2).real
    elastic = strain > (2 * roots.noise + (1e-6 * shift) ** 2) * (abs(vectors) ** 2 @ problem.mass)
    wanted = wanted & (driven & elastic & (abs(squares.imag) < 1e-3 * squares.real))
    return lowest(roots, wanted, min(MOST_ROOTS, inertia.shape[1])), xp.isfinite(inverses).all()


def _by_blocks(left: Array, right: Array, pencil: Pencil) -> tuple[Array, Array]:
    """The eigenvalues of left⁻¹ right, and its vectors as rows. Each uncoupled block is solved by itself."""
    values, vectors = [], []
    for block in pencil.blocks() if isinstance(pencil, SparsePencil) else [np.arange(pencil.size)]:
        own = np.s_[:, block[:, None], block[None]]
        found = eig(lapack.solve(left[own], right[own]))
        values.append(found[0])
        vectors.append(spread(found[1].mT, block, pencil.size))
    return xp.concatenate(values, axis=1), xp.concatenate(vectors, axis=1)
