"""The unbalance responses of a design review: where the unbalances go, and what is read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.axis import Axis, radial_bearings, semi_major, shaft_axes
from rotorjax.analyses.common.mass import node_masses, overhang_mass
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.response.base import reactions
from rotorjax.analyses.response.harmonic import harmonic_response
from rotorjax.analyses.stability.survey import Crossings
from rotorjax.model.model import Model, layout_of, own_parts
from rotorjax.model.probes import Place, Probe, Relative, nodes_read
from rotorjax.parts.loads.unbalance import Unbalance
from rotorjax.review.margins import Peak, peaks
from rotorjax.review.places import Gap, bearing_places, sees_rotor
from rotorjax.review.rules import Rules

POINTS = 400
# Further speeds about each critical speed, in units of its damping ratio. None is at the resonance itself.
AROUND, LEAST_DAMPING = np.sinh(np.linspace(-2.5, 2.5, 60)), 2e-4
# A lobe of a mode gets an unbalance from this share of its largest motion on: between the bearings, and beyond them.
IN_SPAN, OVERHUNG = 0.3, 0.5
# Places this close, as a share of the rotor's length, make the same case.
ALIKE = 0.08


class UnbalanceLayout(NamedTuple):
    kind: str  # "stated" for the model's own, or "span", "couple" or "overhang"
    rotor: int
    loads: list[Unbalance]


class Case(NamedTuple):
    """Arrays over the speeds, zero to peak."""

    plan: UnbalanceLayout
    variant: str  # of the bearings, or empty for the model as it is
    speeds: np.ndarray
    amplitudes: dict[int | Relative, np.ndarray]  # the semi-major axis of the orbit, at the bearings and the unbalances
    probes: dict[Place, np.ndarray]  # complex, with a lead. At a bearing, it is the major axis with the phase of x
    forces: dict[int, np.ndarray]  # a bearing's index -> the largest over a turn
    gaps: dict[Gap, np.ndarray]  # the semi-major axis there


class Reading(NamedTuple):
    peak: Peak
    case: int
    place: int | Relative


def plans(model: Model, modes: Campbell, highest: float, rules: Rules) -> Iterator[UnbalanceLayout]:
    """For each rotor: its own unbalances, and those that suit each of the `modes` that the `highest` speed reaches."""
    layout, parts, masses = layout_of(model), own_parts(model), np.asarray(node_masses(model))
    shafts, lateral = shaft_axes(model), np.flatnonzero(modes.kind[0] == "lateral")
    for rotor, axis in shafts.items():
        if not (spin := abs(float(modes._spins[0, rotor]))) or masses[axis.nodes].sum() <= 0:
            continue
        own = [i for i in layout.of_kind(Unbalance) if layout.node_rotors[layout.node_of(i)] == rotor]
        if own:
            yield UnbalanceLayout(
                "stated",
                rotor,
                [parts[i].changed(node=model.nodes[layout.node_of(i)], at=None, rotor=None) for i in own],
            )
        sizes = np.array(
            [
                [semi_major(each.lateral(modes.shapes[0, mode])).max() for mode in lateral]
                for each in (axis, *shafts.values())
            ]
        )
        rising = sorted(lateral[sizes[0] >= IN_SPAN * sizes.max(0)], key=lambda mode: modes.frequency[0, mode]) or list(
            lateral
        )
        near = sum(modes.frequency[0, mode] < 1.25 * spin * highest / modes.speeds[0] for mode in rising)
        weights, seen = _weights(model, axis, masses, rotor), list[np.ndarray]()
        for mode in rising[: max(near, 1)]:
            for kind, shares in _placed(axis, axis.widest(modes.shapes[0, mode]), weights):
                places = axis.along[list(shares)] / (np.ptp(axis.along) or 1.0)
                if not any(len(each) == len(places) and abs(each - places).max() < ALIKE for each in seen):
                    seen.append(places)
                    size = rules.eccentricity(spin)
                    yield UnbalanceLayout(
                        kind,
                        rotor,
                        [
                            Unbalance(node=model.nodes[axis.nodes[at]], magnitude=size * abs(x), phase=np.pi * (x < 0))
                            for at, x in shares.items()
                        ],
                    )


class _Weights(NamedTuple):
    """The masses that size a rotor's unbalances. Places count along its axis."""

    journals: np.ndarray  # their places, or else those of the rotor's ends
    journal_loads: np.ndarray  # as masses
    overhangs: list[tuple[np.ndarray, float]]  # the places beyond an outer bearing, and all the mass there


def _weights(model: Model, axis: Axis, masses: np.ndarray, rotor: int) -> _Weights:
    """What stands beside the axis counts in the journals' loads, but not in an overhang."""
    held = np.flatnonzero(np.isin(axis.nodes, list(radial_bearings(model).values())))
    journals = held if len(held) > 1 else np.array([0, len(axis.nodes) - 1])
    first, last = journals[[0, -1]]
    overhangs = [
        (beyond, float(overhang_mass(model, int(axis.nodes[bearing]), tuple(axis.nodes[beyond].tolist()))))
        for bearing, beyond in ((first, np.arange(first)), (last, np.arange(last + 1, len(axis.nodes))))
        if len(beyond)
    ]
    on_axis = masses[axis.nodes] * masses[layout_of(model).node_rotors == rotor].sum() / masses[axis.nodes].sum()
    return _Weights(journals, _lever_shares(axis.along, journals) @ on_axis, overhangs)


