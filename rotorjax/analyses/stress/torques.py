"""The torques and the shear stresses in a train."""

from typing import NamedTuple

import numpy as np

from rotorjax.analyses.response.base import Response, reactions, stress_per_moment
from rotorjax.assembly.elements.element import ShaftSegment
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError, warn
from rotorjax.model.model import layout_of
from rotorjax.model.segments import Segment


class Torque(NamedTuple):
    """Over the points of a response, where along the part each is largest. Only a shaft has a stress."""

    torque: Array
    stress: Array | None


def torques(response: Response) -> dict[str, Torque]:
    """For each shaft, coupling and spring between two twists, by the start of its addresses."""
    if not isinstance(response, Response):
        raise InputError("response", f"is a {type(response).__name__}; give a harmonic, transient or static response")
    for item in response._loading.items:
        if item.load.omits_torque:
            remedy = "to include it, apply the moments of the driver and the driven machine in its place"
            warn(f"these torques leave out the steady one of {item.label}, which only loads the bearings; {remedy}")
    layout, found = layout_of(response._model), {}
    if segments := layout.of_kind(Segment):
        loads, per_moment = response.shaft_loads()[..., 5], stress_per_moment(response._model)
    for index, segment in segments.items():
        pieces = layout.pieces_of(index)[1]
        first, last = pieces[0].first_node, pieces[-1].first_node + pieces[-1].elements
        cuts = np.r_[first:last, first + 1 : last + 1], np.repeat([1, 0], last - first)
        along = loads[..., cuts[0], cuts[1]]
        # A round section resists twice as much torque as bending moment.
        stress = (
            _largest(along * per_moment[cuts].reshape(*[1] * (along.ndim - 1), -1) / 2)
            if isinstance(segment, ShaftSegment)
            else None
        )
        found[layout.labels[index]] = Torque(_largest(along), stress)
    springs = tuple(layout.having(lambda part: part.carries_torque))
    for index, forces in zip(springs, reactions(response, springs), strict=True):
        found[layout.labels[index]] = Torque(forces[..., 5], None)
    return found


def _largest(values: Array) -> Array:
    """Along the last axis, with its sign or its phase."""
    return namespace(values).take_along_axis(values, abs(values).argmax(-1, keepdims=True), -1)[..., 0]
