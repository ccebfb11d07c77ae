"""The reduction of a body, which is done once for each set of its numbers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from rotorjax.backend.arrays import Array
from rotorjax.errors import InputError
from rotorjax.solids import symmetry
from rotorjax.solids.arrays import rigid_motion
from rotorjax.solids.body import Body, BodyNumbers, check_cells
from rotorjax.solids.flexibility import Flexibility, felt_motions
from rotorjax.solids.modes import OwnShapes, field_products, momenta, own_shapes
from rotorjax.solids.operators import SparseOperators, whole_times
from rotorjax.solids.projection import CENTRIFUGAL, CORIOLIS, INERTIA, MASS, BodyPrestress, Projection, to_relative
from rotorjax.solids.sorting import SHAPE_KINDS, SortedShapes, sorted_shapes
from rotorjax.solids.stresses import point_stresses

# The mesh of a symmetric body may change its stiffness or its mass by this share over a turn.
MOST_ASYMMETRY = 0.02
# That is judged on the joints and on this many modes, since the higher ones feel the mesh more.
WATCHED_MODES = 10


class ReductionLayout(NamedTuple):
    """The sizes of a reduced body, which are all that a compiled program knows of it.

    They are settled when the model is built, and every later reduction for other numbers must fit them.

    Attributes:
        counts: The number of own shapes of each of KINDS.
        symmetric: Whether the body is taken as the same at every angle.
        flat_projectors: The entries of `projectors`, in a tuple so that the layout can be hashed.
    """

    counts: tuple[int, ...]
    symmetric: bool
    flat_projectors: tuple[float, ...]

    @property
    def projectors(self) -> list[np.ndarray]:
        """Each joint's projector on those motions of its node that move its points."""
        return list(np.reshape(self.flat_projectors, (-1, 6, 6)))

    @property
    def outer(self) -> int:
        """The number of coordinates of the hub and the joints, which come before the own shapes."""
        return 6 + len(self.flat_projectors) // 6

    @property
    def size(self) -> int:
        """The number of all the coordinates."""
        return self.outer + sum(self.counts)

    @property
    def x(self) -> Bool[np.ndarray, " coordinates"]:
        """Which coordinates are an x that is followed by its y: a node's ux and rx, and the first of a lateral pair."""
        places = np.arange(self.size) - self.outer
        return np.where(places < 0, places % 3 == 0, (places < self.counts[0]) & (places % 2 == 0))

    @property
    def local(self) -> Bool[np.ndarray, " coordinates"]:
        """Which coordinates are local shapes, which come last."""
        return np.arange(self.size) >= self.size - self.counts[-1]

    def finished(self, body: Body, numbers: BodyNumbers, terms: Array) -> Array:
        """Returns a projection's terms over the joints' absolute motions, averaged over a turn if it is symmetric."""
        terms = symmetry.averaged(terms, self.x, self.local) if self.symmetric else terms
        relative = to_relative(body, numbers, self.size, self.symmetric)[None, None]
        return relative.mT @ terms @ relative


