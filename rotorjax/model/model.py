"""A machine: its static layout, and one vector of all its numbers."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.backend.tracing import is_traced, known
from rotorjax.errors import InputError, suggest
from rotorjax.model.building import BuiltLayout
from rotorjax.model.fields import Quantity
from rotorjax.model.layout import Layout
from rotorjax.model.numbering import Numbering, as_numbers, with_constants
from rotorjax.model.part import Named, Nested, Part


class Model(eqx.Module):
    """Parts put together. Shafts and couplings follow each other in the order in which they are given.

    Every physical number has an address, such as "bearing.drive_end.kxx". `model[address]` reads it and
    `replace` changes it. `jax.grad` returns a Model too, which is read in the same way.
    """

    numbers: jax.Array
    _layout: Layout = eqx.field(static=True)

    def __init__(self, parts: Iterable[Named]) -> None:
        numbering = Numbering()
        self._layout = BuiltLayout(list(parts), numbering)
        self.numbers = _checked(self._layout, numbering.numbers())

    def __repr__(self) -> str:
        counts = Counter(part.section for part in self._layout.parts)
        parts = "".join(f"{section}: {count}, " for section, count in counts.items())
        return f"Model({parts}nodes: {len(self.nodes)}, numbers: {' x '.join(map(str, np.shape(self.numbers)))})"

    def __getitem__(self, address: str) -> jax.Array:
        return self.numbers[..., self._slots(address)]

    def replace(self, values: Mapping[str, Any]) -> "Model":
        """A model with other numbers at these addresses. It keeps the mesh, so nothing is compiled again."""
        numbers: Any = self.numbers if is_traced([self.numbers, dict(values)]) else np.array(self.numbers)
        for address, value in values.items():
            slots, array = self._slots(address), as_numbers(address, value)
            if array.shape not in ((), slots.shape):
                raise InputError(address, f"has the shape {slots.shape}, but was given {array.shape}")
            if isinstance(numbers, np.ndarray):
                numbers[slots] = array
            else:
                numbers = numbers.at[slots].set(array)
        return eqx.tree_at(lambda model: model.numbers, self, _checked(self._layout, numbers))

    @property
    def addresses(self) -> tuple[str, ...]:
        return tuple(self._layout.addresses)

    @property
    def nodes(self) -> tuple[int, ...]:
        """The numbers of the nodes, in the order in which results list them."""
        return self._layout.node_numbers

    def node(self, name: str) -> int:
        """The number of a node that has a name."""
        return self.nodes[self._layout.node_index(name)]

    @property
    def parts(self) -> tuple[Any, ...]:
        """The materials and the parts with their present numbers. `Model(model.parts)` is the same model.

        With parts added or taken out, each shaft keeps its count of elements, as far as that gives each part a node.
        """
        layout, values = self._layout, with_constants(np.asarray(self.numbers))
        positions = {
            node: float(position)
            for line in layout.lines.values()
            for node, position in zip(line.nodes, line.positions(values), strict=True)
        }
        counts: dict[int, list[int]] = {}
        for piece in (piece for line in layout.lines.values() for piece in line.pieces):
            counts.setdefault(piece.part, []).append(piece.elements)
        parts = [_filled(part, values) for part in layout.parts]
        for index, node in layout.stations.items():
            parts[index] = parts[index].changed(at=positions[node])
        for index, own in counts.items():
            parts[index] = parts[index].with_counts(own)
        return (*(_filled(material, values) for material in layout.materials.values()), *parts)

    def _slots(self, address: str) -> np.ndarray:
        layout = self._layout
        if address in layout.addresses:
            return layout.addresses[address]
        if address in layout.limits.labels:
            return np.array(layout.limits.labels.index(address))
        raise InputError(str(address), f"is not an address of this model; {suggest(address, layout.addresses)}")


def layout_of(model: Model) -> Layout:
    """For the other packages. Users see a model through its addresses, nodes and parts."""
    return model._layout


def own_parts(model: Model) -> list[Any]:
    """With their numbers, and at the indices that the layout gives them."""
    return list(model.parts[len(model._layout.materials) :])


def _checked(layout: Layout, numbers: Any) -> jax.Array:
    if (plain := known(numbers)) is not None:
        layout.enforce(plain)
    return jnp.asarray(numbers) if is_traced(numbers) else jax.device_put(numbers)


def _filled(part: Part, values: np.ndarray) -> Any:
    schema, fields = part.schema(), {}
    for key, value in part.given().items():
        field = schema[key]
        if isinstance(field, Quantity):
            fields[key] = values[value].tolist()
        elif isinstance(field, Nested):
            fields[key] = [_filled(item, values) for item in value] if field.many else _filled(value, values)
    return part.changed(**fields)
