"""Rings, flexible disks and rows of blades, wave by wave. They are stated in the rotor's frame."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries, Terms, node_freedoms
from rotorjax.assembly.elements.quadrature import Shapes, integral, side_by_side, within
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.model.fields import NAME, SWITCH, Option, is_integer, list_of, option
from rotorjax.model.inner import NodeGroup, WithNodes
from rotorjax.model.layout import HUB, STATOR, Layout
from rotorjax.model.materials import Damping, Material
from rotorjax.model.part import nested
from rotorjax.parts.revolved.radial import FIELDS, Annulus
from rotorjax_kernels.circle import circle_inertia

HUB_FREEDOMS = 6
# For the parts 0, x and y of a wave: their fields in the kernels, and their axis at an inner node.
FIELDS_OF_PART = HUB_FREEDOMS + np.arange(3 * FIELDS).reshape(3, FIELDS)
AXIS_OF_PART = (2, 0, 1)
SWITCHES = {("damping", "speed"): "coriolis", ("stiffness", "speed*speed"): "softening"}
MOST_WAVES = 1000
_WAVE_LIST = list_of(Option("", lambda value: is_integer(value) and 0 <= value <= MOST_WAVES), "")
WAVE_NUMBERS = Option(
    f"a list of whole numbers from 0 to {MOST_WAVES}, with none twice",
    lambda value: _WAVE_LIST.accepts(value) and len(set(value)) == len(value),
)


class BendingSection(NamedTuple):
    """The mean section of a body, for one direction in which it bends."""

    direction: str
    body: "Revolved"
    second_moment: Array
    area: Array


class Revolved(Element, WithNodes):
    """It is flexible in the `waves` that are listed, and rigid in all others.

    `coriolis`, `softening` and `stiffening` switch those terms of its flexible motion in the rotor's frame.
    """

    node_order = 0, 1
    is_quadratic_in_speed = True

    # The names of its radial, tangential and axial motion.
    directions: ClassVar[tuple[str, str, str]] = ("radial", "tangential", "axial")

    rotor: str | None = option(NAME, None)
    material: Material = nested(Material)
    waves: Sequence[int] | None = option(WAVE_NUMBERS, None)
    coriolis: bool = option(SWITCH, True)
    softening: bool = option(SWITCH, True)
    stiffening: bool = option(SWITCH, True)
    damping: Damping | None = nested(Damping, default=None)

    @property
    def mounted(self) -> bool:
        return False

    @property
    def wave_numbers(self) -> Sequence[int]:
        return self.waves or ((0, 1) if self.mounted else (0,))

    def bends_in(self, waves: int) -> bool:
        return True

    def functions(self) -> dict[str, int]:
        """How many radial shapes each direction of motion has."""
        return dict.fromkeys(self.directions, 1)

    @abstractmethod
    def bodies(self, context: Context) -> list[Annulus]:
        """From the axis outwards."""

    @abstractmethod
    def bending_sections(self, context: Context) -> Iterator[BendingSection]: ...

    def outer_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        # A body that stands `at` a distance gets one too. It is idle, but saved models count on its number.
        if not self.mounted:
            yield NodeGroup(HUB, 1, layout.rotor_under(self.rotor, layout.labels[index]))

    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        """A node holds two shapes: one in its translations and one in its rotations."""
        label, rotor = layout.labels[index], layout.node_rotors[layout.node_of(index)]
        if rotor == STATOR:
            raise InputError(f"{label}.node", "does not turn; give that node a rotor")
        for waves in self.wave_numbers:
            for direction, count in self.functions().items():
                name = f"{label}.{direction}.{waves}"
                yield NodeGroup((waves, direction), (count + 1) // 2, rotor, max(waves, 1), direction, name)

    def unused_freedoms(self, layout: Layout, index: int) -> Sequence[int]:
        """A hub of its own only spins."""
        return [6 * node + each for node in layout.inner.get((index, HUB), ()) for each in range(6)]

    def suits_fixed_frame(self, layout: Layout, index: int) -> bool:
        return True

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        """The hub with the waves that it feels makes one element. Each higher wave makes another."""
        layout = context.layout
        for index, part in parts.items():
            context.part_axes[index] = layout.rotor_axes[layout.node_rotors[layout.node_of(index)]]
            higher = [waves for waves in part.wave_numbers if waves > 1]
            felt = [([waves], each) for waves, each in ((0, 0), (1, 1), (1, 2)) if waves in part.wave_numbers]
            for body in part.bodies(context):
                yield from _entries(context, index, body, felt, with_hub=True)
                if higher:
                    yield from _entries(context, index, body, [(higher, 1), (higher, 2)], with_hub=False)


def _entries(
    context: Context, index: int, body: Annulus, parts: Sequence[tuple[list[int], int]], with_hub: bool
) -> Iterator[Entries]:
    """`parts` holds the wave number of each element, and which part of that wave it is."""
    layout, hub = context.layout, context.layout.node_of(index)
    blocks = [Shapes(xp.eye(HUB_FREEDOMS)[:, :, None, None], np.eye(HUB_FREEDOMS, dtype=bool))] * with_hub
    fields, freedoms = list(range(HUB_FREEDOMS * with_hub)), [node_freedoms([hub])] * with_hub
    for numbers, each in parts:
        blocks.append(body.shapes(np.array(numbers, float)[:, None]))
        fields += FIELDS_OF_PART[each].tolist()
        own = np.array([_freedoms(context, index, number) for number in numbers])
        freedoms.append(own[:, : blocks[-1].used.shape[1]] + AXIS_OF_PART[each])
    waves = np.array([1] if with_hub else parts[0][0], float)[:, None]
    terms = within(context.needed(_terms(layout.parts[index], body, waves)), fields)
    stack = integral(terms, side_by_side(blocks), xp.broadcast_to(body.weights, (len(waves), body.weights.size)))
    every = np.ones(len(waves), int)
    entries = context.place(stack, np.hstack(freedoms), index * every, layout.node_rotors[hub] * every, rotating=True)
    yield from with_damping(context, entries, [body.part] * len(waves))


def _freedoms(context: Context, index: int, waves: int) -> np.ndarray:
    """The first of the three that each function has."""
    functions = context.layout.parts[index].functions().items()
    return np.concatenate(
        [6 * context.layout.inner[index, (waves, name)][0] + 3 * np.arange(n) for name, n in functions]
    )


def _terms(whole: Revolved, body: Annulus, waves: np.ndarray) -> Terms:
    terms = {key: dict(entries) for key, entries in body.stiffness(waves).items()}
    for key, entries in circle_inertia(body.mass, body.radii, body.axial_moment).items():
        on = key not in SWITCHES or all(getattr(part, SWITCHES[key]) for part in (whole, body.part))
        for place, value in entries.items():
            if on or max(place) < HUB_FREEDOMS:
                total = terms.setdefault(key, {})
                total[place] = total[place] + value if place in total else value
    return terms
