"""What harmonic, transient and static responses share: their nodes, and the forces read from their motion."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.assembly.elements.constraints import Restraint
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.elements.element import ShaftSegment
from rotorjax.assembly.elements.entries import Entries
from rotorjax.assembly.elements.inertia import by_side
from rotorjax.assembly.frames.speeds import spin_axes
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.period import wave_of_factor
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, maximum_at, with_rank, xp
from rotorjax.backend.guarded import safe_root
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError, first_of
from rotorjax.linalg.sums import spread
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.probes import Place, Probe, nodes_read, probe_named

# By their numbers or their names.
Nodes = Place | Sequence[Place] | np.ndarray


class Conditions(NamedTuple):
    """A response in the frame in which it was solved, with a row for each solve."""

    factors: Array
    motion: tuple[Array, Array, Array]  # displacement, velocity, acceleration: (rows, nodes kept, 6)
    applied: Array  # (rows, 3, freedoms): all loads, then those along the elements before and after each node
    offsets: dict[int, Array]  # of journal bearings, where steady loads are among the loads
    mixing: Array | None = None  # of a harmonic balance: (points, waves, solves, solves)


class Response(Result):
    """Everything is seen from the fixed frame, along each node's own axes, and is differentiable."""

    converged: Array  # under jit or vmap, the only sign of a wrong model or a missed tolerance
    nodes: tuple[int, ...] = eqx.field(static=True)  # those that were kept
    _model: Model
    _loading: Loading
    _form: Form = eqx.field(static=True)

    def at(self, node: Place) -> Array:
        raise NotImplementedError

    def probe(self, node: Place, angle: Array = 0.0) -> Array:
        """Returns the displacement that a probe reads at `angle` from x towards y.

        For the name of one of the model's probes, `angle` counts from its own, and the motion of its `to` is taken off.
        """
        return self._along(self.at(node), node, angle)

    def reaction(self, part: str) -> Array:
        """The six forces and moments that a bearing, seal, spring or support puts on its node.

        `part` is its name, or the start of its addresses, such as "bearing.0".
        """
        layout = layout_of(self._model)
        return reactions(self, (layout.part_index(part, holding_parts(layout), "bearings or supports"),))[0]

    def shaft_loads(self) -> Array:
        """(..., nodes, 2, 6): the forces and moments in the shaft just before and just after each node.

        They are those that the shaft beyond a cut puts on the shaft before it, and zero where there is no shaft.
        """
        return _shaft_loads(self)

    def bending_stress(self) -> Array:
        """(..., nodes): the largest in the section on either side of each node. For a harmonic motion, zero to peak.

        On an assumed-modes shaft it is the largest up to halfway to the next node.
        """
        if not layout_of(self._model).of_kind(ShaftSegment):
            raise InputError("model", "has no shaft, and bending stresses are found only in shafts")
        return _bending_stress(self)

    def _places(self, node: Place) -> list[int]:
        """Finds, among the kept nodes, the one that is read and then any that it is read against."""
        numbers = [self._model.nodes[index] for index in nodes_read(layout_of(self._model), node)]
        if not set(numbers) <= set(self.nodes):
            raise InputError("node", f"{node!r} was not kept; add it to `nodes`")
        return [self.nodes.index(number) for number in numbers]

    def _place(self, node: Place) -> int:
        return self._places(node)[0]

    def _read(self, node: Place, motion_at: Callable[[int], Array]) -> Array:
        """Returns the six motions of a node along its own axes, less those of any node that it is read against.

        `motion_at` gives those of a kept node, as the fixed frame sees them, from its place in `nodes`.
        """
        motion, *reference = map(motion_at, self._places(node))
        if not reference:
            return motion
        layout = layout_of(self._model)
        near_axes, far_axes = layout.node_axes[nodes_read(layout, node)]
        return motion - reference[0] @ np.kron(np.eye(2), far_axes @ near_axes.T)

    def _axes(self, places: Array = slice(None)) -> np.ndarray:
        """The spin axes of the nodes that were kept."""
        layout = layout_of(self._model)
        return spin_axes(layout, self._form.view)[[layout.node_index(node) for node in self.nodes]][places]

    def _lateral(self, node: Place) -> tuple[Array, Array]:
        """Returns the displacements along x and y about the spin axis, whatever a probe's own angle is."""
        translation, (x, y, _) = self.at(node)[..., :3], self._axes(self._place(node))
        return translation @ x, translation @ y

    def _axial(self, node: Place) -> Array:
        """Returns the displacement along the spin axis."""
        return self.at(node)[..., :3] @ self._axes(self._place(node))[2]

    def _along(self, vectors: Array, node: Place, angle: Array) -> Array:
        """The part of a translation at `angle` from x towards y, about the spin axis; or at that from a probe's own."""
        layout = layout_of(self._model)
        if (probe := probe_named(layout, node)) is not None:
            angle = angle + self._model.numbers[layout.parts[probe].angle]
        xp, (x, y, _) = namespace(vectors, angle), self._axes(self._place(node))
        return vectors[..., :3] @ (xp.cos(angle) * x + xp.sin(angle) * y)

    def _conditions(self, system: System) -> Conditions:
        raise NotImplementedError

    def _in_fixed_frame(self, vectors: Array, axes: np.ndarray) -> Array:
        """From (rows, ..., 6 for each of the axes) in the frame of the solves."""
        raise NotImplementedError

    def _largest(self, x: Array, y: Array) -> Array:
        """Of a vector in the plane: its length, or the greatest over a cycle."""
        return safe_root(x**2 + y**2)


