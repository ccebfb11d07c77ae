"""The result of an eigen sweep."""

from dataclasses import replace
from typing import Any

import equinox as eqx
import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.modes.roots import WithRoots
from rotorjax.analyses.modes.whirl import seen_from
from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import namespace
from rotorjax.errors import InputError
from rotorjax.model.rotors import FRAMES


class Campbell(WithRoots):
    """Arrays over (speeds, modes). Where the model has too few modes, the rest are NaN and on branch -1.

    The eigenvalues, the shapes and all that follows from them are differentiable, to any order.
    """

    speeds: Array
    eigenvalues: Array
    whirl: Array  # +1 circular with the spin, -1 circular against it, 0 a straight line
    branch: Array  # which curve each entry lies on
    residual: Array  # the backward error on the model that was solved
    shapes: Array  # (speeds, modes, nodes, 6), scaled to 1 in the freedom with the most kinetic energy
    reduction_error: Array | None  # with a reduction: each root's relative distance from the full model's
    converged: Array  # (speeds,): under jit or vmap, the only sign of a wrong model or a missed tolerance
    extrapolated: Array  # whether a root rests on values beyond the end of a table
    _kind: Array
    _spins: Array  # (speeds, rotors), positive in the direction of forward whirl
    azimuths: Array | None  # if the equations are frozen at these: such roots do not decide stability
    nodes: tuple[int, ...] = eqx.field(static=True)
    frame: str = eqx.field(static=True)
    _rotors: tuple[str, ...] = eqx.field(static=True)
    _turning: int = eqx.field(static=True)  # the rotor with which the rotating frame turns

    @property
    def _carrier(self) -> Array:
        """(speeds, 1): how fast the frame turns."""
        return abs(self._spins[:, self._turning, None]) * (self.frame == "rotating")

    def in_frame(self, frame: str) -> "Campbell":
        """The same modes seen from the "fixed" or the "rotating" frame.

        An elliptic orbit has two frequencies in the other frame. This gives that of its larger circle.
        """
        arguments.choice("frame", frame, FRAMES)
        if frame == self.frame:
            return self
        rate = self._spins[:, self._turning, None] * (1 if frame == "fixed" else -1)
        values, whirl, mirrored = seen_from(self.eigenvalues, self.whirl, self._kind, rate)
        shapes = namespace(self).where(mirrored[:, :, None, None], self.shapes.conj(), self.shapes)
        return replace(self, eigenvalues=values, whirl=whirl, shapes=shapes, frame=frame)

    def where(self, kept: Any) -> "Campbell":
        """Only the entries at which `kept` (speeds, modes) is true. The others are NaN and on branch -1."""
        if np.shape(kept) != self.branch.shape:
            raise InputError("kept", f"has the shape {np.shape(kept)}, but the result has {self.branch.shape}")
        xp = namespace(self, kept)
        blanks = {"eigenvalues": np.nan * (1 + 1j), "whirl": np.nan, "branch": -1, "extrapolated": False, "_kind": -1}
        return replace(self, **{key: xp.where(kept, getattr(self, key), blank) for key, blank in blanks.items()})
