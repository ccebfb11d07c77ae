"""A response as tables, as a picture, and as a record for JSON."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.analyses.common.places import described, distances, probes_of
from rotorjax.analyses.control import coil_currents
from rotorjax.analyses.modes.whirl import direction
from rotorjax.analyses.response.base import Response, busiest_node, holding_parts, probe_readings, reactions, readings
from rotorjax.analyses.response.harmonic import HarmonicResponse
from rotorjax.analyses.response.settling import Settling
from rotorjax.analyses.response.static import StaticResponse
from rotorjax.analyses.response.transient import TransientResponse
from rotorjax.assembly.coefficients.computed import ControlLoop
from rotorjax.assembly.symmetry import unround_rotors
from rotorjax.cli.display import peak_rows, print_table, shown_rows
from rotorjax.formats.results import FROZEN, frozen_record, plain
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import layout_of
from rotorjax.model.probes import with_reference
from rotorjax.units.shown import Shown, in_unit, shown, shown_swing
from rotorjax.units.speeds import SPEED_UNITS

# Each reaction adds to the program that is compiled, and a deck can have thousands of springs.
MOST_REACTIONS = 24
UNSETTLED = {
    "dying away": "The motion has not settled: {} of it is still dying away. Run for longer.",
    "growing": "The motion has not settled: {} of it does not repeat with the loads, and grows. Check the stability.",
    "not repeating": (
        "The motion has not settled: {} of it does not repeat with the rotor or a periodic load. That may be a start "
        "that is hardly damped, a whirl that sustains itself, or a load that is given over time."
    ),
    "too short": "The run is too short to tell a settled orbit from the start. That takes at least four turns.",
    "speed changes": "The speed changes, so there is no settled orbit. The start may last into the following rows.",
    "diverged": "The run diverged, so there is no settled orbit.",
}


class Output(NamedTuple):
    file: Path
    unit: str
    nodes: Any  # those to report, or None
    plot: Path | None
    kind: str | None
    json: bool
    length: str = "m"  # empty for a deck, which has its own
    rows: Any = slice(None)  # the times to report


def show_response(found: Any, output: Output) -> dict[str, Any]:
    """JSON has every node unless told, and the tables have the one that moves most."""
    found = jax.device_get(found)
    layout = layout_of(found._model)
    physical = [node for node in found.nodes if layout.physical[layout.node_index(node)]]
    listed, watched = output.nodes or physical, output.nodes or probes_of(found._model) or [busiest_node(found)]
    if output.plot is not None:
        found.plot(
            output.plot,
            kind=output.kind,
            node=watched[0],
            unit=output.unit,
            title=output.file.name,
            length=output.length,
        )
    record: dict[str, Any] = {}
    if isinstance(found, StaticResponse):
        record = {
            "speeds": [float(found.speed)],
            "reactions": {label: plain(x) for label, x in _reactions(found).items()},
        }
        if not output.json:
            _print_static(found, listed)
            print_reactions(found)
            if found.speed and (found._form.periodic or unround_rotors(layout)):
                print("The rotor is unsymmetric, so these are means over a turn; `rotorjax periodic` gives the rest.")
    elif isinstance(found, HarmonicResponse):
        record = {"speeds": plain(found.speeds), "frequencies": plain(found.frequencies), "amplitude": "zero to peak"}
        for node in () if output.json else watched:
            _print_harmonic(found, node, output)
        record |= frozen_record(found.azimuths) | _currents(found, output)
        if found.azimuths is not None and not output.json:
            print(FROZEN)
    else:
        record = {key: plain(getattr(found, key)[output.rows]) for key in ("times", "speeds")}
        record |= {"diverged_at": plain(found.diverged_at)} | _currents(found, output)
        if output.json:
            record["settling"] = {str(node): _settling_record(found.settling(node)) for node in watched}
        else:
            _print_transient(found, watched, output)
    if output.json:
        numbers = [found.nodes[found._place(node)] for node in listed]
        record["displacement"] = {str(node): plain(np.atleast_2d(found.at(node))[output.rows]) for node in numbers}
        if probes := probe_readings(found):
            record["probes"] = {name: plain(np.atleast_1d(values)[output.rows]) for name, values in probes.items()}
    return record


def _currents(found: Response, output: Output) -> dict[str, object]:
    """Of the magnetic bearings whose nodes were kept. Unless JSON is wanted, it prints their largest."""
    layout, currents = layout_of(found._model), {}
    for index in layout.of_kind(ControlLoop):
        if {layout.node_numbers[node] for node in (layout.node_of(index), *layout.nodes_of(index, "to"))} <= set(
            found.nodes
        ):
            currents[layout.labels[index]] = np.asarray(coil_currents(found, layout.labels[index]))
    if currents and not output.json:
        rows = ([label, *(f"{x:.4g}" for x in abs(each).max(0))] for label, each in currents.items())
        print_table("Largest control currents in A, zero to peak", ["bearing", "x", "y"], rows)
    return {"currents": {label: plain(each) for label, each in currents.items()}} if currents else {}


def _figures(values: Iterable[float], unit: Shown) -> list[str]:
    return [f"{value / unit.size + 0.0:.5g}" for value in values]


def _six(values: np.ndarray, first: Shown, second: Shown) -> list[str]:
    return [*_figures(values[:3], first), *_figures(values[3:], second)]


def _reactions(found: Response) -> dict[str, np.ndarray]:
    layout = layout_of(found._model)
    first = tuple(holding_parts(layout)[:MOST_REACTIONS])
    return dict(zip([layout.labels[part] for part in first], jax.device_get(reactions(found, first)), strict=True))


def _print_static(found: StaticResponse, nodes: Sequence[int | str]) -> None:
    moves, length = (shown("vibration"), shown("slope")), shown("m")
    layout, along = layout_of(found._model), distances(found._model)
    positions = [along.get(layout.node_index(node)) for node in nodes]
    names = [with_reference(layout, node, str(node)) for node in nodes]
    print_table(
        "Displacements" + in_unit(moves[0].label and f"{moves[0].label} and {moves[1].label}"),
        ["node", f"at{in_unit(length.label, ' ({})')}", *FREEDOMS],
        (
            [name, "" if at is None else f"{at / length.size:.6g}", *_six(np.asarray(found.at(node)), *moves)]
            for node, name, at in zip(nodes, names, positions, strict=True)
        ),
    )
    if probes := probe_readings(found):
        rows = ([described(found._model, name), *_figures([float(value)], moves[0])] for name, value in probes.items())
        print_table(f"Probes{in_unit(moves[0].label)}", ["probe", "reading"], rows)


def print_reactions(found: Response) -> None:
    forces, reactions, parts = (
        (shown("N"), shown("N*m")),
        _reactions(found),
        len(holding_parts(layout_of(found._model))),
    )
    print_table(
        "Reactions on the nodes" + in_unit(forces[0].label and f"{forces[0].label} and {forces[1].label}"),
        ["part", "fx", "fy", "fz", "mx", "my", "mz"],
        ([label, *_six(each, *forces)] for label, each in reactions.items()),
    )
    if parts > len(reactions):
        print(f"These are the first {len(reactions)} of {parts} parts; `reaction` in Python gives any.")


def _print_harmonic(found: HarmonicResponse, node: int | str, output: Output) -> None:
    orbit, z, (swing, size), rate = (
        jax.device_get(found.orbit(node)),
        np.asarray(found._axial(node)),
        shown_swing(),
        shown("frequency"),
    )
    major = orbit.semi_major
    motions = readings(found, node) | ({"z": z} if abs(z).max() > 1e-9 * major.max() else {})
    peaks = peak_rows(np.hypot(major, abs(z)))
    rows = np.union1d(shown_rows(len(major)), peaks)
    columns = [(output.unit, [f"{each / SPEED_UNITS[output.unit]:.6g}" for each in found.speeds[rows]])]
    if found.azimuths is not None:
        columns.append(("azimuth", [f"{each:.6g}" for each in np.degrees(found.azimuths[rows])]))
    columns.append((rate.label, _figures(found.frequencies[rows], rate)))
    for name, each in motions.items():
        phases = [f"{phase:.1f}" for phase in np.degrees(np.angle(found._as_leads(each)[rows]))]
        columns += [(name, _figures(abs(each[rows]), size)), ("phase", phases)]
    columns += [("major axis", _figures(major[rows], size)), ("minor axis", _figures(orbit.semi_minor[rows], size))]
    columns += [("whirl", list(direction(orbit.whirl[rows]))), ("", ["peak" * (row in peaks) for row in rows])]
    header, cells = zip(*columns, strict=True)
    title = f"{described(found._model, node)}: displacements{in_unit(size.label)}, {swing}; phase leads in degrees"
    print_table(title, header, zip(*cells, strict=True))


def _print_transient(found: TransientResponse, nodes: Sequence[int | str], output: Output) -> None:
    rows, size = [], shown("vibration")
    for node in nodes:
        _print_settling(found.settling(node), described(found._model, node), output.unit)
        radii = np.hypot(*found._lateral(node))
        row = int(np.nan_to_num(radii).argmax())
        when = f"{found.times[row]:.6g}", f"{found.speeds[row] / SPEED_UNITS[output.unit]:.6g}"
        rows.append([described(found._model, node), *_figures([radii[row]], size), *when])
    title = f"Over the whole run, with its start and any sag{in_unit(size.label, ', in {}')}"
    print_table(title, ["", "largest radius", "at s", output.unit], rows)


def _print_settling(settling: Settling, place: str, unit: str) -> None:
    def span(ends: Iterable[float]) -> str:
        return " to ".join(dict.fromkeys(f"{end:.6g}" for end in ends))

    size, stretches = shown("vibration"), settling.stretches
    swings = np.array([list(stretch.peak_to_peak.values()) for stretch in stretches])
    notes = dict.fromkeys(peak_rows(swings.max(1)).tolist(), "peak") | {0: "with the start"}
    if np.isfinite(settling.remainder):
        notes[len(stretches) - 1] = "settled" if settling.state == "settled" else "not settled"
    print_table(
        f"{place}: displacements{in_unit(size.label)}, peak to peak",
        ["s", unit, *stretches[0].peak_to_peak, ""],
        (
            [span(times), span(np.divide(speeds, SPEED_UNITS[unit])), *_figures(swings[row], size), notes.get(row, "")]
            for row, (times, speeds, _) in enumerate(stretches)
        ),
    )
    if settling.state != "settled":
        remainder = f"{settling.remainder / size.size:.3g} {size.label}".rstrip()
        print(UNSETTLED[settling.state].format(remainder) + "\n")


def _settling_record(settling: Settling) -> dict[str, object]:
    stretches = [
        {"times": times, "speeds": speeds, "peak_to_peak": {name: plain(swing) for name, swing in swings.items()}}
        for times, speeds, swings in settling.stretches
    ]
    return {"state": settling.state, "remainder": plain(settling.remainder), "stretches": stretches}
