"""Supports and links: every freedom as a sum of the free ones."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import Entries, Stack, amended, matches
from rotorjax.backend.arrays import Array, with_rank, xp
from rotorjax.errors import InputError
from rotorjax.linalg.sums import spread, summed
from rotorjax.model.layout import Layout
from rotorjax.model.links import AveragingLink, Constraint, RigidLink
from rotorjax.model.nodes import Support
from rotorjax.model.part import FREEDOMS
from rotorjax.model.structure import Superelement
from rotorjax_kernels.rigid_body import rigid_arm

# Each round halves the depth of the chains of links.
MOST_DOUBLINGS = 16


class Relations(NamedTuple):
    """Each follower is the sum, over its rows here, of the coefficient times the leader."""

    followers: np.ndarray
    leaders: np.ndarray
    parts: np.ndarray
    coefficients: Array

    def where(self, rows: np.ndarray) -> "Relations":
        return Relations(self.followers[rows], self.leaders[rows], self.parts[rows], self.coefficients[rows])


class Constraints:
    def __init__(self, context: Context) -> None:
        self.layout = layout = context.layout
        own = sum(part.own_freedoms for part in layout.of_kind(Superelement).values())
        self.size = 6 * len(layout.node_numbers) + own
        # Freedom -> the part that holds it.
        self.held = layout.left_out | {
            6 * layout.node_of(index) + FREEDOMS.index(name): index
            for index, support in layout.of_kind(Support).items()
            for name in support.holds
        }
        self.stated = _joined([*_rigid(context), *_averaging(context), *_linear(context)])
        self._check()
        self.resolved = self._resolve()

    def applied(self, entries: Entries) -> tuple[Entries, np.ndarray]:
        """Tᵀ A T, and the free freedoms that it touches."""
        relations = self.resolved
        for side in ("row", "column") if len(relations.followers) else ():
            table = entries.table
            entry, relation = matches(table[side], relations.followers)
            values = entries.values[table["source"][entry]] * relations.coefficients[relation]
            columns = {side: relations.leaders[relation], "source": len(entries.values) + np.arange(len(entry))}
            tables = [table[~np.isin(table[side], relations.followers)], amended(table[entry], **columns)]
            entries = Entries(np.concatenate(tables), xp.concatenate([entries.values, values]))
        return entries, np.setdiff1d(np.r_[entries.table["row"], entries.table["column"]], list(self.held))

    def expanded(self, freedoms: np.ndarray, vectors: Array) -> Array:
        """T x: (..., free freedoms) -> (..., all freedoms)."""
        whole, (followers, leaders, _, coefficients) = spread(vectors, freedoms, self.size), self.resolved
        return whole + self._carried(whole, leaders, followers, coefficients) if len(followers) else whole

    def contracted(self, freedoms: np.ndarray, loads: Array) -> Array:
        """Tᵀ f: (..., all freedoms) -> (..., free freedoms)."""
        followers, leaders, _, coefficients = self.resolved
        return (loads + self._carried(loads, followers, leaders, coefficients) if len(followers) else loads)[
            ..., freedoms
        ]

    def _carried(self, vectors: Array, sources: np.ndarray, targets: np.ndarray, factors: Array) -> Array:
        terms = vectors[..., sources] * with_rank(factors, vectors.ndim)
        return xp.moveaxis(summed(xp.moveaxis(terms, -1, 0), targets, self.size), 0, -1)

    def _check(self) -> None:
        masters = dict(self.held)
        for follower, part in dict.fromkeys(
            zip(self.stated.followers.tolist(), self.stated.parts.tolist(), strict=True)
        ):
            if follower in masters:
                other = self.layout.labels[masters[follower]]
                problem = f"makes {self._named(follower)} follow, which {other} fixes too"
                raise InputError(self.layout.labels[part], f"{problem}; leave it out of one of them")
            masters[follower] = part

    def _resolve(self) -> Relations:
        """Put each leader's own leaders in its place, until none of them follows."""
        relations = self.stated
        for _ in range(MOST_DOUBLINGS):
            row, other = matches(relations.leaders, relations.followers)
            if not len(row):
                return relations
            near, far = relations.where(row), relations.where(other)
            longer = near._replace(leaders=far.leaders, coefficients=near.coefficients * far.coefficients)
            every = _joined([relations.where(np.setdiff1d(np.arange(len(relations.leaders)), row)), longer])
            _, first, pair = np.unique(
                every.followers * self.size + every.leaders, return_index=True, return_inverse=True
            )
            relations = every.where(first)._replace(coefficients=summed(every.coefficients, pair, len(first)))
        problem = f"is part of a loop of links, which {self._named(near.followers[0])} follows; take one out"
        raise InputError(self.layout.labels[near.parts[0]], problem)

    def _named(self, freedom: int) -> str:
        return f"{FREEDOMS[freedom % 6]} of node {self.layout.node_numbers[freedom // 6]}"


