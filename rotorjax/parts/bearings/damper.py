"""The squeeze-film damper."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.coefficients.computed import Duty, ShortFilm, Working, from_lateral, isotropic, lateral
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import COUNT, SWITCH, Number, number, option
from rotorjax.model.numbering import ONE, ZERO
from rotorjax.model.sketch import Symbol
from rotorjax.parts.bearings.short_film import LONGEST, film_force_at
from rotorjax_kernels.damper import film_mass, half_film


class SqueezeFilmDamper(ShortFilm):
    """A short film with open ends that does not spin. Grooves cut its `length` into equal `lands`.

    Its coefficients are those of a centred circular orbit, whose radius over the radial `clearance` is `eccentricity`.
    Without one, a harmonic response finds it, and modes take it as small. A `density` adds the oil's inertia.
    """

    kind = "squeeze_film"
    symbol = Symbol("damper", "D", "purple")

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
        return lateral([True, True, self.density is not None]) & np.eye(3, dtype=bool)[None]

    @property
    def depends_on_whirl(self) -> bool:
        return self.cavitated and self.eccentricity is not None

    @property
    def follows_orbit(self) -> bool:
        return self.eccentricity is None

    def working(self, values: Array, duty: Duty) -> Working:
        diameter, land, clearance, viscosity = self._film(values)
        ratio = duty.orbit if self.eccentricity is None else values[self.eccentricity] + 0 * duty.orbit
        stiffness, damping = half_film(diameter, land, clearance, viscosity, abs(duty.whirl), ratio)
        mass = film_mass(diameter, land, clearance, values[ZERO if self.density is None else self.density]) / 2
        # In a full film, the suction on one half cancels the stiffness of the other, and doubles the rest.
        halves, none = 1 if self.cavitated else 2, xp.zeros(len(ratio))
        direct = (
            self._spring(values) + self.lands * self.cavitated * stiffness,
            *(self.lands * halves * x for x in (damping, mass)),
        )
        matrices = from_lateral(*(isotropic(each + none, none) for each in direct))
        return Working(matrices, least_film=clearance * (1 - ratio))

    def force(self, values: Array, speed: Array, position: Array, velocity: Array) -> Array:
        film = film_force_at(self._film(values), 0 * speed, position, velocity, 1 if self.cavitated else 2)
        return self.lands * film - self._spring(values) * position

    def _film(self, values: Array) -> list[Array]:
        return [values[self.diameter], values[self.length] / self.lands, values[self.clearance], values[self.viscosity]]

    def _spring(self, values: Array) -> Array:
        return values[ZERO if self.centring_stiffness is None else self.centring_stiffness]
