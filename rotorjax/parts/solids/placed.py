"""A mesh in its model: its body, its numbers, and its reduction for each set of them."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

import jax
import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError, naming, warn
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.inner import NodeGroup
from rotorjax.model.layout import HUB, STATOR, Layout
from rotorjax.model.numbering import ONE, fingerprint
from rotorjax.model.part import Located
from rotorjax.parts.solids.plies import laminate_section
from rotorjax.parts.solids.regions import Joint, Region
from rotorjax.solids.body import Body, CellBlock, Numbers, Tie
from rotorjax.solids.cells import CELLS
from rotorjax.solids.elements import CellProperties
from rotorjax.solids.laminates import angles_to
from rotorjax.solids.reduction import ReducedBody, ReductionLayout
from rotorjax.solids.sorting import KINDS
from rotorjax.solids.surfaces import point_weights, surface_weights
from rotorjax_kernels import sections

SHEAR_FACTOR = 5 / 6
# A joint whose centre is this near the axis, as a share of its own size, stands on it.
CENTRED = 0.1
WORTH_A_WARNING = 5e-3
# Reductions that are kept. Each holds a factorisation, which is large.
KEPT = 3
_reductions: OrderedDict[bytes, ReducedBody] = OrderedDict()
_lock = threading.RLock()


class PlacedMesh:
    """`rotor` is the one about whose axis it is described, even if it stands still."""

    plan: ReductionLayout
    body: Body

    def __init__(self, layout: Layout, index: int, rotor: int, values: np.ndarray) -> None:
        self.layout, self.index, self.rotor, self.mesh = layout, index, rotor, layout.parts[index]
        self.axes, self.label = layout.rotor_axes[rotor], layout.labels[index]
        self.turns_with = rotor if self.mesh.rotating else STATOR
        points = self._points(values)
        self._own = {i: np.array(joint.points) for i, joint in enumerate(self.mesh.joints or ()) if joint.node is None}
        self._centred = {
            i: np.hypot(*points[own, :2].mean(0)) <= CENTRED * np.ptp(points[own, :2], axis=0).max()
            for i, own in self._own.items()
        }

    @property
    def key(self) -> tuple[Any, ...]:
        """What the numbers decided when the model was built."""
        return self._digest, self.plan, *self._centred.values()

    def outer_nodes(self) -> Iterator[NodeGroup]:
        yield NodeGroup(HUB, 1, self.turns_with, name=f"{self.label}.{HUB}")
        yield from (NodeGroup(i, 1, self.turns_with, name=self.mesh.joints[i].name) for i in self._own)

    def outer_positions(self, values: Array) -> Array:
        """Of those nodes, in the model's axes."""
        points, xp = self._points(values), namespace(values)
        centres = [points[own].mean(0) * np.array([not self._centred[i]] * 2 + [1]) for i, own in self._own.items()]
        return xp.stack([points.mean(0) * np.eye(3)[2], *centres]) @ self.axes + self._origin(values)[None]

    def reduce(self, values: np.ndarray) -> Iterator[NodeGroup]:
        """Settles the plan, and gives the nodes that hold its own shapes, two to a node."""
        mesh, layout = self.mesh, self.layout
        self.nodes = np.array([layout.inner[self.index, HUB][0], *map(self._node, range(len(mesh.joints or ())))])
        if len(set(self.nodes.tolist())) < len(self.nodes):
            raise InputError(f"{self.label}.joints", "two of them have one node; make them one joint")
        dampings = [
            fingerprint((region.damping, region.material and region.material.damping)) for region in mesh.regions
        ]
        damping_groups, starts = (
            list(dict.fromkeys(dampings)),
            np.cumsum([1, *(len(each.cells) for each in mesh.regions)]),
        )
        self.damping_groups: list[Region] = [mesh.regions[dampings.index(each)] for each in damping_groups]
        blocks = tuple(
            CellBlock(
                CELLS[each.shape],
                np.array(each.cells),
                np.array(each.numbers or range(*starts[i : i + 2])),
                damping_groups.index(dampings[i]),
                self._fibre_angles(i, values),
            )
            for i, each in enumerate(mesh.regions)
        )
        options = len(mesh.points), mesh.modes, mesh.lumped, mesh.rotating, mesh.symmetric, mesh.local_modes
        bare, joints = Body(blocks, (), *options), zip(mesh.joints or (), self.nodes[1:], strict=True)
        self.body = replace(bare, ties=tuple(self._tie(joint, node, bare, values) for joint, node in joints))
        self._digest = _digest([getattr(self.body, each.name) for each in fields(Body)])
        found = self._reduced(values, None)
        self.plan = found.plan
        with _lock:
            _keep(_digest([self._digest, found.numbers, self.plan]), lambda: found)
        if self.plan.symmetric and mesh.symmetric is None and found.asymmetry > WORTH_A_WARNING:
            change = f"its stiffness or mass changes by {found.asymmetry:.1%} over a turn"
            warn(f"{self.label} is taken as symmetric, though {change}; if the part itself does, set symmetric = false")
        for kind, count in zip(KINDS, self.plan.counts, strict=True):
            yield NodeGroup(kind, -(-count // (4 if kind == "lateral" else 2)), self.turns_with, direction=kind)

    @property
    def freedoms(self) -> np.ndarray:
        """Of the plan's coordinates, along `axes`."""
        every = [(6 * self.nodes[:, None] + np.arange(6)).ravel()]
        for kind, count in zip(KINDS, self.plan.counts, strict=True):
            places, first = np.arange(count), 6 * self.layout.inner[self.index, kind].start
            every.append(first + (places // 2 * 3 + places % 2 if kind == "lateral" else 3 * places + 2))
        return np.concatenate(every)

    def numbers(self, values: Array) -> Numbers:
        nodes = (self.layout.positions(values)[self.nodes] - self._origin(values)[None]) @ self.axes.T
        return Numbers(self._points(values), [_section(region, values) for region in self.mesh.regions], nodes)

    def reduced(self, values: np.ndarray) -> ReducedBody:
        return self._reduced(values, self.plan)

    def _reduced(self, values: np.ndarray, plan: ReductionLayout | None) -> ReducedBody:
        numbers = self.numbers(values)
        with naming(self.label), _lock:
            return _keep(_digest([self._digest, numbers, plan]), lambda: ReducedBody(self.body, numbers, plan))

    def _fibre_angles(self, index: int, values: np.ndarray) -> np.ndarray | None:
        """They are settled as the model is built, so the fibres follow a cell whose points then move."""
        region = self.mesh.regions[index]
        if region.fibre_axis is None:
            return None if region.fibre_angles is None else np.array(region.fibre_angles, float)
        angles = angles_to(values[self.mesh.points][np.array(region.cells)], np.array(region.fibre_axis, float))
        if np.isnan(angles).any():
            raise InputError(f"{self.label}.regions.{index}.fibre_axis", "is normal to a cell; choose another")
        return angles

    def _origin(self, values: Array) -> Array:
        origin = self.layout.rotors[self.rotor].origin
        return np.zeros(3) if origin is None else values[origin]

    def _points(self, values: Array) -> Array:
        return (values[self.mesh.points] - self._origin(values)[None]) @ self.axes.T

    def _node(self, joint: int) -> int:
        if joint in self._own:
            return self.layout.inner[self.index, joint][0]
        return self.layout.node_index(self.mesh.joints[joint].node, f"{self.label}.joints.{joint}.node")

    def _tie(self, joint: Joint, node: int, bare: Body, values: np.ndarray) -> Tie:
        active = np.pad(bare.active, ((0, 0), (0, 6 - bare.width)))
        points, names = np.array(joint.points), joint.freedoms if joint.rigid else FREEDOMS[:3]
        tied = [np.isin(FREEDOMS, each) for each in names] if isinstance(names[0], tuple) else np.isin(FREEDOMS, names)
        axes = np.kron(np.eye(2)[None], np.reshape(joint.axes or np.eye(3), (-1, 3, 3)) @ self.axes.T)
        followed = axes.mT @ ((tied & active[points])[:, :, None] * axes)
        if not followed.any():
            raise InputError(
                f"{self.label}.joints", f"{joint.name or joint.node} ties only rotations, and solids have none"
            )
        weights = None if joint.weights is None else point_weights(joint.weights)
        if weights is None and not joint.rigid:
            weights = surface_weights(bare.blocks, self._points(values), points)
        return Tie(
            points,
            np.where(abs(followed - followed.round()) < 1e-13, followed.round(), followed),
            weights,
            self._firmness(node),
        )

    def _firmness(self, node: int) -> float:
        """A support carries an unbalance before anything else does, and a mass or a load carries none."""
        layout, firmness = self.layout, 1e-3 * any(node in line.nodes for line in self.layout.lines.values())
        for index, part in enumerate(layout.parts):
            if index in layout.reduced:
                joints = part.joints or () if index != self.index else ()
                named = [layout.node_index(each.node) for each in joints if each.node is not None]
            elif part.firmness:
                named = [each for key in ("node", "to", "nodes") for each in layout.nodes_of(index, key)]
                named += [layout.node_of(index)] if isinstance(part, Located) else []
            else:
                continue
            firmness = max(firmness, part.firmness * (node in named))
        return firmness


def meshes_of(layout: Layout) -> dict[int, PlacedMesh]:
    return {index: body for index, body in layout.reduced.items() if isinstance(body, PlacedMesh)}


def _section(region: Region, values: Array) -> CellProperties:
    if (material := region.material) is None:
        return laminate_section(region.plies or (), region.offset, values)
    young = values[material.youngs_modulus]
    if material.poisson_ratio is None:
        poisson = sections.poisson_ratio(young, values[material.shear_modulus])
    else:
        poisson = values[material.poisson_ratio]
    if isinstance(values, np.ndarray) and not poisson < 0.5:
        raise InputError(
            f"materials.{material.name}", f"has Poisson's ratio {poisson:.4g}, but a mesh needs one below 0.5"
        )
    factor = SHEAR_FACTOR if region.shear_factor is None else values[region.shear_factor]
    return CellProperties(
        young, poisson, values[material.density], values[ONE if region.thickness is None else region.thickness], factor
    )


def _digest(tree: Any) -> bytes:
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(tree, is_leaf=lambda each: each is None):
        digest.update(
            repr(leaf.shape).encode() + leaf.tobytes() if hasattr(leaf, "tobytes") else repr(leaf).encode() + b","
        )
    return digest.digest()


def _keep(key: bytes, make: Callable[[], ReducedBody]) -> ReducedBody:
    if key not in _reductions:
        while len({id(each) for each in _reductions.values()}) > KEPT:
            _reductions.popitem(last=False)
        _reductions[key] = make()
    _reductions.move_to_end(key)
    return _reductions[key]