def readings(response: Response, place: Place) -> dict[str, np.ndarray]:
    """Returns what a probe reads, or at any other place the motions in x and y."""
    if probe_named(layout_of(response._model), place) is not None:
        return {"probe": np.asarray(response.probe(place))}
    return dict(zip("xy", map(np.asarray, response._lateral(place)), strict=True))


def probe_readings(response: Response) -> dict[str, np.ndarray]:
    """Returns what each of the model's probes reads, by its name, as far as its nodes were kept."""
    layout = layout_of(response._model)
    names, kept = [probe.name for probe in layout.of_kind(Probe).values()], set(map(layout.node_index, response.nodes))
    return {name: np.asarray(response.probe(name)) for name in names if kept.issuperset(nodes_read(layout, name))}


def holding_parts(layout: Layout) -> list[int]:
    """The parts that have a reaction."""
    return sorted(layout.having(lambda part: part.has_reaction), key=lambda index: not layout.parts[index].is_bearing)


def kept_nodes(model: Model, nodes: Nodes | None) -> tuple[int, ...]:
    """The indices of the nodes that a result keeps."""
    arguments.check_model(model)
    if nodes is None:
        return tuple(range(len(model.nodes)))
    named = [nodes] if isinstance(nodes, str) or not isinstance(nodes, Sequence | np.ndarray) else nodes
    if not len(named):
        raise InputError("nodes", "is empty; name at least one, or leave it out to keep all")
    layout = layout_of(model)
    kept = [index for node in named for index in nodes_read(layout, node, "nodes")]
    # A probe on a kept node can be read, whichever name kept that node.
    kept += [to for i in layout.of_kind(Probe) if layout.node_of(i) in kept for to in layout.nodes_of(i, "to")]
    # A bearing's reaction needs its states and its sensor.
    for index in (index for index in layout.bearings if layout.node_of(index) in kept):
        kept += [node for (part, _), own in layout.inner.items() if part == index for node in own]
        kept += layout.nodes_of(index, "sensor")
    return tuple(dict.fromkeys(kept))


def on_all_freedoms(response: Response, system: System, motion: Array) -> Array:
    kept = np.array([system.layout.node_index(node) for node in response.nodes])
    return spread(motion.reshape(len(motion), -1), (6 * kept[:, None] + np.arange(6)).ravel(), system.constraints.size)


