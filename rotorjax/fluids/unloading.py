"""How a tilting pad loses its load as the journal moves away from it.

As the gap's curvature falls, the tilt at which a pad balances its pressure comes to a fold, where it meets an unstable
one. Beyond that fold no tilt balances a pressure. So the load of a pad whose pivot lies behind its middle drops to
nothing at once, and that of a pad with a central pivot falls with an infinite slope. A bearing whose load lies within
such a drop has no steady state: the pad flutters between carrying and not.

The drop is spread over a little curvature here. Just before the fold the film comes to a halt, and its load fades out.
Arrays are over (points, pads). A tilt is positive where it narrows the film in the direction of the spin.
"""

from typing import NamedTuple

from rotorjax.backend.arrays import Array, xp

# The fading starts at the curvature LEAST_CURVATURE - FOLD * tilt².
LEAST_CURVATURE, FOLD = 0.005, 2.5
# It takes about the curvature FADE + FADE_PER_FOLD * FOLD * tilt².
FADE, FADE_PER_FOLD = 0.02, 0.3
# The film halts within this share of the fading. At the end of that, the share sech²(STEEPNESS) of its load is left.
HALTING, STEEPNESS = 0.25, 3.0


class Fading(NamedTuple):
    """How far each pad has gone in losing its load."""

    progress: Array  # 0 for a pad that carries in full, and about 1 once it has let go
    tilt: Array

    @classmethod
    def at(cls, curvature: Array, tilt: Array) -> "Fading":
        carrying = cls(0.0, xp.maximum(tilt, 0.0))
        return carrying._replace(progress=xp.maximum(carrying._start - curvature, 0.0) / carrying._width)

    @property
    def engaged(self) -> Array:
        """The share of its film's load that each pad carries."""
        decay = xp.exp(-2 * STEEPNESS * self.progress)
        return 4 * decay / (1 + decay) ** 2

    def film_curvature(self, curvature: Array) -> Array:
        """Returns the curvature at which the film is solved, from that of the gap."""
        return curvature + self._width * (self.progress - self._overrun)

    def tilt_stiffness(self, load: Array, stiffness: Array) -> Array:
        """Returns the stiffness against tilt with which a pad's static stiffness is the slope of its fading load.

        `stiffness` (2, 2, points, pads) has the slopes of the film's `load` and moment to its curvature and tilt.
        The fading belongs to the tilt, which follows only a slow motion. As a spring on the journal, it would stiffen
        the bearing at every frequency, beyond what it is with the pad either loaded or not.
        """
        (load_by_curvature, load_by_tilt), (moment_by_curvature, moment_by_tilt) = stiffness
        start_by_tilt, moving = -2 * FOLD * self.tilt, 1 - self._halted
        width_by_tilt = -FADE_PER_FOLD * start_by_tilt
        film_by_tilt = self._halted * start_by_tilt - width_by_tilt * (self._overrun - moving * self.progress)
        # These are the changes that a unit of the gap's curvature makes, while the pad stays balanced.
        tilt = -moment_by_curvature * moving / (moment_by_tilt + moment_by_curvature * film_by_tilt)
        progress = ((start_by_tilt - self.progress * width_by_tilt) * tilt - 1) / self._width
        film = load_by_curvature * (moving + film_by_tilt * tilt) + load_by_tilt * tilt
        slope = film - 2 * STEEPNESS * xp.tanh(STEEPNESS * self.progress) * progress * load
        return xp.where(
            self.progress > 0, load_by_tilt * moment_by_curvature / (load_by_curvature - slope), moment_by_tilt
        )

    @property
    def _start(self) -> Array:
        return LEAST_CURVATURE - FOLD * self.tilt**2

    @property
    def _width(self) -> Array:
        return FADE + FADE_PER_FOLD * FOLD * self.tilt**2

    @property
    def _halted(self) -> Array:
        """Returns how far the film has stopped following the gap: from 0 where it follows, to 1 where it is still."""
        return xp.minimum(self.progress / HALTING, 1.0)

    @property
    def _overrun(self) -> Array:
        """How far the film has followed the gap beyond the start, as a share of the fading."""
        return HALTING * self._halted * (1 - self._halted / 2)
