"""The model under construction, as the readers of the cards see it."""

from typing import Any

import numpy as np

from rotorjax.model.axes import axes_along
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.materials import Damping, Material
from rotorjax.model.nodes import Node
from rotorjax.model.part import Named
from rotorjax.nastran.reading.bulk import Bulk, Parameters
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.geometry import Geometry, Grid
from rotorjax.nastran.reading.rotors import DeckRotor
from rotorjax.parts.links.rigid import RigidLink


class Builder:
    def __init__(
        self, bulk: Bulk, geometry: Geometry, parameters: Parameters, rotors: list[DeckRotor], hysteretic: bool
    ) -> None:
        self.hysteretic = hysteretic
        self.bulk, self.geometry, self.parameters, self.rotors = bulk, geometry, parameters, rotors
        self.parts: list[Named] = []
        # The start of an address -> the card that it came from.
        self.sources: dict[str, Card] = {}
        self.materials: dict[int, Material] = {}
        self.mass_factor = parameters.real("WTMASS", 1.0)
        self._rotor_of = {grid: rotor for rotor in rotors for grid in rotor.grids}
        self._last = max(geometry.grids, default=0)
        for grid in geometry.grids.values():
            self._node(bulk.numbered("GRID")[grid.number], grid)

    def add(self, card: Card, kind: Any, name: str | None = None, **fields: Any) -> Any:
        """The part is named after its card, such as CBAR_12."""
        name = stem = name or f"{card.name}_{card.text(0)}"
        copy = 1
        while f"{kind.section}.{name}" in self.sources:
            name = f"{stem}_{(copy := copy + 1)}"
        self.sources[f"{kind.section}.{name}"] = card
        self.parts.append(kind(name=name, **fields))
        return self.parts[-1]

    def rotor_of(self, *grids: Grid) -> DeckRotor | None:
        first, *others = (self._rotor_of.get(grid.number) for grid in grids)
        return first if all(other is first for other in others) else None

    def on_arm(self, card: Card, root: Grid, position: np.ndarray, axes: np.ndarray, free: Any = ()) -> Grid:
        """A further node that follows `root` rigidly but for its `free` freedoms, or `root` if that will do."""
        if not free and np.array_equal(position, root.position) and np.allclose(axes, root.axes, atol=1e-12):
            return root
        self._last += 1
        tip = Grid(self._last, position, axes)
        if (rotor := self.rotor_of(root)) is not None:
            self._rotor_of[tip.number] = rotor
        self._node(card, tip)
        if held := [name for name in FREEDOMS if name not in free]:
            self.add(card, RigidLink, node=root.number, to=[tip.number], freedoms=held)
        return tip

    def damping(self, loss_factor: float, *grids: Grid) -> Damping | None:
        """From an element's GE and from PARAM G. A rotor's own W3 and W4 come before the deck's."""
        rotor, beta, loss = self.rotor_of(*grids), 0.0, 0.0
        for place, (factor, name) in enumerate(((self.parameters.real("G", 0.0), "W3"), (loss_factor, "W4"))):
            frequency = (rotor and rotor.frequencies[place]) or self.parameters.real(name, 0.0)
            if frequency and not self.hysteretic:
                beta += factor / frequency
            else:
                loss += factor
        return Damping(internal_beta=beta or None, loss_factor=loss or None) if beta or loss else None

    def _node(self, card: Card, grid: Grid) -> None:
        rotor = self.rotor_of(grid)
        usual = np.eye(3) if rotor is None else axes_along(rotor.part.axis)
        axes = None if np.allclose(grid.axes, usual, atol=1e-14, rtol=0) else grid.axes
        place = {"number": grid.number, "position": grid.position, "axes": axes}
        self.add(card, Node, str(grid.number), rotor=rotor and rotor.part.name, **place)