def needed_forces(response: Response, system: System, conditions: Conditions, entries: Entries, rows: int) -> Array:
    """The forces that these entries need for the motion."""
    layout = system.layout
    if (
        missing := first_of(
            np.setdiff1d(entries.table["column"] // 6, [layout.node_index(node) for node in response.nodes])
        )
    ) is not None:
        name = f"node {layout.node_numbers[missing]}" if missing < len(layout.node_numbers) else "a superelement"
        raise InputError("nodes", f"this needs the motion of {name}, which was not kept")
    motions = [on_all_freedoms(response, system, motion) for motion in conditions.motion]

    def needed(entries: Entries) -> Array:
        by_order = (entries.where(entries.table["order"] == order) for order in range(3))
        return sum(each.times(conditions.factors, motion, rows) for each, motion in zip(by_order, motions, strict=True))

    if (mixing := conditions.mixing) is None:
        return needed(entries)
    waves, shape = wave_of_factor(system)[entries.table["factor"]], (mixing.shape[2], len(mixing), rows)
    total = xp.zeros(shape)
    for wave in np.unique(waves):
        total = total + xp.einsum("skl,lsr->ksr", mixing[:, wave], needed(entries.where(waves == wave)).reshape(shape))
    return total.reshape(-1, rows)


@program(static=("parts",))
def reactions(response: Response, parts: tuple[int, ...]) -> list[Array]:
    system = System.of(response._model, response._form)
    conditions = response._conditions(system)
    return [_reaction(response, system, conditions, part) for part in parts]


def _reaction(response: Response, system: System, conditions: Conditions, part: int) -> Array:
    layout, size = system.layout, system.constraints.size
    node, table = layout.node_of(part), system.entries.table
    rows = 6 * node + np.arange(6)
    if isinstance(support := layout.parts[part], Restraint):
        # It carries what the parts on its node need and the loads do not give, and so what follows it by links.
        followers, leaders, *_ = system.constraints.resolved
        entries = system.entries.where(np.isin(table["row"], np.r_[rows, followers[np.isin(leaders, rows)]]))
        needed = needed_forces(response, system, conditions, entries, size) - conditions.applied[:, 0]
        held = [system.constraints.held.get(row) == part for row in rows.tolist()] & np.isin(FREEDOMS, support.holds)
        forces = system.constraints.contracted(rows, needed) * held[None]
    else:
        needed = needed_forces(response, system, conditions, system.entries.where(table["part"] == part), size)
        forces = (conditions.offsets.get(part, 0.0) - needed)[:, rows]
    return response._in_fixed_frame(forces, system.spin_axes[node, None])


@program()
def _shaft_loads(response: Response) -> Array:
    system = System.of(response._model, response._form)
    for index, shaft in system.layout.of_kind(ShaftSegment).items():
        shaft.check_cuts(system.layout.labels[index])
    size, count, conditions = system.constraints.size, len(system.spin_axes), response._conditions(system)
    ends = needed_forces(response, system, conditions, by_side(system.context, system.entries, size), 2 * size).reshape(
        -1, 2, size
    )
    cuts = (ends - conditions.applied[:, 1:])[:, :, : 6 * count] * np.array([1, -1])[None, :, None]
    fixed = response._in_fixed_frame(cuts, system.spin_axes)
    return fixed.reshape(*fixed.shape[:-1], count, 6).swapaxes(-2, -3)


@program()
def stress_per_moment(model: Model) -> Array:
    """(nodes, 2): the bending stress before and after each node, for a unit moment."""
    context = System.of(model).context
    families = context.layout.families(ShaftSegment, "stress_per_moment").items()
    return sum((kind.stress_per_moment(context, parts) for kind, parts in families), xp.zeros((len(model.nodes), 2)))


@program()
def _bending_stress(response: Response) -> Array:
    loads = _shaft_loads(response)
    moments = response._largest(loads[..., 3], loads[..., 4])
    system = System.of(response._model, response._form)
    stress = xp.max(moments * with_rank(stress_per_moment(response._model), moments.ndim), -1)
    motion = on_all_freedoms(response, system, response._conditions(system).motion[0])
    for index, shaft in system.layout.of_kind(ShaftSegment).items():
        for along, nodes in shaft.inner_stresses(system.context, index, motion):
            fixed = response._in_fixed_frame(along.reshape(len(along), -1), system.spin_axes[nodes])
            stress = maximum_at(stress, nodes, response._largest(fixed[..., 3::6], fixed[..., 4::6]))
    return stress


def busiest_node(response: Any) -> int:
    """The kept node with the largest translation. The frame of the solves does not change which it is."""
    motion = np.asarray(response._motion)
    displacements = motion[:, 0] if motion.dtype.kind == "f" else motion.reshape(-1, *motion.shape[2:])
    layout, sizes = layout_of(response._model), np.nan_to_num(abs(displacements[..., :3])).max((0, 2))
    return response.nodes[int((sizes * layout.physical[[layout.node_index(n) for n in response.nodes]]).argmax())]
