"""The loads of one analysis: a model's own, or those that were passed in their place."""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import numpy as np

from rotorjax.assembly.loads.roles import Item, Load, NodeLoad
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known
from rotorjax.errors import InputError
from rotorjax.model.fields import NODES, frozen
from rotorjax.model.layout import Layout
from rotorjax.model.line import SNAP
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import Numbering, as_numbers, fingerprint, with_constants
from rotorjax.model.part import SECTIONS


class ForceFunction(eqx.Module):
    """Any JAX function(time, displacement, velocity) -> forces, each of the last three (nodes, 6) in the fixed frame.

    It is solved implicitly, so a stiff one is stable. Arrays inside an Equinox module are differentiable.
    """

    nodes: tuple[int | str, ...] = eqx.field(static=True)
    _arrays: Any
    _rest: Any = eqx.field(static=True)

    def __init__(self, nodes: Sequence[int | str], function: Callable[..., Any]) -> None:
        self.nodes = frozen(nodes)
        if not NODES.accepts(self.nodes) or not callable(function):
            raise InputError("ForceFunction", f"takes {NODES.expected}, and a function")
        self._arrays, self._rest = eqx.partition(function, eqx.is_array)

    def __call__(self, time: Array, displacement: Array, velocity: Array) -> Array:
        return eqx.combine(self._arrays, self._rest)(time, displacement, velocity)


Loads = Load | ForceFunction | Sequence[Load | ForceFunction]


class Sampled(eqx.Module):
    """Forces that a deck gives at every point of an analysis, in the frame of the analysis."""

    values: Array  # (points, freedoms)
    freedoms: tuple[int, ...] = eqx.field(static=True)


class Items(tuple[Item, ...]):
    """Equal for loads that differ only in their numbers."""

    def __hash__(self) -> int:
        return hash(fingerprint(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Items) and fingerprint(self) == fingerprint(other)


class Loading(eqx.Module):
    numbers: Array
    items: Items = eqx.field(static=True)
    scales: Array = None
    functions: tuple[ForceFunction, ...] = ()
    sampled: Sampled | None = None

    @classmethod
    def of(cls, model: Model, load: Loads | None, kinds: tuple[type, ...], analysis: str = "") -> "Loading":
        """With no `load`, those of the model's own loads that are of these kinds."""
        layout = layout_of(model)
        if load is None:
            own = {index: part for index, part in enumerate(layout.parts) if isinstance(part, kinds)}
            nodes = {index: layout.node_of(index) for index, part in own.items() if isinstance(part, NodeLoad)}
            if not own:
                raise InputError("load", f"the model has none for {analysis}; give one, or an empty list")
            items = [Item(layout.labels[index], part, nodes.get(index)) for index, part in own.items()]
            return cls(model.numbers, _checked(layout, items))
        numbering, items, functions = Numbering(), [], []
        for index, each in enumerate(load if isinstance(load, list | tuple) else [load]):
            label = f"load.{getattr(each, 'name', None) or index}"
            if not isinstance(each, kinds):
                every: list[type] = [*SECTIONS["load"].values(), ForceFunction]
                names = ", ".join(kind.__name__ for kind in every if issubclass(kind, kinds))
                what = f"a {type(each).__name__}" if isinstance(each, Load | ForceFunction) else repr(each)
                raise InputError(label, f"is {what}, which {analysis} cannot take; choose from {names}")
            if isinstance(each, ForceFunction):
                functions.append(each)
            elif isinstance(each, Load):
                slotted = numbering.part(each, label)
                node = _node(model, each, label) if isinstance(each, NodeLoad) else None
                layout.check_place(each, label, [] if node is None else [node])
                items.append(Item(label, slotted.changed(at=None) if node is not None else slotted, node))
        if (plain := known(numbers := numbering.numbers())) is not None:
            numbering.limits().enforce(plain)
        return cls(numbers, _checked(layout, items), functions=tuple(functions))

    def of_kind(self, kinds: type | tuple[type, ...]) -> list[Item]:
        return [item for item in self.items if isinstance(item.load, kinds)]

    def order_of(self, item: Item) -> Array | None:
        """Its frequency over the speed of its rotor, if it has such a one."""
        return None if (slot := getattr(item.load, "order", None)) is None else item.cycles * self.values[slot]

    @property
    def values(self) -> Array:
        return with_constants(self.numbers)


def rotor_with_shaft(layout: Layout, name: str | None, place: str) -> int:
    rotor = layout.rotor_index(name, place) if name is not None else 0 if len(layout.rotors) == 1 else None
    if rotor not in layout.lines:
        raise InputError(place, "must name a rotor that has a shaft")
    return rotor


def rotor_of_load(layout: Layout, item: Item) -> int:
    """The rotor that a load is on, or STATOR."""
    return item.load.rotor_in(layout, item.label) if item.node is None else int(layout.node_rotors[item.node])


def _checked(layout: Layout, items: list[Item]) -> Items:
    for item in items:
        item.load.warn_of(layout)
    return Items(item._replace(cycles=item.load.cycles_per_turn(layout, item)) for item in items)


def _node(model: Model, load: NodeLoad, label: str) -> int:
    """A load that is not part of the model cannot change its mesh."""
    layout = layout_of(model)
    if load.node is not None:
        return layout.node_index(load.node, f"{label}.node")
    line = layout.lines[rotor_with_shaft(layout, load.rotor, f"{label}.rotor")]
    if (plain := known((model.numbers, as_numbers(f"{label}.at", load.at)))) is None:
        raise InputError(f"{label}.at", "cannot be looked up in a traced model; give its node")
    positions = line.positions(with_constants(plain[0]))
    nearest = int(np.argmin(abs(positions - plain[1])))
    if not abs(positions[nearest] - plain[1]) <= SNAP * positions[-1]:
        problem = f"is {plain[1]} m, where there is no node (the nearest is at {positions[nearest]:.6g} m)"
        raise InputError(f"{label}.at", f"{problem}; make the load a part of the model, and it gets one")
    return line.nodes[nearest]
