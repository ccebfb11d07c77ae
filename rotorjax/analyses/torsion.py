"""A train's torsional modes beside what excites them, and the torques that its loads cause."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np

from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.response import harmonic
from rotorjax.analyses.response.base import kept_nodes
from rotorjax.analyses.response.orbits import with_orbits
from rotorjax.analyses.response.orders import following_speed
from rotorjax.analyses.response.solves import Excitation
from rotorjax.analyses.response.transient import solve_transient
from rotorjax.analyses.stress.torques import Torque, torques
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.loads.roles import Contact, Item, Oscillation, TimedLoad
from rotorjax.errors import InputError, warn
from rotorjax.linalg.eigen.jobs import TOLERANCE
from rotorjax.model.model import Model, layout_of
from rotorjax.units.shown import shown

MARGIN, ORDERS = 0.10, (1.0, 2.0)
SPEEDS, MOST_MODES = 5, 96
# The speeds of a response run this far beyond the operating range, and crowd about each resonance.
REACH, POINTS, AROUND, LEAST_DAMPING = 1.2, 300, np.linspace(-3, 3, 60), 1e-4


class ExcitationLine(NamedTuple):
    """An excitation, as its frequency at each speed."""

    name: str
    frequencies: np.ndarray
    is_level: bool = False


class Nearest(NamedTuple):
    """The excitation that comes closest to a mode in the operating range."""

    frequency: float
    excitation: str
    speed: float
    margin: float  # a share of the excitation's frequency


class Torques(NamedTuple):
    title: str
    along: np.ndarray  # the speeds, or the times
    parts: dict[str, Torque]
    speeds: np.ndarray | None = None  # over the times, as the leading rotor has them


class Interference(NamedTuple):
    model: Model
    diagram: Campbell  # over the operating range
    margin: float  # that is asked for
    lines: list[ExcitationLine]
    nearest: list[Nearest]

    @property
    def speeds(self) -> np.ndarray:
        return np.asarray(self.diagram.speeds)

    def twists(self) -> np.ndarray:
        """(modes, nodes) at the top speed: each twist over its rotor's speed, which has no jump at a rigid gear."""
        layout, diagram = layout_of(self.model), self.diagram
        spins = np.append(speeds_of_rotors(self.model, self.speeds[-1:])[0], 0.0)[layout.node_rotors]
        order = np.argsort(diagram.frequency[-1])[: len(self.nearest)]
        found = np.asarray(diagram.shapes[-1, order, :, 5]) / np.where(spins == 0, np.inf, spins)[None]
        return np.asarray((found / np.take_along_axis(found, abs(found).argmax(1)[:, None], 1)).real)


def interference(
    model: Model,
    operating: tuple[float, float],
    orders: Sequence[float] = ORDERS,
    line_frequency: float | None = None,
    margin: float = MARGIN,
    modes: int = 3,
) -> Interference:
    """It takes more `modes` until they pass the highest excitation."""
    speeds, names = np.linspace(*operating, SPEEDS), layout_of(model).rotor_names
    spins = abs(np.asarray(speeds_of_rotors(model, speeds)))
    wanted = [(rotor, order) for rotor in range(len(names)) for order in orders]
    wanted += [(group.order.rotor, float(group.order.multiple)) for group in following_speed(model)]
    lines = [
        ExcitationLine(_named(model, *each), each[1] * spins[:, each[0]])
        for each in dict.fromkeys(wanted)
        if spins[:, each[0]].any()
    ]
    if line_frequency is not None:
        lines += [ExcitationLine(f"{order:g}× line", np.full(SPEEDS, order * line_frequency), True) for order in ORDERS]
    lines += [ExcitationLine(name, np.full(SPEEDS, frequency), True) for name, frequency, _ in _at_own_frequency(model)]
    highest = (1 + margin) * max(each.frequencies.max() for each in lines)
    while True:
        sweep = Sweep(model, speeds, modes, kind="torsional")
        outcome = jax.device_get(sweep(speeds, TOLERANCE, complete=True))
        diagram = outcome.diagram.in_frame("fixed")
        if not (diagram.frequency.max(1) < highest).any():
            break
        if modes >= MOST_MODES:
            top = f"{highest / shown('frequency').size:.5g} {shown('frequency').label}"
            raise InputError("orders", f"reach {top}, below which lie more than {modes} torsional modes; lower them")
        modes *= 2
    sweep.warn(outcome, diagram.frequency < highest)
    curves = [each for each in np.sort(diagram.frequency, axis=1).T if np.isfinite(each[-1])]
    return Interference(
        model,
        diagram,
        margin,
        lines,
        [min((_nearest(speeds, x, line) for line in lines), key=lambda x: x.margin) for x in curves],
    )