def _lever_shares(along: np.ndarray, journals: np.ndarray) -> np.ndarray:
    """Returns each journal's share of each node's weight, (journals, nodes), with each span simply supported.

    On two journals that is exact. On more, an overhang is put on its nearest journal, since the lever of two that
    stand close together would multiply it.
    """
    distances = abs(along - along[0])
    if len(journals) > 2:
        return np.array([np.interp(distances, distances[journals], unit) for unit in np.eye(len(journals))])
    far = (distances - distances[journals[0]]) / (np.ptp(distances[journals]) or 1.0)
    return np.array([1 - far, far])


def _placed(axis: Axis, curve: np.ndarray, weights: _Weights) -> Iterator[tuple[str, dict[int, float]]]:
    """Places along the axis -> the mass whose residual unbalance goes there, negative if it is opposed."""
    journals, loads, overhangs = weights
    inside, sizes = np.arange(journals[0], journals[-1] + 1), abs(curve) / (abs(curve).max() or 1.0)
    lobes = np.split(inside, np.flatnonzero(np.diff(curve[inside] < 0)) + 1)
    tops = [int(top) for top in (lobe[sizes[lobe].argmax()] for lobe in lobes) if sizes[top] >= IN_SPAN]
    if len(tops) == 1:
        spans = np.flatnonzero((journals[:-1] <= tops[0]) & (tops[0] <= journals[1:]))
        yield "span", {tops[0]: (loads[spans] + loads[spans + 1]).max()}
    elif tops:
        nearest = {top: abs(axis.along[journals] - axis.along[top]).argmin() for top in tops}
        yield "couple", {top: np.sign(curve[top] * curve[tops[0]]) * abs(loads[nearest[top]]) for top in tops}
    for beyond, mass in overhangs:
        if sizes[beyond].max() >= OVERHUNG and mass > 0:
            yield "overhang", {int(beyond[sizes[beyond].argmax()]): mass}


def solved(model: Model, plan: UnbalanceLayout, variant: str, speeds: np.ndarray, gaps: Sequence[Gap]) -> Case:
    layout, journals = layout_of(model), bearing_places(model, plan.rotor)
    names = [probe.name for probe in layout.of_kind(Probe).values() if sees_rotor(model, probe.name, plan.rotor)]
    gaps = [gap for gap in gaps if sees_rotor(model, gap.place, plan.rotor)]
    # An unbalance on a journal is read as that journal is.
    loaded = (layout.node_index(load.node) for load in plan.loads)
    on_journals = {nodes_read(layout, journal)[0] for journal in journals.values()}
    watched = [*journals.values(), *(model.nodes[node] for node in loaded if node not in on_journals)]

    places = [*watched, *names, *(gap.place for gap in gaps)]
    response = harmonic_response(model, plan.loads, speeds, nodes=places, check_stability=False)
    forces, response = jax.device_get((reactions(response, tuple(journals)), response))
    amplitudes = {place: np.nan_to_num(response.orbit(place).semi_major) for place in watched}
    probes: dict[Place, np.ndarray] = {name: response.probe(name) for name in names} or {
        place: amplitudes[place] * np.exp(1j * np.angle(response.probe(place)))
        for place in journals.values() or watched
    }
    return Case(
        plan,
        variant,
        speeds,
        amplitudes,
        {place: response._as_leads(reading) for place, reading in probes.items()},
        {index: semi_major(force[:, :2]) for index, force in zip(journals, forces, strict=True)},
        {gap: response.orbit(gap.place).semi_major for gap in gaps},
    )


def response_speeds(speeds: np.ndarray, marks: Sequence[float], lines: Sequence[Crossings]) -> np.ndarray:
    """Over the range of `speeds`, with the `marks` among them, and crowded at the critical speeds."""
    grid = [np.linspace(speeds[0], speeds[-1], POINTS), np.array(marks)]
    for found in (line.found for line in lines):
        widths = np.maximum(abs(np.asarray(found.damping_ratio)), LEAST_DAMPING)
        grid.append((np.asarray(found.speeds)[:, None] * (1 + widths[:, None] * AROUND[None])).ravel())
    every = np.unique(np.concatenate(grid))
    every = every[(every >= speeds[0]) & (every <= speeds[-1]) & (every > 0)]
    # Between speeds that all but coincide, round-off would make peaks.
    return every[np.diff(every, prepend=0) > 1e-6 * every]


def readings(cases: Sequence[Case]) -> list[Reading]:
    """At the bearings and the unbalances of every case, by rising speed."""
    unsorted = (
        Reading(peak, index, place)
        for index, case in enumerate(cases)
        for place, amplitudes in case.amplitudes.items()
        for peak in peaks(case.speeds, amplitudes)
    )
    return sorted(unsorted, key=lambda reading: reading.peak)
