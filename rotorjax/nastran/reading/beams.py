"""CBAR, CBEAM, CROD, CONROD and CTUBE, with their MAT1."""

from typing import Any

import numpy as np

from rotorjax.model.axes import axes_along
from rotorjax.model.part import Named
from rotorjax.nastran.reading.beam_results import bar_recovery, rod_recovery
from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.geometry import GridPoint, is_skew
from rotorjax.nastran.reading.materials import material as read_material
from rotorjax.nastran.reading.sections import read_section, tube
from rotorjax.parts.structure.beam import Beam

PROPERTIES = {"CBAR": "PBAR PBARL", "CBEAM": "PBEAM PBEAML", "CROD": "PROD", "CTUBE": "PTUBE"}
# Their fields stand where those of the elements do.
DEFAULTS = {"CBAR": "BAROR", "CBEAM": "BEAMOR"}


class LineElements:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder

    def rod(self, card: Card) -> None:
        grid, own = self.builder.geometry.grid, card.name == "CONROD"
        section, start = (card, 3) if own else (self._property(card), 1)
        ends = grid(card, 2 - own, "G1"), grid(card, 3 - own, "G2")
        if np.array_equal(ends[0].position, ends[1].position):
            raise card.error("has no length: its grids are at one place")
        card.ends_at(8 if own else 4)
        area, torsion, radius, added = tube(section) if card.name == "CTUBE" else section.reals(start + 1, "A J C NSM")
        beam = self._add(card, section, start, ends, area=area, torsion_constant=torsion, added_mass=added)
        axes = np.roll(axes_along(ends[1].position - ends[0].position), 1, axis=0)
        self.builder.recoveries.append(rod_recovery(card, beam, axes, ends, area, torsion, radius))

    def bar(self, card: Card) -> None:
        builder, card = self.builder, self._with_defaults(card)
        properties = self._property(card)
        grids = builder.geometry.grid(card, 2, "GA"), builder.geometry.grid(card, 3, "GB")
        offsets = np.reshape(card.reals(10, "W1A W2A W3A W1B W2B W3B"), (2, 3))
        code = card.word(
            7, "OFFT", ("GGG", "BGG") + (() if offsets.any() else ("GGO", "GOG", "GOO", "BGO", "BOG", "BOO")), "GGG"
        )
        card.refuse(16, "SA SB")
        card.ends_at(18)
        points = [grid.position + offset @ grid.axes for grid, offset in zip(grids, offsets, strict=True)]
        along, towards = points[1] - points[0], orientation(builder, card, grids[0], basic=code[0] == "B")
        if towards is None or not is_skew(along, towards):
            raise card.error("has no length, or its orientation vector is missing or lies along it")
        y, z, x = axes_along(along, towards)
        ends = []
        for side, (grid, point) in enumerate(zip(grids, points, strict=True)):
            pins = card.freedoms(8 + side, ("PA", "PB")[side], required=False)
            ends.append(builder.on_arm(card, grid, point, np.array([x, y, z]) if pins else grid.axes, pins))

        section, axes = read_section(properties), np.array([x, y, z])
        rows, factors, _ = section
        area, first, second, product, torsion, added = rows.T
        if product.any():
            if (rows[0] != rows[1]).any() or factors[0] != factors[1]:
                raise properties.error("I12 is supported only with no taper and with K1 = K2")
            moments, directions = np.linalg.eigh([[first[0], product[0]], [product[0], second[0]]])
            y, (first, second) = directions[:, 0] @ [y, z], np.tile(moments, (2, 1)).T
        # Our beam's x is the element's y, so I1, which resists a deflection along that, is about our y.
        fields = {"area": area, "second_moment_y": first, "second_moment_x": second, "torsion_constant": torsion}
        fields |= {"added_mass": added, "polar_moment": (first + second) * (card.name == "CBEAM")}
        shear = {"shear_factor_x": factors[0], "shear_factor_y": factors[1]}
        fields = {key: v if v[0] != v[1] else v[0] for key, v in fields.items()}
        beam = self._add(card, properties, 1, ends, y, **shear, **fields)
        builder.recoveries.append(bar_recovery(card, beam, axes, ends, section))

    def _with_defaults(self, card: Card) -> Card:
        fields = card.fields + [""] * (8 - len(card.fields))
        for defaults in self.builder.bulk.all(DEFAULTS[card.name])[:1]:
            for start, stop in ((1, 2), (4, 7), (7, 8)):
                if not any(fields[start:stop]):
                    fields[start:stop] = map(defaults.text, range(start, stop))
        return Card(card.name, card.line, fields)

    def _property(self, card: Card) -> Card:
        return self.builder.bulk.one(PROPERTIES[card.name], card.integer(1, "PID", card.integer(0, "EID")), card)

    def _add(self, card: Card, owner: Card, index: int, ends: Any, x_axis: Any = None, **numbers: Any) -> Named:
        builder = self.builder
        material = builder.bulk.one("MAT1", owner.integer(index, "MID"), owner)
        # With E alone, Nastran takes G as zero: nothing resists a twist, and shear is left out.
        if not material.real(2, "G", 0.0) and not (material.text(3) and not material.text(2)):
            numbers |= dict.fromkeys(("torsion_constant", "shear_factor_x", "shear_factor_y"), 0.0)
        numbers["added_mass"] = numbers["added_mass"] * builder.mass_factor
        return builder.add(
            card,
            Beam,
            nodes=[end.number for end in ends],
            material=read_material(builder, material),
            x_axis=x_axis,
            lumped=builder.parameters.real("COUPMASS", -1) <= 0,
            damping=builder.damping(material.real(7, "GE", 0.0), *ends),
            **{key: value for key, value in numbers.items() if np.any(value) or key.startswith(("area", "second"))},
        )


def orientation(builder: Builder, card: Card, grid: GridPoint, basic: bool = False) -> np.ndarray | None:
    """From fields 4 to 6: a grid to point at, or a vector along the axes of the element's first grid."""
    if card.is_integer(4) and not card.text(5) and not card.text(6):
        return builder.geometry.grid(card, 4, "G0").position - grid.position
    return card.reals(4, "X1 X2 X3") @ (np.eye(3) if basic else grid.axes) if any(card.fields[4:7]) else None