class ReducedBody:
    """A body reduced at one set of its numbers, in NumPy and SciPy.

    The `plan` is a `ReductionLayout`. With none the reduction settles one, as when a model is built. Given one, it
    raises unless its shapes fit that plan.

    Attributes:
        plan: The sizes of the reduction.
        operators, flexibility: The assembled matrices, and their static solve.
        own_shapes: The own shapes, before they are sorted.
        shapes: The field of each coordinate after the hub's, with shape (points, width, shapes).
        projection: The matrices on those shapes, with the joints' motions against the hub.
        prestress: The deformation at a unit speed, which is zero if the body does not turn.
        terms: The finished matrices, with shape (keys, damping groups, coordinates, coordinates).
        asymmetry: The share by which the stiffness or the mass changes over a turn, or a joint is off the axis.
    """

    def __init__(self, body: Body, numbers: BodyNumbers, plan: ReductionLayout | None = None) -> None:
        check_cells(body, numbers)
        self.body, self.numbers, self.operators = body, numbers, SparseOperators(body, numbers)
        rigid = np.asarray(rigid_motion(numbers.points - numbers.nodes[0]))[:, : body.width] * body.active[:, :, None]
        # With no mass to weigh them, all points count alike in the mean motion.
        if not (inertia := momenta(self.operators, rigid)).any():
            inertia = rigid * (np.arange(body.width) < 3)[None, :, None]
        joints = range(len(body.ties))
        projectors = plan.projectors if plan else [felt_motions(body, numbers, index) for index in joints]
        stiffness = sum(group.matrix for group in self.operators.stiffness)
        self.flexibility = Flexibility(body, numbers, stiffness, inertia, projectors)
        self._static = self.flexibility.static_shapes()
        self.own_shapes = own_shapes(self.operators, self.flexibility, np.concatenate([rigid, self._static], axis=2))

        # The asymmetry only shows in the reduced matrices, so a body is first reduced as if it were symmetric.
        symmetric = body.symmetric if plan is None else plan.symmetric
        self._project(plan, symmetric is not False)
        if self.asymmetry > MOST_ASYMMETRY and symmetric is None:
            self._project(None, False)
        elif self.asymmetry > MOST_ASYMMETRY and symmetric and not body.symmetric:
            raise _outgrown("is no longer symmetric")
        if plan is None and self.plan.symmetric and not body.local_modes:
            self._project(self.plan._replace(counts=(*self.plan.counts[:-1], 0)), True)

    def _project(self, plan: ReductionLayout | None, symmetric: bool) -> None:
        """Sorts the own shapes into the plan, or into a new one that fits them, and projects the matrices on them."""
        projectors, own = self.flexibility.projectors, self.own_shapes
        by_kind = sorted_shapes(self.operators, own, symmetric)
        counts = tuple(len(frequencies) for frequencies in by_kind.frequencies.values())
        self.plan = plan = plan or ReductionLayout(counts, symmetric, tuple(np.ravel(projectors).tolist()))
        mixes, frequencies = self._fitted_to_plan(by_kind, symmetric)
        self.shapes = np.concatenate([self._static, own.shapes @ mixes], axis=2)
        at_rest = BodyPrestress(np.zeros((*self.shapes.shape[:2], 1)), np.zeros((plan.outer - 6, 1)))
        self.projection = Projection(
            self.operators, projectors, self.shapes, at_rest, self.flexibility, self.flexibility.hub_springs
        )
        self.prestress, terms = self.projection.prestress if self.body.turns else at_rest, self.projection.terms()
        watched = frequencies <= _frequency(own, min(WATCHED_MODES, own.modes) - 1)
        stiffness_and_mass = terms[:2].sum(1)
        departure = symmetry.departure(stiffness_and_mass, plan.x, plan.local, watched)
        self.asymmetry = max(departure, symmetry.eccentricity(self.numbers))
        self.terms = plan.finished(self.body, self.numbers, terms)

    def _fitted_to_plan(self, by_kind: SortedShapes, symmetric: bool) -> tuple[np.ndarray, np.ndarray]:
        """Returns the mixes of the own shapes that fill the plan, and the frequency of each of its coordinates.

        The plan has room for so many shapes of each kind. Where there are fewer, idle coordinates fill it. Where there
        are more, the highest are dropped, and it is an error if one is in the lower half of the modes.
        """
        mixes, frequencies = [], [np.zeros(self.plan.outer)]
        for kind, room in zip(SHAPE_KINDS, self.plan.counts, strict=True):
            is_wanted = kind != "local" or self.body.local_modes or not symmetric
            if (
                is_wanted
                and (by_kind.frequencies[kind][room:] < _frequency(self.own_shapes, self.own_shapes.modes // 2)).any()
            ):
                raise _outgrown(f"has other {kind} modes")
            idle = max(room - len(by_kind.frequencies[kind]), 0)
            mixes.append(np.pad(by_kind.mixes[kind][:, :room], ((0, 0), (0, idle))))
            frequencies.append(np.r_[by_kind.frequencies[kind], np.full(room, np.inf)][:room])
        return np.hstack(mixes), np.concatenate(frequencies)

    @cached_property
    def peak_stresses(self) -> Float[np.ndarray, " blocks"]:
        """The largest von Mises stress in each block, at a unit speed."""
        return np.asarray(point_stresses(self.body, self.numbers, self.prestress.displacement[:, :, 0])[1].max(1))

    @cached_property
    def remainder(self) -> Float[np.ndarray, "3 coordinates 3 coordinates"]:
        """The flexibility of what the reduction left out, between the forces that its coordinates' motions cause.

        Each coordinate has three such forces: of mass, of Coriolis, and of spin. An entry is the work that one force
        does on the left-out displacement under another. An analysis estimates the reduction's error from it.
        """
        size, joint_motions, fields = self.plan.size, self.plan.outer - 6, self.projection.fields
        keys = (MASS, CORIOLIS, CENTRIFUGAL) if self.body.turns else (MASS,)
        momentum = whole_times(self.operators.mass, fields)
        by_key = np.zeros((*self.shapes.shape[:2], 3, size))
        for place, key in enumerate(keys):
            by_key[:, :3, place] = INERTIA[key] @ momentum
        if self.body.turns:
            by_key[:, :3, 2] += whole_times(self.projection.geometric, fields)
        loads = by_key.reshape(*by_key.shape[:2], -1)[:, :, : len(keys) * size]
        # The whole flexibility, less that of the own shapes. An idle coordinate gets a stiffness of 1.
        stiffness = self.projection.stiffness.sum(0)[joint_motions:, joint_motions:]
        modal_loads = field_products(self.shapes[:, :, joint_motions:], loads)
        amplitudes = np.linalg.solve(stiffness + np.diag(np.diag(stiffness) == 0), modal_loads)
        work = field_products(loads, self.flexibility(loads)) - modal_loads.T @ amplitudes
        work = np.pad(work, (0, 3 * size - len(work))).reshape(3, size, 3, size)
        relative = to_relative(self.body, self.numbers, size, self.plan.symmetric)
        return np.einsum("ki,akbl,lj->aibj", relative, work, relative, optimize=True)


def _frequency(own: OwnShapes, place: int) -> float:
    """Returns the frequency of one of the own shapes, or zero for a body that has none."""
    return float(own.frequencies[place]) if own.modes else 0.0


def _outgrown(how: str) -> InputError:
    """Returns the error for numbers with which a body no longer fits the plan of its model."""
    return InputError("", f"with these numbers the mesh {how}; build it anew, as Model(model.parts) does")
