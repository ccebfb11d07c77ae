"""The tables of what went into a review."""

from collections.abc import Iterator, Mapping, Sequence

import jax
import numpy as np

from rotorjax.analyses.coefficients import Coefficients
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.backend.mode import using_numpy
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.model.probes import Probe, reference_name
from rotorjax.parts.bodies.disk import Disk, disk_inertias
from rotorjax.parts.bodies.point_mass import PointMass
from rotorjax.plots.drawing import drawing
from rotorjax.review.calculations import Review
from rotorjax.review.html import Html, picture, table, tag
from rotorjax.review.words import label, number_text, part_text, speed_number
from rotorjax.units.shown import shown, shown_temperature
from rotorjax.units.speeds import shown_speed_unit

MOST_ROWS = 150
PAIRS = "xx", "xy", "yx", "yy"


def figures_table(
    title: str, words: Sequence[str], units: Mapping[str, str], rows: Sequence[Sequence[object]]
) -> Iterator[Html]:
    """Each row has a text for each of the `words`, and then a number for each column of `units`. NaN is left blank."""
    if rows:
        header = [*words, *(f"{name} ({label(unit)})" if unit else name for name, unit in units.items())]
        cells = (
            [
                *map(str, row[: len(words)]),
                *(
                    "" if np.isnan(x) else number_text(x, unit)
                    for x, unit in zip(np.array(row[len(words) :], float), units.values(), strict=True)
                ),
            ]
            for row in rows[:MOST_ROWS]
        )
        yield tag("h3", title + f", the first {MOST_ROWS} of {len(rows)}" * (len(rows) > MOST_ROWS))
        yield table(header, cells)


def inputs(review: Review) -> Iterator[Html]:
    model, layout = review.model, layout_of(review.model)
    values, names = (
        with_constants(np.asarray(model.numbers)),
        dict(enumerate(layout.rotor_names)) | {STATOR: "parts at rest"},
    )
    along = {
        node: at for line in layout.lines.values() for node, at in zip(line.nodes, line.positions(values), strict=True)
    }
    yield picture(
        drawing(model, length=shown("m").label), "A section to scale. Symbols mark the parts that have no geometry."
    )
    inertias = {"Mass": "kg", "Polar inertia": "kg*m^2", "Diametral inertia": "kg*m^2"}
    rows: list[Sequence[object]] = [
        [names[rotor], x.centre, x.mass, x.polar_inertia, x.diametral_inertia] for rotor, x in review.masses.items()
    ]
    yield from figures_table("Rotors", ["Rotor"], {"Centre of mass": "m"} | inertias, rows)
    sizes = dict.fromkeys(("Start", "Length", "Outer diameter", "at its end", "Bore"), "m")
    yield from figures_table("Stations", ["Rotor", "Nodes", "Material"], sizes, list(_stations(model, values, along)))

    with using_numpy():
        context, disks = Context(jax.device_get(model), Form()), layout.of_kind(Disk)
        mass, polar, diametral = disk_inertias(context, list(disks.values()))
    bodies = dict(zip(disks, zip(mass, polar, diametral.mean(1), strict=True), strict=True))
    bodies |= {index: (values[each.mass], 0.0, 0.0) for index, each in layout.of_kind(PointMass).items()}
    rows = [
        [part_text(model, i), model.nodes[layout.node_of(i)], along.get(layout.node_of(i), np.nan), *x]
        for i, x in bodies.items()
    ]
    yield from figures_table("Disks and masses", ["Part", "Node"], {"Position": "m"} | inertias, rows)
    with using_numpy():
        young, shear, _ = context.elastic_constants(list(layout.materials.values()))
    rows = [
        [name, values[each.density], *moduli]
        for (name, each), *moduli in zip(layout.materials.items(), young, shear, strict=True)
    ]
    yield from figures_table(
        "Materials", ["Name"], {"Density": "kg/m^3", "Young's modulus": "Pa", "Shear modulus": "Pa"}, rows
    )
    rows = [
        [
            each.name,
            reference_name(layout, each.name) or "absolute",
            along.get(layout.node_of(i), np.nan),
            np.degrees(values[each.angle]),
        ]
        for i, each in layout.of_kind(Probe).items()
    ]
    yield from figures_table("Probes", ["Name", "Read against"], {"Position": "m", "Degrees from x": ""}, rows)
    yield from _bearings(model, review.in_operation)


def _stations(model: Model, values: np.ndarray, along: Mapping[int, float]) -> Iterator[Sequence[object]]:
    layout = layout_of(model)
    for rotor, line in layout.lines.items():
        for index in dict.fromkeys(piece.part for piece in line.pieces):
            pieces = layout.pieces_of(index)[1]
            first, last = pieces[0].first_node, pieces[-1].first_node + pieces[-1].elements
            place, span = (
                [layout.rotor_names[rotor], f"{model.nodes[first]} to {model.nodes[last]}"],
                [along[first], along[last] - along[first]],
            )
            outlines = list(layout.parts[index].outlines(values))
            yield from (
                [*place, each.material, *span, *(2 * each.outer_edge[1][[0, -1]]), 2 * each.radii[0]]
                for each in outlines
            )
            yield from [[*place, layout.parts[index].kind, *span, *[np.nan] * 3]] * (not outlines)


def _bearings(model: Model, found: Mapping[int, Coefficients]) -> Iterator[Html]:
    terms: list[Sequence[object]] = []
    films: list[Sequence[object]] = []
    for index, each in found.items():
        for row, speed in enumerate(each.speeds):
            place, matrices = (
                [part_text(model, index) * (not row), speed_number(speed)],
                (each.stiffness[row], each.damping[row]),
            )
            # Round-off stands where symmetry makes a term zero.
            numbers = [x * (abs(x) > 1e-6 * abs(matrix).max()) for matrix in matrices for x in matrix.ravel()]
            terms += [[*place, *numbers]] * bool(np.any(numbers))
            if np.isfinite(each.power_loss[row]):
                hottest = shown_temperature(each.peak_temperature[row])[1]
                films.append(
                    [
                        *place,
                        np.hypot(*each.load[row]),
                        each.least_film[row],
                        each.peak_pressure[row],
                        each.power_loss[row],
                        hottest,
                    ]
                )
    words, units = (
        ["Part", shown_speed_unit()],
        {letter + pair: unit for letter, unit in (("k", "N/m"), ("c", "N*s/m")) for pair in PAIRS},
    )
    yield from figures_table("Bearings and seals, for a synchronous whirl", words, units, terms)
    units = {
        "Load": "N",
        "Least film": "vibration",
        "Peak pressure": "Pa",
        "Power loss": "W",
        f"Hottest pad ({shown_temperature(np.zeros(1))[0]})": "",
    }
    yield from figures_table("Oil films", words, units, films)
