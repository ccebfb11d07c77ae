"""Bearings of fixed geometry: plain, grooved, lemon, multi-lobe, offset and pressure-dam."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.coefficients.computed import from_lateral
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.fluids.pads import Pads
from rotorjax.fluids.reynolds import BEFORE_DAM, MIDDLE
from rotorjax.model.fields import Number, number
from rotorjax.parts.bearings.pads import PadBearing


class FixedPadBearing(PadBearing):
    """An oil bearing of finite length with fixed pads: plain, grooved, lemon, multi-lobe, offset or pressure-dam.

    The pads are centred at `pad_angles`. With no pads it is a plain bore, whose film starts at the widest gap.
    The assembled `clearance` is found `offset` of the way along each pad, from x towards y.

    Args:
        dam_angle: Where a pressure dam stands, from x towards y, in rad. Its pocket starts where its pad does.
        dam_depth: The depth of the pocket, in m.
        dam_width: The width of the pocket along the axis, in m.

    Example:
        >>> film = {"diameter": 0.1, "length": 0.05, "clearance": 1e-4, "viscosity": 0.02, "load": [0, -5000]}
        >>> lobes = {"pad_angles": np.radians([90, 270]), "pad_arc": np.radians(160), "preload": 0.4}
        >>> lemon = rj.FixedPadBearing(name="b", node="n", **film, **lobes)
        >>> model = rj.Model([rj.Node(name="n", rotor="rotor"), lemon])
        >>> print(f"{rj.coefficients(model, 'b', [300.0]).stiffness[0, 1, 1] / 1e6:.0f} MN/m")
        225 MN/m
    """

    kind = "fixed_pad"

    dam_angle: Number = number("rad", default=None)
    dam_depth: Number = number("m", "positive", default=None)
    dam_width: Number = number("m", "positive", default=None)

    def check(self) -> None:
        super().check()
        given = self.given().keys()
        if given & {"dam_angle", "dam_depth", "dam_width"}:
            self.choose("dam_angle dam_depth dam_width")
        if given & {"pad_angles", "pad_arc", "preload", "offset", "dam_angle"}:
            self.choose("pad_angles pad_arc [preload] [offset] [dam_angle]")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield from super().orderings()
        if self.dam_width is not None:
            yield self.dam_width, self.length, "the pocket must be narrower than the bearing"

    def check_numbers(self, values: np.ndarray) -> None:
        super().check_numbers(values)
        if self.dam_angle is not None and not self._dam(values)[1].any():
            raise InputError("dam_angle", f"is {np.degrees(values[self.dam_angle]):.4g}°, which lies on no pad")

    def spans(self, values: Array) -> tuple[Array, Array]:
        if self.pad_angles is None:
            return np.zeros(1), np.array([[-np.pi], [np.pi]])
        arcs = self.arcs(values)
        return values[self.pad_angles] - arcs.mean(0), arcs

    def pads(self, values: Array) -> Pads:
        angles, (start, end) = self.spans(values)
        # A pad with no dam splits its cells evenly, at the place where a dam would split them.
        split, pockets = start + BEFORE_DAM * (end - start), None
        middle: Array | float = MIDDLE
        if self.dam_angle is not None:
            dam, has_dam = self._dam(values)
            split, pockets = xp.where(has_dam, dam, split), has_dam * values[self.dam_depth]
            middle = values[self.dam_width] / values[self.length]
        return Pads(
            angles=None if self.pad_angles is None else angles,
            edges=xp.stack([start, split, end]),
            middle=middle,
            pockets=pockets,
            pivots=None,
            tilting=False,
            **self.shared_fields(values),
        )

    def matrices(self, values: Array, by_pad: Array) -> Array:
        stiffness, damping = by_pad[..., :2, :2].sum(1).swapaxes(0, 1)
        return from_lateral(stiffness, damping)

    def _dam(self, values: Array) -> tuple[Array, Array]:
        """Returns the dam's angle as each pad counts it, and whether it lies on that pad."""
        angles, (start, end) = self.spans(values)
        dam = start + (values[self.dam_angle] - angles - start) % (2 * np.pi)
        return dam, (dam > start + 1e-6) & (dam < end - 1e-6)
