"""A response as tables, as a picture, and as a record for JSON."""

from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from rotorjax.analyses.modes.whirl import direction
from rotorjax.analyses.response.base import busiest_node, holding_parts, reactions
from rotorjax.analyses.response.harmonic import HarmonicResponse
from rotorjax.analyses.response.static import StaticResponse
from rotorjax.analyses.response.transient import TransientResponse
from rotorjax.assembly.symmetry import unround_rotors
from rotorjax.cli.display import peak_rows, print_table, shown_rows
from rotorjax.formats.results import FROZEN, frozen_record, plain
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.model import layout_of
from rotorjax.speed_units import SPEED_UNITS

# Each reaction adds to the program that is compiled, and a deck can have thousands of springs.
MOST_REACTIONS = 24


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
    listed, watched = output.nodes or physical, output.nodes or [busiest_node(found)]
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
        shown = tuple((parts := holding_parts(layout))[:MOST_REACTIONS])
        labels = [layout.labels[part] for part in shown]
        forces = dict(zip(labels, jax.device_get(reactions(found, shown)), strict=True))
        record = {"speeds": [float(found.speed)], "reactions": {label: plain(each) for label, each in forces.items()}}
        if not output.json:
            _print_static(found, listed, forces, len(parts), bool(output.length))
            if found.speed and (found._form.periodic or unround_rotors(layout)):
                print("The rotor is unsymmetric, so these are means over a turn; `rotorjax periodic` gives the rest.")
    elif isinstance(found, HarmonicResponse):
        record = {"speeds": plain(found.speeds), "frequencies": plain(found.frequencies), "amplitude": "zero to peak"}
        for node in () if output.json else watched:
            _print_harmonic(found, node, output)
        record |= frozen_record(found.azimuths)
        if found.azimuths is not None and not output.json:
            print(FROZEN)
    else:
        record = {key: plain(getattr(found, key)[output.rows]) for key in ("times", "speeds")}
        record["diverged_at"] = plain(found.diverged_at)
        if not output.json:
            _print_transient(found, watched, output)
    if output.json:
        numbers = [found.nodes[found._place(node)] for node in listed]
        record["displacement"] = {str(node): plain(np.atleast_2d(found.at(node))[output.rows]) for node in numbers}
    return record


def _axial(found: Any, node: int | str) -> np.ndarray:
    return np.asarray(found.at(node))[..., :3] @ found._axes(found._place(node))[2]


def _figures(values: Any) -> list[str]:
    return [f"{value + 0.0:.4e}" for value in values]


def _print_static(found: StaticResponse, nodes: Any, reactions: dict[str, np.ndarray], parts: int, si: bool) -> None:
    print_table(
        "Displacements" + " in m and rad" * si,
        ["node", *FREEDOMS],
        ([str(node), *_figures(np.asarray(found.at(node)))] for node in nodes),
    )
    header = ["part", "fx", "fy", "fz", "mx", "my", "mz"]
    print_table(
        "Reactions on the nodes" + " in N and N m" * si,
        header,
        ([label, *_figures(each)] for label, each in reactions.items()),
    )
    if parts > len(reactions):
        print(f"These are the first {len(reactions)} of {parts} parts; `reaction` in Python gives any.")


def _print_harmonic(found: HarmonicResponse, node: int | str, output: Output) -> None:
    x, y, orbit = (
        np.asarray(found.probe(node)),
        np.asarray(found.probe(node, np.pi / 2)),
        jax.device_get(found.orbit(node)),
    )
    major, z = orbit.semi_major, _axial(found, node)
    motions = {"x": x, "y": y} | ({"z": z} if abs(z).max() > 1e-9 * major.max() else {})
    peaks, frozen = peak_rows(np.hypot(major, abs(z))), [] if found.azimuths is None else [np.degrees(found.azimuths)]
    rows = [
        [
            f"{found.speeds[row] / SPEED_UNITS[output.unit]:.6g}",
            *(f"{each[row]:.6g}" for each in frozen),
            f"{found.frequencies[row] / SPEED_UNITS['Hz']:.5g}",
            *(
                text
                for each in motions.values()
                for text in (f"{abs(each[row]):.4e}", f"{np.degrees(np.angle(each[row])):.1f}")
            ),
            *_figures([major[row], orbit.semi_minor[row]]),
            str(direction(orbit.whirl[row])),
            "peak" * (row in peaks),
        ]
        for row in np.union1d(shown_rows(len(major)), peaks)
    ]
    header = [
        output.unit,
        *["azimuth"] * len(frozen),
        "Hz",
        *(title for axis in motions for title in (axis, "phase")),
        "semi-major",
        "semi-minor",
        "whirl",
        "",
    ]
    print_table(
        f"Node {node}: displacements{f' in {output.length}' * bool(output.length)}, zero to peak; phases in degrees",
        header,
        rows,
    )


def _print_transient(found: TransientResponse, nodes: Any, output: Output) -> None:
    rows = []
    for node in nodes:
        x, y = np.asarray(found.probe(node)), np.asarray(found.probe(node, np.pi / 2))
        row = int(np.nan_to_num(np.hypot(x, y)).argmax())
        when = f"{found.times[row]:.6g}", f"{found.speeds[row] / SPEED_UNITS[output.unit]:.6g}"
        rows.append(
            [str(node), *_figures([np.ptp(x), np.ptp(y), np.ptp(_axial(found, node)), np.hypot(x, y)[row]]), *when]
        )
    header = ["node", "x, peak to peak", "y, peak to peak", "z, peak to peak", "largest radius", "at s", output.unit]
    print_table(f"Displacements{f' in {output.length}' * bool(output.length)}", header, rows)
