"""The squeeze-film damper."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.coefficients.bounds import DIRECTIONS, Bound, radius_of
from rotorjax.assembly.coefficients.computed import (
    POSITIONS,
    TOUCHING,
    Duty,
    OperatingPoint,
    ShortFilm,
    from_lateral,
    lateral,
)
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.guarded import safe_root
from rotorjax.model.fields import COUNT, SWITCH, Number, number, option
from rotorjax.model.numbering import ONE, ZERO
from rotorjax.model.sketch import Symbol
from rotorjax.parts.bearings.short_film import LONGEST, film_force_at
from rotorjax_kernels.damper import film_mass, half_film, off_centre

# Shares of the clearance. Such an offset changes the damping by a fifth, and such an error in the radius of the orbit
# changes the force by an eighth or more. An orbit below the last is too small to lift the journal.
OFF_CENTRE, OFF_ORBIT, SLIGHT = 0.2, 0.1, 0.005
# Of what is left of the film where the journal has sagged. A full film is linear for orbits up to this share.
LINEAR = 0.3


class SqueezeFilmDamper(ShortFilm):
    """A short film with open ends that does not spin. Grooves cut its `length` into equal `lands`.

    Its coefficients are those of a centred circular orbit, whose radius over the radial `clearance` is `eccentricity`.
    Without one, a harmonic response finds it, and modes take it as small. Steady loads move the journal off centre,
    which raises the damping. A `density` adds the oil's inertia.
    """

    kind = "squeeze_film"
    symbol = Symbol("damper", "D", "purple")
    doubts = (
        "sags through its gap under the steady loads, but is taken as centred; give it a stiffer `centring_stiffness`, "
        "or run a transient under those loads to see whether its orbit lifts it",
        "sags off centre under the steady loads, but a rotating frame must take it as centred",
    )
    bounds = (
        Bound("moves by {:.0%} of its clearance", TOUCHING, TOUCHING),
        Bound("orbits about a point that has sagged by {:.0%} of its clearance", OFF_CENTRE),
        Bound(
            "has an orbit that is {:.0%} of its clearance away from the one that its coefficients are for", OFF_ORBIT
        ),
    )

    eccentricity: Number = number("", "not negative", default=None)
    cavitated: bool = option(SWITCH, True)
    lands: int = option(COUNT, 1)
    centring_stiffness: Number = number("N/m", "not negative", default=None)
    density: Number = number("kg/m^3", "positive", default=None)

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        yield from super().orderings()
        if self.eccentricity is not None:
            yield self.eccentricity, ONE, "must be below 1, as a share of the clearance"

    def cautions(self, numbers: np.ndarray) -> Iterator[str]:
        if (ratio := numbers[self.length] / self.lands / numbers[self.diameter]) > LONGEST:
            yield f"has lands {ratio:.2g} times as long as it is wide, so short-film theory overstates its damping"

    def is_radial_bearing(self, numbers: np.ndarray) -> bool:
        return self.centring_stiffness is not None and bool(numbers[self.centring_stiffness] > 0)

    @property
    def pattern(self) -> np.ndarray:
        pattern = lateral([True, True, self.density is not None])
        pattern[::2] &= np.eye(3, dtype=bool)[None]
        return pattern

    @property
    def steady_states(self) -> tuple[str, ...]:
        return POSITIONS[:2]

    @property
    def depends_on_whirl(self) -> bool:
        return self.cavitated and self.eccentricity is not None

    @property
    def follows_orbit(self) -> bool:
        return self.eccentricity is None

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        diameter, land, clearance, viscosity = self._film(values)
        ratio = duty.orbit if self.eccentricity is None else values[self.eccentricity] + 0 * duty.orbit
        whirl, radius = abs(duty.whirl)[:, None, None], ratio[:, None, None]
        stiffness, damping = half_film(diameter, land, clearance, viscosity, whirl, radius)
        mass = film_mass(diameter, land, clearance, values[ZERO if self.density is None else self.density]) / 2
        sag = xp.sqrt((stop_gradient(duty.position[:, :2] / clearance) ** 2).sum(1))
        position = xp.where(sag[:, None] < TOUCHING, duty.position[:, :2], 0.0)
        offset, eye = position / clearance * (not duty.frame_turns), np.eye(2)[None]
        same, along = off_centre((offset**2).sum(1)[:, None, None])
        shape = same * eye + along * offset[:, :, None] * offset[:, None]
        # In a full film, the suction on one half cancels the stiffness of the other, and doubles the rest.
        films = self.lands * (1 if self.cavitated else 2)
        matrices = from_lateral(
            (self._spring(values) + self.lands * self.cavitated * stiffness) * eye,
            films * damping * shape,
            films * mass * eye + 0 * shape,
        )
        return OperatingPoint(
            matrices,
            position,
            self._spring(values) * position,
            least_film=clearance * xp.maximum(1 - ratio - safe_root(((position / clearance) ** 2).sum(1)), 0.0),
            doubt=xp.stack([sag / TOUCHING, duty.frame_turns * (sag < TOUCHING) * sag / OFF_CENTRE], axis=1),
            orbit=ratio,
        )

    def shares_used(self, values: Array, state: OperatingPoint, swing: Array) -> list[Array]:
        clearance = values[self.clearance]
        sag, orbit = radius_of(state.position)[:, 0] / clearance, swing.max(1) / clearance
        # The pressure in a cavitated film has a mean, which lifts the journal out of its sag.
        feels_sag = orbit > (SLIGHT if self.cavitated else LINEAR * (1 - sag))
        misfit = abs(orbit - state.orbit) if self.follows_orbit else orbit - state.orbit
        return [(state.position @ DIRECTIONS + swing).max(1) / clearance, sag * feels_sag, misfit]

    def force(self, values: Array, speed: Array, position: Array, velocity: Array) -> Array:
        film = film_force_at(self._film(values), 0 * speed, position, velocity, 1 if self.cavitated else 2)
        return self.lands * film - self._spring(values) * position

    def _film(self, values: Array) -> list[Array]:
        return [values[self.diameter], values[self.length] / self.lands, values[self.clearance], values[self.viscosity]]

    def _spring(self, values: Array) -> Array:
        return values[ZERO if self.centring_stiffness is None else self.centring_stiffness]
