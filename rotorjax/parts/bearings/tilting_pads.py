"""Bearings whose pads tilt on their pivots."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from jaxtyping import Float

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
from rotorjax.solids.arrays import dense
from rotorjax_kernels.pads import pad_on_pivot

# The longest arc from a pivot to either end of its pad. At a quarter turn, the tilt would have no lower limit.
LONGEST_SIDE = np.radians(80)
# The name of the group of nodes that the pads add.
PADS = "pads"


class TiltingPadBearing(PadBearing, WithNodes):
    """An oil bearing of finite length whose pads tilt on pivots at `pad_angles`.

    A pivot lies `offset` of the way along its pad, from x towards y. Pads have no mass and their pivots are rigid,
    unless told. Each pad's tilt is a freedom of the model, so the coefficients depend on the whirl frequency.

    Args:
        pad_inertia: A pad's moment of inertia about its pivot, in kg m².
        pad_thickness: How far a pivot lies behind the film, in m. It goes with `pad_inertia`.
        pivot_stiffness: The radial stiffness of a pivot, in N/m.
        pad_mass: A pad's mass, in kg. It needs a `pivot_stiffness`.

    Example:
        >>> film = {"diameter": 0.1, "length": 0.05, "clearance": 1e-4, "viscosity": 0.02, "load": [0, -5000]}
        >>> pads = {"pad_angles": np.radians([18, 90, 162, 234, 306]), "pad_arc": np.radians(60), "preload": 0.5}
        >>> bearing = rj.TiltingPadBearing(name="b", node="n", **film, **pads)
        >>> model = rj.Model([rj.Node(name="n", rotor="rotor"), bearing])
        >>> print(f"{rj.coefficients(model, 'b', [300.0]).stiffness[0, 1, 1] / 1e6:.0f} MN/m")
        199 MN/m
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
        if (side := np.abs(self.arcs(values)).max()) > LONGEST_SIDE:
            problem = f"reaches {np.degrees(side):.3g}° from a pivot, but a pad that tilts reaches 80° at most"
            raise InputError("pad_arc", problem)

    @property
    def _states(self) -> tuple[str, ...]:
        """The freedoms of a pad's node: its tilt, as the arc that it makes at the pivot, and its pivot's deflection."""
        return ("rz",) if self.pivot_stiffness is None else ("rz", "uz")

    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        yield NodeGroup(PADS, self.count, STATOR, direction="local", axes=layout.node_axes[layout.node_of(index)])

    def state_freedoms(self, layout: Layout, index: int) -> list[int]:
        return [6 * node + FREEDOMS.index(name) for node in layout.inner[index, PADS] for name in self._states]

    @property
    def pattern(self) -> np.ndarray:
        return _pattern(self.count, len(self._states), self.pad_inertia is not None or self.pad_mass is not None)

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
        inertia, thickness, mass, pivot = (
            self.each(values, key) for key in ("pad_inertia", "pad_thickness", "pad_mass", "pivot_stiffness")
        )
        terms = pad_on_pivot(values[self.diameter] / 2, inertia, thickness, mass, pivot)
        stiffness, masses = (dense(terms[name, "1"], 4, 4) for name in ("stiffness", "mass"))
        bodies = xp.stack([stiffness, 0 * masses, masses], axis=1)[None]
        films = xp.pad(by_pad, ((0, 0), (0, 0), (0, 1), (0, 0), (0, 0)))
        return decoupled(_assembled(films + bodies, len(self._states)))

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        point = super().working(values, duty)
        # Pivots stand behind the middle of their pads, so here the angles were most likely counted the other way.
        behind_middle = xp.where(duty.speed < 0, -1.0, 1.0) * (self.each(values, "offset", HALF).mean() - 0.5)
        reversed_pivots = xp.where(behind_middle < -0.01, 2.0, 0.0)
        return point._replace(doubt=xp.stack([point.doubt[:, 0], reversed_pivots, point.doubt[:, 2]], axis=1))


def _assembled(
    by_pad: Float[Array, "points pads matrices 4 4"], width: int
) -> Float[Array, "points matrices rows rows"]:
    """Sums the pads' matrices over the journal's motions and then each pad's `width` states in turn."""
    count = by_pad.shape[1]
    places = np.zeros((1, count, 1, 4, MOTIONS + width * count))
    for pad in range(count):
        states = range(MOTIONS + pad * width, MOTIONS + (pad + 1) * width)
        places[0, pad, 0, range(2 + width), [0, 1, *states]] = 1
    return (places.mT @ by_pad @ places).sum(1)


@cache
def _pattern(count: int, width: int, has_mass: bool) -> np.ndarray:
    """Returns the pattern of so many pads with `width` states each. It is shared, so it must not be changed."""
    joined = _assembled(np.ones((1, count, 1, 4, 4)), width)[0, 0] > 0
    is_state = np.arange(MOTIONS + width * count) >= MOTIONS
    # `decoupled` leaves no stiffness between the journal and the pads' states.
    return np.array([joined & np.equal.outer(is_state, is_state), joined, joined & has_mass])