def _joined(groups: list[Relations]) -> Relations:
    followers, leaders, parts = (np.concatenate([np.zeros(0, int), *(g[i] for g in groups)]) for i in range(3))
    return Relations(followers, leaders, parts, xp.concatenate([xp.zeros(0), *(g.coefficients for g in groups)]))


def _arms(context: Context, tips: Any, roots: Any) -> tuple[Array, np.ndarray]:
    """(links, 6, 6): the motion of each tip for that of its root, in their own axes. Also where it can be non-zero."""
    layout: Layout = context.layout
    arms = context.positions[np.array(tips)] - context.positions[np.array(roots)]
    stack = Stack.of({("", ""): rigid_arm(arms.T)}, (6, 6))
    tip, root = (np.kron(np.eye(2)[None], layout.node_axes[np.array(nodes)]) for nodes in (tips, roots))
    return tip @ stack.dense()[0].transpose(2, 0, 1) @ root.mT, abs(tip) @ (stack.index >= 0) @ abs(root.mT) > 1e-14


def _rigid(context: Context) -> Iterator[Relations]:
    layout = context.layout
    links = [(i, tip, layout.node_of(i)) for i in layout.of_kind(RigidLink) for tip in layout.nodes_of(i, "to")]
    if links:
        parts, tips, roots = np.array(list(dict.fromkeys(links))).T
        values, filled = _arms(context, tips, roots)
        chosen = np.array([np.isin(FREEDOMS, layout.parts[part].freedoms) for part in parts])
        link, row, column = np.nonzero(filled & chosen[:, :, None])
        yield Relations(6 * tips[link] + row, 6 * roots[link] + column, parts[link], values[link, row, column])


def _averaging(context: Context) -> Iterator[Relations]:
    layout = context.layout
    for index, link in layout.of_kind(AveragingLink).items():
        node, nodes = layout.node_of(index), np.array(layout.nodes_of(index, "nodes"))
        fitted, wanted = (np.array([FREEDOMS.index(name) for name in names]) for names in (link.fitted, link.freedoms))
        motions = _arms(context, nodes, np.full(len(nodes), node))[0][np.arange(len(nodes)), fitted]
        # A rotation counts as the motion that it causes at the mean distance.
        squares = ((context.positions[nodes] - context.positions[node, None]) ** 2).sum(1)
        reach = xp.where(squares.any(), xp.sqrt(squares + 1e-300).mean(), 1.0)
        units = xp.where(np.arange(6) < 3, 1.0, 1 / reach)
        scaled, weights = (motions * units[None], context.values[link.weights] * xp.where(fitted < 3, 1.0, reach**2))
        normal = scaled.T @ (weights[:, None] * scaled)
        fit = xp.linalg.solve(normal + 1e-13 * xp.trace(normal) * np.eye(6), scaled.T * weights[None])
        determined = (xp.diag(fit @ scaled)[wanted] > 1 - 1e-6).all()
        context.flag(
            [index], "its nodes do not determine all of its freedoms; fit more, or let fewer follow", ~determined[None]
        )
        followers, leaders = (np.repeat(6 * node + wanted, len(nodes)), np.tile(6 * nodes + fitted, len(wanted)))
        yield Relations(followers, leaders, np.full(len(leaders), index), (units[:, None] * fit)[wanted].ravel())


def _linear(context: Context) -> Iterator[Relations]:
    layout = context.layout
    for index, constraint in layout.of_kind(Constraint).items():
        first, *others = 6 * np.array(layout.nodes_of(index, "nodes")) + [
            FREEDOMS.index(f) for f in constraint.freedoms
        ]
        values = context.values[constraint.coefficients]
        context.flag([index], "its first coefficient is zero", values[:1] == 0)
        yield Relations(
            np.full(len(others), first), np.array(others), np.full(len(others), index), -values[1:] / values[0]
        )
