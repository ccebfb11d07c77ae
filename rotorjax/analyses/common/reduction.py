"""Modal methods: a System on a few shapes of the user's choosing."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.assembly.coefficients.connections import Connection
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.linalg.eigen.bases import Undamped
from rotorjax.linalg.eigen.derivative import differentiable
from rotorjax.linalg.eigen.jobs import Effort
from rotorjax.linalg.eigen.lowest import LowestRoots
from rotorjax.linalg.eigen.spectrum import Window
from rotorjax.linalg.pencil.matrices import DAMPING
from rotorjax.linalg.pencil.sparse import DensePencil
from rotorjax.linalg.symmetric import root_of_diagonal
from rotorjax.model.fields import NODES, frozen
from rotorjax.model.tables import Tabulated

MOST_SHAPES = 2000
# Bases come from dense matrices of the full size.
MOST_UNKNOWNS = 8000


@dataclass(frozen=True)
class Reduction:
    """`speed` is where the bearings are read for the basis: unless told, the middle of their tables."""

    count: int
    _: KW_ONLY
    speed: float | None = None

    def __post_init__(self) -> None:
        arguments.count("count", self.count, MOST_SHAPES)
        if self.speed is not None:
            object.__setattr__(self, "speed", float(arguments.number("speed", self.speed)))

    def basis(self, system: System, factors: Array, undamped: Undamped) -> Array:
        """(freedoms, shapes): modes of the undamped pencil on the space that is kept."""
        raise NotImplementedError


@dataclass(frozen=True)
class NormalModes(Reduction):
    """The lowest `count` undamped modes without rotation, rigid-body modes included.

    `select` keeps only some of them, by their numbers from 1.
    """

    _: KW_ONLY
    select: Sequence[int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.select is not None:
            numbers = sorted({arguments.count("select", number, self.count) for number in self.select})
            object.__setattr__(self, "select", tuple(numbers))

    def basis(self, system: System, factors: Array, undamped: Undamped) -> Array:
        count = min(self.count, system.pencil.size)
        kept = [n - 1 for n in (range(1, count + 1) if self.select is None else self.select) if n <= count]
        if not kept:
            raise InputError("select", f"leaves none of the model's {count} modes")
        return undamped.modes(count, select=np.array(kept)).basis


@dataclass(frozen=True)
class CraigBampton(Reduction):
    """The static shapes of the boundary `nodes`, and the lowest `count` modes with those held.

    Unless told, the boundary is every node with a bearing, a seal or a rub.
    """

    _: KW_ONLY
    nodes: Sequence[int | str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "nodes", frozen(self.nodes))
        if self.nodes is not None and not NODES.accepts(self.nodes):
            raise InputError("nodes", f"is {self.nodes!r}, but must be {NODES.expected}")

    def basis(self, system: System, factors: Array, undamped: Undamped) -> Array:
        layout = system.layout
        nodes = [
            node for part in layout.of_kind(Connection) for node in (layout.node_of(part), *layout.nodes_of(part, "to"))
        ]
        if self.nodes is not None:
            nodes = [layout.node_index(node, "nodes") for node in self.nodes]
        # A node that follows a link is represented by those that it follows.
        followers, leaders, *_ = system.constraints.resolved
        named = np.flatnonzero(np.isin(system.whole // 6, nodes))
        boundary = np.flatnonzero(np.isin(system.freedoms, np.r_[named, leaders[np.isin(followers, named)]]))
        return _craig_bampton(system, undamped, boundary, self.count)


@dataclass(frozen=True)
class ComplexModes(Reduction):
    """The real and imaginary parts of the lowest `count` damped modes at `speed`, with rotation."""

    def basis(self, system: System, factors: Array, undamped: Undamped) -> Array:
        fixed = system.in_fixed_frame
        factors = fixed.at(basis_speed(fixed, self.speed)).factors * ~fixed.with_signal("loss")[None]
        if not np.array_equal(fixed.freedoms, system.freedoms):
            raise InputError("reduction", "complex modes need the same freedoms in both frames; use NormalModes")
        window = Window(xp.full(1, 0.99), xp.full(1, 1e-6))
        roots = LowestRoots(fixed.pencil, factors, window, self.count, Effort.at_level(1, self.count)).solved().roots
        span = undamped.real_span(differentiable(fixed.pencil, factors, roots).vectors[0, : self.count])
        return undamped.modes(span.shape[1], span).basis


@dataclass(frozen=True)
class LossBasis(Reduction):
    """For loss factors: the lowest modes, and static shapes that let bearings and dampers be what they are."""

    def basis(self, system: System, factors: Array, undamped: Undamped) -> Array:
        pattern, table = system.pencil.pattern, system.own.table
        varying = (system.with_signal("table") | system.with_signal("computed"))[pattern.factors]
        dampers = table["row"][(table["order"] == DAMPING) & np.isin(table["part"], system.layout.bearings)]
        boundary = np.union1d(pattern.rows[varying], np.flatnonzero(np.isin(system.freedoms, dampers))).astype(int)
        return _craig_bampton(system, undamped, boundary, self.count)


def _craig_bampton(system: System, undamped: Undamped, boundary: np.ndarray, count: int) -> Array:
    if len(boundary) + count >= system.pencil.size or not len(boundary):
        return undamped.modes(min(len(boundary) + count, system.pencil.size)).basis
    span = undamped.craig_bampton(boundary, count)
    return undamped.modes(span.shape[1], span).basis


class ModalSystem(NamedTuple):
    pencil: DensePencil
    basis: Array


def reduced(system: System, reduction: Reduction) -> ModalSystem:
    """A loss factor becomes viscous here: entry (i, j) is divided by the mean of the frequencies i and j."""
    factors, standing, undamped = without_rotation(system, reduction.speed)
    basis = reduction.basis(system, factors, undamped)
    pencil = system.pencil.projected(basis)
    if not system.form.hysteretic and (lossy := system.with_signal("loss")[np.array(pencil.factors)]).any():
        weights = _loss_weights(pencil.at(standing).entries[..., 0], undamped.shift)[None]
        terms = xp.where(lossy[:, None, None], weights.mT @ pencil.terms @ weights, pencil.terms)
        pencil = DensePencil(terms, pencil.orders, pencil.factors)
    return ModalSystem(pencil, basis)


def _loss_weights(matrices: Array, shift: Array) -> Array:
    """(K⁻¹ M)^¼ on a basis of modes. That is diagonal, but a change of the model couples them."""
    stiffness, _, mass = (matrices + matrices.mT) / 2
    # A mode with no stiffness or no mass has no frequency, and no damping either.
    elastic = (xp.diag(stiffness) > (1e-6 * shift) ** 2 * xp.diag(mass)) & (xp.diag(mass) > 0)
    both, eye = elastic[:, None] & elastic[None], np.eye(len(mass))
    squares = xp.linalg.solve(xp.where(both, stiffness, eye), xp.where(both, mass, eye))
    return both * root_of_diagonal(root_of_diagonal(squares))


def checked(reduction: Any) -> Reduction | None:
    if not isinstance(reduction, Reduction | None):
        raise InputError("reduction", f"is {reduction!r}; give NormalModes, CraigBampton or ComplexModes")
    return reduction


def without_rotation(system: System, speed: float | None) -> tuple[Array, Array, Undamped]:
    """The factors at one speed, the same with all that comes from rotation left out, and the pencil of those."""
    if system.pencil.size > MOST_UNKNOWNS:
        problem = f"the model has {system.pencil.size} unknowns, and normal modes are limited to {MOST_UNKNOWNS}"
        raise InputError("reduction", f"{problem}; use the direct method")
    factors = system.at(basis_speed(system, speed)).factors
    standing = factors * ~system.with_signal("speed")[None]
    return factors, standing, Undamped(system.pencil, standing)


def basis_speed(system: System, speed: Array) -> Array:
    axes = [each.axes["speeds"] for each in system.layout.of_kind(Tabulated).values() if "speeds" in each.axes]
    if speed is None and axes:
        speed = system.context.values[np.array([axis[[0, -1]] for axis in axes])].mean()
    return xp.full(1, 0.0 if speed is None else speed)
