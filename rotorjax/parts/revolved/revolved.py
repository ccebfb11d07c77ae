"""Rings, flexible disks and rows of blades, wave by wave. They are stated in the rotor's frame."""

from collections.abc import Iterator, Sequence

import numpy as np

from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.entries import Entries, Terms, node_freedoms
from rotorjax.assembly.elements.quadrature import Shapes, integral, side_by_side, within
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.revolved import Blades, FlexibleDisk, Revolved, Ring
from rotorjax.parts.revolved.blades import blade_section, blades_body, on_rim
from rotorjax.parts.revolved.disk import disk_body
from rotorjax.parts.revolved.radial import FIELDS, Body, Mesh
from rotorjax.parts.revolved.ring import ring_body, ring_section
from rotorjax_kernels.circle import circle_inertia
from rotorjax_kernels.sections import rectangle

HUB = 6
# For the parts 0, x and y of a wave: their fields in the kernels, and their axis at an inner node.
FIELDS_OF_PART = HUB + np.arange(3 * FIELDS).reshape(3, FIELDS)
AXIS_OF_PART = (2, 0, 1)
SWITCHES = {("damping", "speed"): "coriolis", ("stiffness", "speed*speed"): "softening"}


def bodies_of(context: Context, part: Revolved) -> list[Body]:
    """From the axis outwards."""
    if isinstance(part, Ring):
        return [ring_body(context, part)]
    if isinstance(part, Blades):
        return [blades_body(context, part, context.take([part.hub_radius])[0])[0]]
    assert isinstance(part, FlexibleDisk)
    if part.blades is None:
        return [disk_body(context, part, 0.0)]
    blades, pull = blades_body(context, part.blades, context.values[part.outer_radius], part.stiffening)
    disk = disk_body(context, part, pull)
    return [disk, on_rim(blades, disk)]


def bending_sections(context: Context, part: Revolved) -> Iterator[tuple[str, Revolved, Array, Array]]:
    """Each direction in which a body bends: its name, the body, and the second moment and area of its mean section."""
    if isinstance(part, Ring):
        area, in_plane, out_of_plane, _ = (each.mean() for each in ring_section(context, part))
        yield from (("radial", part, in_plane, area), ("axial", part, out_of_plane, area))
    elif isinstance(part, Blades):
        area, flap, lag = (each.mean() for each in blade_section(part, Mesh(context, part, graded=False)))
        yield from (("flap", part, flap, area), ("lag", part, lag, area))
    elif isinstance(part, FlexibleDisk):
        strip = rectangle(1.0, Mesh(context, part, graded=False).profiles["thickness"].mean())
        yield "axial", part, strip["second_moment_x"], strip["area"]
        yield from bending_sections(context, part.blades) if part.blades else ()


def revolved_entries(context: Context) -> Iterator[Entries]:
    """The hub with the waves that it feels makes one element. Each higher wave makes another."""
    layout = context.layout
    for index, part in layout.of_kind(Revolved).items():
        context.part_axes[index] = layout.rotor_axes[layout.node_rotors[layout.node_of(index)]]
        higher = [waves for waves in part.wave_numbers if waves > 1]
        felt = [([waves], each) for waves, each in ((0, 0), (1, 1), (1, 2)) if waves in part.wave_numbers]
        for body in bodies_of(context, part):
            yield from _entries(context, index, body, felt, with_hub=True)
            if higher:
                yield from _entries(context, index, body, [(higher, 1), (higher, 2)], with_hub=False)


def _entries(
    context: Context, index: int, body: Body, parts: Sequence[tuple[list[int], int]], with_hub: bool
) -> Iterator[Entries]:
    """`parts` holds the wave number of each element, and which part of that wave it is."""
    layout, hub = context.layout, context.layout.node_of(index)
    blocks = [Shapes(xp.eye(HUB)[:, :, None, None], np.eye(HUB, dtype=bool))] * with_hub
    fields, freedoms = list(range(HUB * with_hub)), [node_freedoms([hub])] * with_hub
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


def _terms(whole: Revolved, body: Body, waves: np.ndarray) -> Terms:
    terms = {key: dict(entries) for key, entries in body.stiffness(waves).items()}
    for key, entries in circle_inertia(body.mass, body.radii, body.axial_moment).items():
        on = key not in SWITCHES or all(getattr(part, SWITCHES[key]) for part in (whole, body.part))
        for place, value in entries.items():
            if on or max(place) < HUB:
                total = terms.setdefault(key, {})
                total[place] = total[place] + value if place in total else value
    return terms