def steady_torques(found: Interference) -> list[Torques]:
    """For each frequency among the model's own harmonic loads."""
    model, responses = found.model, []
    top, (roots, ratios) = (
        found.speeds[-1],
        (np.asarray(x[-1]) for x in (found.diagram.frequency, found.diagram.damping_ratio)),
    )
    for (rotor, order, _), loading in following_speed(model):
        resonant = top * roots / (order * abs(found.diagram._spins[-1, rotor]))
        near = resonant[:, None] * (1 + np.maximum(ratios, LEAST_DAMPING)[:, None] * AROUND[None])
        speeds = np.unique(
            np.r_[
                np.linspace(0.05, REACH, POINTS) * top, found.speeds, near[(near > 0.05 * top) & (near < REACH * top)]
            ]
        )
        response = harmonic.respond(model, loading, speeds, kept_nodes(model, None))
        responses.append(Torques(_named(model, rotor, order), speeds, jax.device_get(torques(response))))
    for name, frequency, loading in _at_own_frequency(model):
        steady = Excitation(found.speeds, np.full(SPEEDS, frequency), np.float64(0), rotor=layout_of(model).lead)
        response = harmonic.solve_harmonic(
            model, [(loading, with_orbits(model, loading, steady))], None, None, kept_nodes(model, None)
        )
        responses.append(Torques(name, found.speeds, jax.device_get(torques(response))))
    return responses


def _at_own_frequency(model: Model) -> Iterator[tuple[str, float, Loading]]:
    """The model's loads whose frequency is one number, such as a converter's ripple, with a name for each frequency."""
    loading, groups = Loading.own(model, Oscillation), dict[float, list[Item]]()
    for item in loading.items:
        if item.load.frequency is not None and item.load.duration is None:
            groups.setdefault(float(loading.values[item.load.frequency]), []).append(item)
    label, size = shown("frequency")
    for frequency, items in groups.items():
        if frequency:
            yield f"{frequency / size:.5g} {label}", frequency, loading.only(items)


def transient_torques(model: Model, times: np.ndarray, speed: float) -> Torques:
    """With a torque that depends on the speed, the train starts from rest. Else it runs at this speed."""
    layout, loading = layout_of(model), Loading.own(model, TimedLoad)
    if not loading.items:
        raise InputError("load", "the model has none for a torsional transient; add a torque curve or a short circuit")
    starts = any(item.load.sets_speed for item in loading.items)
    found = solve_transient(model, loading, times, 0.0 if starts else speed, kept_nodes(model, None), None, None)
    node = model.nodes[int((layout.node_rotors == layout.lead).argmax())]
    hand = np.sign(np.asarray(speeds_of_rotors(model, np.ones(1)))[0, layout.lead])
    rates = hand * np.asarray(found._spins[:, layout.lead] + found.velocity(node)[:, 5])
    if rates[len(rates) // 2 :].mean() < 0:
        warn("the train runs backwards, since the torque against it exceeds the driver's; a real one would stall")
    has_fault = any(not isinstance(item.load, Contact) for item in loading.items)
    title = "a start" + " with a fault" * has_fault if starts else "a fault"
    return Torques(title, times, jax.device_get(torques(found)), rates)


def _named(model: Model, rotor: int, order: float) -> str:
    names = layout_of(model).rotor_names
    return f"{order:g}× {names[rotor] if len(names) > 1 else 'speed'}"


def _nearest(speeds: np.ndarray, curve: np.ndarray, line: ExcitationLine) -> Nearest:
    gaps = np.nan_to_num(curve / line.frequencies - 1, nan=np.inf)
    if len(crossed := np.flatnonzero((gaps[1:] * gaps[:-1] < 0) & np.isfinite(gaps[1:] + gaps[:-1]))):
        cell = np.s_[crossed[0] : crossed[0] + 2]
        above = (curve - line.frequencies)[cell]
        share = above[0] / (above[0] - above[1])
        frequency, speed = (float(np.interp(share, [0, 1], each[cell])) for each in (curve, speeds))
        return Nearest(frequency, line.name, speed, 0.0)
    row = int(abs(gaps).argmin())
    return Nearest(float(curve[row]), line.name, float(speeds[row]), float(abs(gaps[row])))
