"""The model under construction, as the readers of the cards see it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rotorjax.errors import warn
from rotorjax.model.axes import axes_along
from rotorjax.model.fields import FREEDOMS
from rotorjax.model.materials import Damping, Material
from rotorjax.model.nodes import Node
from rotorjax.model.part import Named
from rotorjax.nastran.reading.bulk import Bulk
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.geometry import Geometry, GridPoint
from rotorjax.nastran.reading.parameters import Parameters
from rotorjax.nastran.reading.rotors import DeckRotor
from rotorjax.parts.links.rigid import RigidLink


class Columns(NamedTuple):
    """Named results, each a row of weights."""

    names: Sequence[str]
    weights: np.ndarray


class Recovery(NamedTuple):
    """How Nastran's results of an element follow from the forces that its parts need at their two nodes."""

    card: Card
    parts: list[Named]
    force: Columns  # over those twelve
    stress: Columns | None = None  # over its forces


class Builder:
    def __init__(
        self, bulk: Bulk, geometry: Geometry, parameters: Parameters, rotors: list[DeckRotor], solution: str
    ) -> None:
        self.solution = solution
        self.bulk, self.geometry, self.parameters, self.rotors = bulk, geometry, parameters, rotors
        self.parts: list[Named] = []
        # The start of an address -> the card that it came from.
        self.sources: dict[str, Card] = {}
        self.materials: dict[int, Material] = {}
        self.recoveries: list[Recovery] = []
        # A further node -> the grid that it follows.
        self.roots: dict[int, int] = {}
        self._loses_damping = False
        self.mass_factor = parameters.real("WTMASS", 1.0)
        self._rotor_of = {grid: rotor for rotor in rotors for grid in rotor.grids}
        self._usual_axes = {rotor.part.name: axes_along(rotor.part.axis) for rotor in rotors}
        self._last = max([0, *geometry.numbers, *geometry.scalar_points])
        for grid in geometry.grids.values():
            self._node(bulk.numbered("GRID")[grid.number], grid)

    def add(self, card: Card, kind: Any, **fields: Any) -> Any:
        """The part is named after its card, such as CBAR_12."""
        name = stem = fields.pop("name", None) or f"{card.name}_{card.text(0)}"
        copy = 1
        while f"{kind.section}.{name}" in self.sources:
            name = f"{stem}_{(copy := copy + 1)}"
        self.sources[f"{kind.section}.{name}"] = card
        self.parts.append(kind(name=name, **fields))
        return self.parts[-1]

    def rotor_of(self, *grids: GridPoint) -> DeckRotor | None:
        rotors = [self._rotor_of.get(grid.number) for grid in grids]
        return rotors[0] if rotors and all(other is rotors[0] for other in rotors) else None

    def on_arm(self, card: Card, root: GridPoint, position: np.ndarray, axes: np.ndarray, free: Any = ()) -> GridPoint:
        """A further node that follows `root` rigidly but for its `free` freedoms, or `root` if that will do."""
        if not free and np.array_equal(position, root.position) and np.allclose(axes, root.axes, atol=1e-12):
            return root
        return self.follower(card, root, self.new_node(card, position, axes, self.rotor_of(root)), free)

    def new_node(self, card: Card, position: np.ndarray, axes: np.ndarray, rotor: DeckRotor | None) -> GridPoint:
        self._last += 1
        if rotor is not None:
            self._rotor_of[self._last] = rotor
        self._node(card, grid := GridPoint(self._last, position, axes))
        return grid

    def follower(self, card: Card, root: GridPoint, tip: GridPoint, free: Sequence[str] = ()) -> GridPoint:
        self.roots[tip.number] = root.number
        if held := [name for name in FREEDOMS if name not in free]:
            self.add(card, RigidLink, node=root.number, to=[tip.number], freedoms=held)
        return tip

    def damping(self, loss_factor: float, *grids: GridPoint) -> Damping | None:
        """From an element's GE and from PARAM G. A rotor's own W3 and W4 come before the deck's."""
        rotor, beta, loss = self.rotor_of(*grids), 0.0, 0.0
        for place, (factor, name) in enumerate(((self.parameters.real("G", 0.0), "W3"), (loss_factor, "W4"))):
            frequency = (rotor and rotor.frequencies[place]) or self.parameters.real(name, 0.0)
            if frequency and not self._is_hysteretic:
                beta += factor / frequency
            elif self._keeps_loss:
                loss += factor
            elif factor and not self._loses_damping:
                self._loses_damping = True
                source = ("PARAM G", "GE")[place]
                warn(f"with no {name}, SOL {self.solution} has no damping from {source}; give {name} in rad/s")
        return Damping(internal_beta=beta or None, loss_factor=loss or None) if beta or loss else None

    @property
    def _is_hysteretic(self) -> bool:
        """With rotors, a frequency response has a complex stiffness only by RLOOPNEW (guide, 2.1.4 and 2.13)."""
        asked = self.parameters.word("RLOOPNEW", ("NO", "YES")) == "YES"
        return self.solution in ("108", "111") and all(asked and each.part.frame == "fixed" for each in self.rotors)

    @property
    def _keeps_loss(self) -> bool:
        """A transient has no complex stiffness, and a direct solution with rotors has no modes to convert it by."""
        direct = self.solution in ("107", "108") and bool(self.rotors)
        return self._is_hysteretic or not (direct or self.solution in ("109", "112"))

    def _node(self, card: Card, grid: GridPoint) -> None:
        rotor = self.rotor_of(grid)
        usual = np.eye(3) if rotor is None else self._usual_axes[rotor.part.name]
        axes = None if abs(grid.axes - usual).max() <= 1e-14 else grid.axes
        place = {"number": grid.number, "position": grid.position, "axes": axes}
        self.add(card, Node, name=str(grid.number), rotor=rotor and rotor.part.name, **place)
