"""Bearings whose pads tilt on their pivots."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.coefficients.computed import Duty, OperatingPoint
from rotorjax.assembly.coefficients.states import MOTIONS, decoupled
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.fluids.pads import Pads
from rotorjax.fluids.reynolds import BEFORE_DAM, MIDDLE
from rotorjax.model.fields import FREEDOMS, Number, number
from rotorjax.model.inner import NodeGroup, WithNodes
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.numbering import HALF
from rotorjax.parts.bearings.pads import PadBearing

# From a pivot to either end of its pad.
LONGEST_SIDE = np.radians(80)
PADS = "pads"


class TiltingPadBearing(PadBearing, WithNodes):
    """An oil film of finite length on pads that pivot at `pad_angles`. `clearance` is radial, as assembled.

    A pivot lies `offset` of the way along its pad, from x towards y. Pads have no mass and their pivots are rigid,
    unless told. `pad_inertia` is about the pivot, which lies `pad_thickness` behind the film.
    """

    kind = "tilting_pad"

    pad_inertia: Number = number("kg*m^2", "not negative", shapes=None, default=None)
    pad_thickness: Number = number("m", "not negative", shapes=None, default=None)
    pivot_stiffness: Number = number("N/m", "positive", shapes=None, default=None)
    pad_mass: Number = number("kg", "not negative", shapes=None, default=None)

    def check(self) -> None:
        super().check()
        self.choose("pad_angles pad_arc")
        if self.pad_inertia is not None:
            self.choose("pad_inertia pad_thickness")
        if self.pad_mass is not None:
            self.choose("pad_mass pivot_stiffness")

    def check_numbers(self, values: np.ndarray) -> None:
        super().check_numbers(values)
        if (side := abs(self.arcs(values)).max()) > LONGEST_SIDE:
            problem = f"reaches {np.degrees(side):.3g}° from a pivot, but a pad that tilts reaches 80° at most"
            raise InputError("pad_arc", problem)

    @property
    def _states(self) -> tuple[str, ...]:
        """Of each pad's node: its tilt, as the arc that it makes at the pivot's radius, and its pivot's deflection."""
        return ("rz",) if self.pivot_stiffness is None else ("rz", "uz")

    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        yield NodeGroup(PADS, self.count, STATOR, direction="local", axes=layout.node_axes[layout.node_of(index)])

    def state_freedoms(self, layout: Layout, index: int) -> list[int]:
        return [6 * node + FREEDOMS.index(name) for node in layout.inner[index, PADS] for name in self._states]

    @property
    def pattern(self) -> np.ndarray:
        width = len(self._states)
        joined = self._assembled(np.ones((1, self.count, 1, 4, 4)))[0, 0] > 0
        is_state = np.arange(MOTIONS + width * self.count) >= MOTIONS
        has_mass = self.pad_inertia is not None or self.pad_mass is not None
        return np.array([joined & np.equal.outer(is_state, is_state), joined, joined & has_mass])

    def spans(self, values: Array) -> tuple[Array, Array]:
        return values[self.pad_angles], self.arcs(values)

    def pads(self, values: Array) -> Pads:
        angles, (start, end) = self.spans(values)
        return Pads(
            angles=angles,
            edges=xp.stack([start, start + BEFORE_DAM * (end - start), end]),
            middle=MIDDLE,
            pockets=None,
            pivots=None if self.pivot_stiffness is None else self.each(values, "pivot_stiffness"),
            tilting=True,
            **self.shared_fields(values),
        )

    def matrices(self, values: Array, by_pad: Array) -> Array:
        inertia, thickness, pivot, mass = (
            self.each(values, key)[:, None] for key in ("pad_inertia", "pad_thickness", "pivot_stiffness", "pad_mass")
        )
        lever, deflection = np.eye(4)[2:, None]
        masses = inertia / (values[self.diameter] / 2 + thickness) ** 2 * lever + mass * deflection
        own = xp.stack([pivot * deflection, 0 * masses, masses], axis=1)[None, ..., None] * np.eye(4)[None, None, None]
        return decoupled(self._assembled(xp.pad(by_pad, ((0, 0), (0, 0), (0, 1), (0, 0), (0, 0))) + own))

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        found = super().working(values, duty)
        # Pivots stand behind the middle of their pads, so here the angles were most likely counted the other way.
        offsets = xp.where(duty.speed < 0, -1.0, 1.0) * (self.each(values, "offset", HALF).mean() - 0.5)
        return found._replace(doubt=xp.stack([found.doubt[:, 0], 2.0 * (offsets < -0.01), found.doubt[:, 2]], axis=1))

    def _assembled(self, by_pad: Array) -> Array:
        width = len(self._states)
        places = np.zeros((1, self.count, 1, 4, MOTIONS + width * self.count))
        for pad in range(self.count):
            places[0, pad, 0, range(2 + width), [0, 1, *range(MOTIONS + pad * width, MOTIONS + (pad + 1) * width)]] = 1
        return (places.mT @ by_pad @ places).sum(1)
