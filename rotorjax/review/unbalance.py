"""The unbalance responses of a design review, and their peaks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.mass import MassProperties
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.response.harmonic import harmonic_response
from rotorjax.analyses.stability.survey import Crossings
from rotorjax.model.model import Model, layout_of, own_parts
from rotorjax.parts.loads.unbalance import Unbalance
from rotorjax.review.axis import antinode, shaft_axes
from rotorjax.review.margins import Peak, peaks
from rotorjax.review.variations import radial_bearings
from rotorjax.speed_units import SPEED_UNITS

# Twice 6350 W / N, in g mm for kg and rpm.
UNBALANCE = 2 * 6350e-6 * SPEED_UNITS["rpm"]
POINTS = 400
# Further speeds about each critical speed, in units of its damping ratio. None is at the resonance itself.
AROUND, LEAST_DAMPING = np.sinh(np.linspace(-2.5, 2.5, 60)), 2e-4


class Case(NamedTuple):
    title: str
    speeds: np.ndarray
    amplitudes: dict[int, np.ndarray]  # node -> the semi-major axis of its orbit


class Reading(NamedTuple):
    peak: Peak
    case: int
    node: int


def unbalance_cases(
    model: Model,
    speeds: np.ndarray,
    modes: Campbell,
    lines: Sequence[Crossings],
    masses: Mapping[int, MassProperties],
) -> Iterator[Case]:
    """For each rotor: its own unbalances, and one at the antinode of each of the `modes` that the speeds reach."""
    layout, parts, shapes = layout_of(model), own_parts(model), np.asarray(modes.shapes[0])
    for rotor in (rotor for rotor in shaft_axes(model) if modes._spins[0, rotor] and rotor in masses):
        spin, lateral = abs(float(modes._spins[0, rotor])), np.flatnonzero(modes.kind[0] == "lateral")
        rising = lateral[np.argsort(modes.frequency[0, lateral])]
        near = modes.frequency[0, rising] < 1.25 * spin * speeds[-1] / modes.speeds[0]
        nodes = list(dict.fromkeys(antinode(model, shapes[mode], rotor) for mode in rising[: max(near.sum(), 1)]))
        probes = [model.nodes[node] for node in radial_bearings(model).values() if layout.node_rotors[node] == rotor]
        grid = _speeds(speeds, [line for line in lines if line.rotor == layout.rotor_names[rotor]])
        own = [index for index in layout.of_kind(Unbalance) if layout.node_rotors[layout.node_of(index)] == rotor]
        at_own, size = [model.nodes[layout.node_of(index)] for index in own], UNBALANCE * masses[rotor].mass / spin
        # Every case has every load, most of them zero, so that all share one compiled program.
        kept = list(dict.fromkeys([*probes, *nodes, *at_own]))
        for chosen in [None] * bool(own) + nodes:
            loads = [Unbalance(node=node, magnitude=size * (node == chosen)) for node in nodes]
            for node, part in zip(at_own, (parts[index] for index in own), strict=True):
                loads.append(part.changed(node=node, at=None, rotor=None, magnitude=part.magnitude * (chosen is None)))
            found = jax.device_get(harmonic_response(model, loads, grid, nodes=kept))
            title = "the model's unbalance" if chosen is None else f"{1e6 * size:.4g} g·mm at node {chosen}"
            watched = dict.fromkeys([*probes, *(at_own if chosen is None else [chosen])])
            yield Case(title, grid, {node: np.nan_to_num(found.orbit(node).semi_major) for node in watched})


def _speeds(speeds: np.ndarray, lines: Sequence[Crossings]) -> np.ndarray:
    grid = [np.linspace(speeds[0], speeds[-1], POINTS)]
    for found in (line.found for line in lines):
        widths = np.maximum(abs(np.asarray(found.damping_ratio)), LEAST_DAMPING)
        grid.append((np.asarray(found.speeds)[:, None] * (1 + widths[:, None] * AROUND[None])).ravel())
    every = np.unique(np.concatenate(grid))
    every = every[(every >= speeds[0]) & (every <= speeds[-1]) & (every > 0)]
    # Between speeds that all but coincide, round-off would make peaks.
    return every[np.diff(every, prepend=0) > 1e-6 * every]


def readings(cases: Sequence[Case]) -> list[Reading]:
    """Of every probe in every case, by rising speed."""
    return sorted(
        Reading(peak, index, node)
        for index, case in enumerate(cases)
        for node, amplitudes in case.amplitudes.items()
        for peak in peaks(case.speeds, amplitudes)
    )
