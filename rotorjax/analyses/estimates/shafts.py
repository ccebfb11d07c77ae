"""The uniform Euler-Bernoulli shaft: bare, with a cylinder at its middle, or with a spinning disk."""

from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.analyses.estimates.inputs import Density, Distance, Frequency, Length, Modulus, Speed, estimate, polished
from rotorjax.backend.arrays import Array
from rotorjax.model.fields import Option, Quantity, is_integer, one_of
from rotorjax.model.segments import BORE
from rotorjax_kernels import sections, uniform_beam
from rotorjax_kernels.laval import disk_in_whirl

MOST_MODES = 1000
BISECTIONS = 60
Modes = Annotated[
    int, Option(f"a whole number from 1 to {MOST_MODES}", lambda x: is_integer(x) and 0 < x <= MOST_MODES)
]
Inertia = Annotated[Any, Quantity("kg*m^2", "not negative")]
HOLLOW = "inner_diameter", lambda inner_diameter, diameter: inner_diameter < diameter, BORE
THICKER = "cylinder_diameter", lambda cylinder_diameter, diameter: cylinder_diameter >= diameter, "is below the shaft's"


class Frequencies(NamedTuple):
    frequencies: Frequency


class CriticalSpeedEstimates(NamedTuple):
    first: Frequency
    second: Frequency
    third: Frequency
    first_if_massless: Frequency


class FirstCriticalSpeed(NamedTuple):
    first: Frequency


class DiskWhirls(NamedTuple):
    backward: Frequency
    forward: Frequency


@estimate(HOLLOW)
def uniform_shaft(
    *,
    length: Length,
    diameter: Length,
    density: Density,
    youngs_modulus: Modulus,
    inner_diameter: Distance = 0.0,
    supports: Annotated[str, one_of(*uniform_beam.beam_roots())] = "pinned",
    modes: Modes = 3,
) -> Frequencies:
    """The exact frequencies of a slender shaft. A propped one is clamped at one end and pinned at the other."""
    section = _section(diameter, inner_diameter, density, youngs_modulus)
    return Frequencies(jnp.asarray(uniform_beam.beam_frequency(*section, _roots(supports, modes) / length)))


@estimate(
    THICKER,
    ("cylinder_length", lambda cylinder_length, length: cylinder_length <= length / 2, "is over half the length"),
)
def central_cylinder(
    *,
    length: Length,
    diameter: Length,
    cylinder_length: Length,
    cylinder_diameter: Length,
    density: Density,
    youngs_modulus: Modulus,
) -> CriticalSpeedEstimates:
    """Chatterjee's estimates of three critical speeds of a pinned shaft with a cylinder at its middle."""
    found = _with_cylinder(length, diameter, cylinder_length, cylinder_diameter, density, youngs_modulus, 0.0)
    return CriticalSpeedEstimates(found["first"], found["second"], found["third"], found["massless"])


@estimate(
    THICKER,
    (
        "overhang",
        lambda overhang, cylinder_length, length: 2 * overhang + cylinder_length < length,
        "reaches the cylinder",
    ),
)
def overhung_ends(
    *,
    length: Length,
    diameter: Length,
    cylinder_length: Length,
    cylinder_diameter: Length,
    density: Density,
    youngs_modulus: Modulus,
    overhang: Distance,
) -> FirstCriticalSpeed:
    """Chatterjee's estimate for a shaft with a cylinder at its middle, and pins this far in from both ends."""
    found = _with_cylinder(length, diameter, cylinder_length, cylinder_diameter, density, youngs_modulus, overhang)
    return FirstCriticalSpeed(found["overhung"])


@estimate(
    HOLLOW, ("at", lambda at, length: abs(at / length - 0.5) <= 0.499, "must lie between the pins, clear of both")
)
def disk_on_shaft(
    *,
    length: Length,
    diameter: Length,
    density: Density,
    youngs_modulus: Modulus,
    at: Length,
    mass: Annotated[Any, Quantity("kg", "not negative")],
    polar_inertia: Inertia,
    diametral_inertia: Inertia,
    inner_diameter: Distance = 0.0,
    speed: Speed = 0.0,
    modes: Modes = 3,
) -> DiskWhirls:
    """The exact whirl frequencies of a slender pinned shaft with one spinning disk."""
    section, spans = _section(diameter, inner_diameter, density, youngs_modulus), jnp.stack([at, length - at])
    hands, mode = np.repeat([-1.0, 1.0], modes), np.tile(np.arange(modes), 2)

    def stiffnesses(waves: jax.Array) -> jax.Array:
        """The eigenvalues of the dynamic stiffness at the disk, in rising order."""
        shaft: Any = uniform_beam.pinned_span(section[0], waves[None], spans[:, None])
        frequency = hands * uniform_beam.beam_frequency(*section, waves)
        disk = disk_in_whirl(mass, polar_inertia, diametral_inertia, abs(speed), frequency)
        force, moment = shaft[0, 0].sum(0) + disk["translation"], (shaft[1, 1].sum(0) + disk["tilt"]) * waves**2
        # The far span is seen from its other end. The offset keeps the slope finite where the two are equal.
        across = (shaft[0, 1][0] - shaft[0, 1][1]) * waves
        apart = jnp.sqrt((force - moment) ** 2 + 4 * across**2 + 1e-100)
        return jnp.stack([force + moment - apart, force + moment + apart])

    def held(waves: jax.Array) -> jax.Array:
        """How many frequencies lie lower with the disk held still."""
        return (_roots("propped", modes + 2)[:, None, None] < spans[None, :, None] * waves[None, None]).sum((0, 1))

    def halved(_: int, bounds: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        # Wittrick and Williams's count of the frequencies below a trial one, which misses none.
        middle = (bounds[0] + bounds[1]) / 2
        above = held(middle) + (jax.lax.stop_gradient(stiffnesses(middle)) < 0).sum(0) > mode
        return jnp.where(above, bounds[0], middle), jnp.where(above, middle, bounds[1])

    highest = jax.lax.stop_gradient(1.01 * _roots("propped", modes)[mode] / spans.max())
    _, waves = jax.lax.fori_loop(0, BISECTIONS, halved, (0 * highest, highest))
    waves = polished(lambda x: jnp.where(mode > held(waves), *stiffnesses(x)[::-1]), waves)
    return DiskWhirls(*(hands * jnp.asarray(uniform_beam.beam_frequency(*section, waves))).reshape(2, modes))


def _section(outer: Array, inner: Array, density: Array, young: Array) -> tuple[Any, Any]:
    tube = sections.tube(outer, inner, density, young, 0.0, 0.0)
    return tube["bending_rigidity"], tube["line_mass"]


def _roots(supports: str, count: int) -> Array:
    known = np.array(uniform_beam.beam_roots()[supports])
    return np.r_[known, known[-1] + np.pi * np.arange(1, count)][:count]


def _with_cylinder(
    length: Array, diameter: Array, width: Array, outer: Array, density: Array, young: Array, overhang: Array
) -> Array:
    mass = sections.cylinder(outer, 0.0, width, density)["mass"]
    inertia = sections.cylinder(outer, diameter, width, density)["diametral_inertia"]
    return uniform_beam.central_cylinder(
        *_section(diameter, 0.0, density, young), length, width, mass, inertia, overhang
    )
