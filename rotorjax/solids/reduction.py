"""Reduce a body once for each set of its numbers."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.errors import InputError
from rotorjax.solids import symmetry
from rotorjax.solids.arrays import rigid_motion
from rotorjax.solids.body import Body, Numbers, check_cells
from rotorjax.solids.flexibility import Flexibility, felt
from rotorjax.solids.modes import OwnShapes, momenta, own_shapes, product
from rotorjax.solids.operators import SparseOperators, whole
from rotorjax.solids.projection import CENTRIFUGAL, CORIOLIS, INERTIA, MASS, BodyPrestress, Projection, to_relative
from rotorjax.solids.sorting import KINDS, Sorted, sorted_shapes
from rotorjax.solids.stresses import point_stresses

# A mesh of a symmetric body may change its stiffness or its mass this much over a turn.
MOST_ASYMMETRY = 0.02
# That is judged on the joints and on so many modes, since the higher ones feel the mesh more.
WATCHED = 10


class ReductionLayout(NamedTuple):
    """What a compiled program knows of a reduced body. It is settled when the model is built."""

    counts: tuple[int, ...]  # of the own shapes of each kind
    symmetric: bool
    felt: tuple[float, ...]  # each joint's projector

    @property
    def projectors(self) -> list[np.ndarray]:
        return list(np.reshape(self.felt, (-1, 6, 6)))

    @property
    def outer(self) -> int:
        return 6 + len(self.felt) // 6

    @property
    def size(self) -> int:
        return self.outer + sum(self.counts)

    @property
    def x(self) -> np.ndarray:
        """Marks the coordinates that are followed by their y."""
        places = np.arange(self.size) - self.outer
        return np.where(places < 0, places % 3 == 0, (places < self.counts[0]) & (places % 2 == 0))

    @property
    def local(self) -> np.ndarray:
        return np.arange(self.size) >= self.size - self.counts[-1]

    def finished(self, body: Body, numbers: Numbers, terms: Any) -> Array:
        """A projection's terms, over the joints' own motions."""
        terms = symmetry.averaged(terms, self.x, self.local) if self.symmetric else terms
        relative = to_relative(body, numbers, self.size, self.symmetric)[None, None]
        return relative.mT @ terms @ relative


class ReducedBody:
    """With no `plan`, it makes one."""

    def __init__(self, body: Body, numbers: Numbers, plan: ReductionLayout | None = None) -> None:
        check_cells(body, numbers)
        self.body, self.numbers, self.operators = body, numbers, SparseOperators(body, numbers)
        rigid = rigid_motion(numbers.points - numbers.nodes[0])[:, : body.width] * body.active[:, :, None]
        # With no mass to weigh them, all points count alike in the mean motion.
        if not (inertia := momenta(self.operators, rigid)).any():
            inertia = rigid * (np.arange(body.width) < 3)[None, :, None]
        projectors = plan.projectors if plan else [felt(body, numbers, index) for index in range(len(body.ties))]
        stiffness = sum(each.matrix for each in self.operators.stiffness)  # type: ignore[attr-defined]
        self.flexibility = Flexibility(body, numbers, stiffness, inertia, projectors)
        self._static = self.flexibility.static_shapes()
        self.own = own_shapes(self.operators, self.flexibility, np.concatenate([rigid, self._static], axis=2))

        given = body.symmetric if plan is None else plan.symmetric
        self._project(sorted_shapes(self.operators, self.own, given is not False), plan, given is not False)
        if self.asymmetry > MOST_ASYMMETRY and given is None:
            self._project(sorted_shapes(self.operators, self.own, False), None, False)
        elif self.asymmetry > MOST_ASYMMETRY and given and not body.symmetric:
            raise _changed("is no longer symmetric")
        if plan is None and self.plan.symmetric and not body.local_modes:
            kept = self.plan._replace(counts=(*self.plan.counts[:-1], 0))
            self._project(sorted_shapes(self.operators, self.own, True), kept, True)

    def _project(self, found: Sorted, plan: ReductionLayout | None, symmetric: bool) -> None:
        """A plan has room for so many shapes of each kind. Where there are fewer, idle coordinates fill it."""
        felt, own, counts = self.flexibility.felt, self.own, tuple(len(each) for each in found.frequencies.values())
        self.plan = plan = plan or ReductionLayout(counts, symmetric, tuple(np.ravel(felt).tolist()))
        mixes, frequencies = [], [np.zeros(plan.outer)]
        for kind, room, count in zip(KINDS, plan.counts, counts, strict=True):
            wanted = kind != "local" or self.body.local_modes or not symmetric
            if wanted and (found.frequencies[kind][room:] < _frequency(own, own.modes // 2)).any():
                raise _changed(f"has other {kind} modes")
            mixes.append(np.pad(found.mixes[kind][:, :room], ((0, 0), (0, max(room - count, 0)))))
            frequencies.append(np.r_[found.frequencies[kind], np.full(room, np.inf)][:room])
        self.shapes = np.concatenate([self._static, own.shapes @ np.hstack(mixes)], axis=2)
        start = BodyPrestress(np.zeros((*self.shapes.shape[:2], 1)), np.zeros((plan.outer - 6, 1)))
        self.projection = Projection(
            self.operators, felt, self.shapes, start, self.flexibility, self.flexibility.hub_springs
        )
        self.prestress, terms = self.projection.prestress if self.body.turns else start, self.projection.terms()
        watched = np.concatenate(frequencies) <= _frequency(own, min(WATCHED, own.modes) - 1)
        self.asymmetry = symmetry.departure(terms[:2].sum(1), plan.x, plan.local, watched)
        self.asymmetry = max(self.asymmetry, symmetry.eccentricity(self.numbers))
        self.terms = plan.finished(self.body, self.numbers, terms)

    @cached_property
    def peak_stresses(self) -> np.ndarray:
        """In each block, at a unit speed."""
        return point_stresses(self.body, self.numbers, self.prestress.displacement[:, :, 0])[1].max(1)

    @cached_property
    def remainder(self) -> np.ndarray:
        """(3, coordinates, 3, coordinates): the work of the forces of mass, Coriolis and spin on what is left out."""
        fields, inner = self.projection.fields, self.shapes[:, :, self.plan.outer - 6 :]
        moving, keys = whole(self.operators.mass, fields), (MASS, CORIOLIS, CENTRIFUGAL)[: 3 if self.body.turns else 1]
        loads = np.zeros((*self.shapes.shape[:2], 3, self.plan.size))
        for place, key in enumerate(keys):
            loads[:, :3, place] = INERTIA[key] @ moving
        if self.body.turns:
            loads[:, :3, 2] += whole(self.projection.geometric, fields)
        loads = loads.reshape(*loads.shape[:2], -1)[:, :, : len(keys) * self.plan.size]
        stiffness, felt = (
            self.projection.stiffness.sum(0)[self.plan.outer - 6 :, self.plan.outer - 6 :],
            product(inner, loads),
        )
        work = product(loads, self.flexibility(loads)) - felt.T @ np.linalg.solve(
            stiffness + np.diag(np.diag(stiffness) == 0), felt
        )
        work = np.pad(work, (0, 3 * self.plan.size - len(work))).reshape(3, self.plan.size, 3, self.plan.size)
        relative = to_relative(self.body, self.numbers, self.plan.size, self.plan.symmetric)
        return np.einsum("ki,akbl,lj->aibj", relative, work, relative, optimize=True)


def _frequency(own: OwnShapes, place: int) -> float:
    return float(own.frequencies[place]) if own.modes else 0.0


def _changed(how: str) -> InputError:
    return InputError("", f"with these numbers it {how}; build it anew, as Model(model.parts) does")
