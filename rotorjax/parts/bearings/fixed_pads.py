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
    """An oil film of finite length on pads centred at `pad_angles`. With no pads it is a plain bore.

    `clearance` is radial, as assembled. It is found `offset` of the way along each pad, from x towards y.
    A pocket of `dam_depth` and `dam_width` runs from the start of one pad to its dam at `dam_angle`.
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
        split, middle, pockets = start + BEFORE_DAM * (end - start), MIDDLE, None
        if self.dam_angle is not None:
            dam, has_it = self._dam(values)
            split, pockets = xp.where(has_it, dam, split), has_it * values[self.dam_depth]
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
        """Its angle as each pad counts it, and which pad it is on."""
        angles, (start, end) = self.spans(values)
        dam = start + (values[self.dam_angle] - angles - start) % (2 * np.pi)
        return dam, (dam > start + 1e-6) & (dam < end - 1e-6)
