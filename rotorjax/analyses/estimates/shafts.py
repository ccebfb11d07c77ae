"""The uniform Euler-Bernoulli shaft: bare, with a cylinder at its middle, or with a spinning disk.

The estimates with a cylinder or a disk follow Chatterjee (2022), sections 2 and 4.
"""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from rotorjax.analyses.estimates.inputs import (
    Density,
    Distance,
    Frequency,
    Length,
    Modulus,
    Real,
    Requirement,
    Speed,
    estimate,
)
from rotorjax.analyses.estimates.roots import polished
from rotorjax.backend.arrays import Array
from rotorjax.model.fields import Option, Quantity, is_integer, one_of
from rotorjax.model.segments import BORE
from rotorjax_kernels import sections, uniform_beam
from rotorjax_kernels.laval import disk_in_whirl

MOST_MODES = 1000
# So many halvings take an interval down to round-off.
BISECTIONS = 60

Modes = Annotated[
    int, Option(f"a whole number from 1 to {MOST_MODES}", lambda count: is_integer(count) and 0 < count <= MOST_MODES)
]
Inertia = Annotated[Real, Quantity("kg*m^2", "not negative")]

BORE_FITS = Requirement("inner_diameter", lambda inner_diameter, diameter: inner_diameter < diameter, BORE)
CYLINDER_IS_THICKER = Requirement(
    "cylinder_diameter", lambda cylinder_diameter, diameter: cylinder_diameter >= diameter, "is below the shaft's"
)
CYLINDER_IS_SHORT = Requirement(
    "cylinder_length", lambda cylinder_length, length: cylinder_length <= length / 2, "is over half the length"
)
PINS_CLEAR_CYLINDER = Requirement(
    "overhang",
    lambda overhang, cylinder_length, length: 2 * overhang + cylinder_length < length,
    "reaches the cylinder",
)
DISK_IS_INSIDE = Requirement(
    "at", lambda at, length: abs(at / length - 0.5) <= 0.499, "must lie between the pins, clear of both"
)


class Frequencies(NamedTuple):
    """The natural frequencies of a shaft, in rising order."""

    frequencies: Frequency


class CriticalSpeedEstimates(NamedTuple):
    """Estimates of the three lowest critical speeds, and of the first one without the mass of the shaft."""

    first: Frequency
    second: Frequency
    third: Frequency
    first_if_massless: Frequency


class FirstCriticalSpeed(NamedTuple):
    """An estimate of the lowest critical speed."""

    first: Frequency


class DiskWhirls(NamedTuple):
    """The whirl frequencies of a shaft with a disk, the lowest first. The backward ones are negative."""

    backward: Frequency
    forward: Frequency


@estimate(BORE_FITS)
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
    """Gives the exact frequencies of a slender shaft. A propped one is clamped at one end and pinned at the other.

    Args:
        length: The shaft's length in m.
        diameter: Its outer diameter in m.
        density: Its density in kg/m³.
        youngs_modulus: Its Young's modulus in Pa.
        inner_diameter: The diameter of its bore in m.
        supports: How its ends are held: "pinned", "clamped", "cantilever" or "propped".
        modes: The number of frequencies.

    Returns:
        The rising `frequencies` in rad/s, with shape (modes,).

    Example:
        >>> shaft = rj.estimates.uniform_shaft(length=6.0, diameter=0.04, density=7830, youngs_modulus=205e9)
        >>> print(np.round(np.asarray(shaft.frequencies) / (2 * np.pi), 2), "Hz")
        [ 2.23  8.93 20.09] Hz
    """
    section = _rigidity_and_mass(diameter, inner_diameter, density, youngs_modulus)
    return Frequencies(jnp.asarray(uniform_beam.beam_frequency(*section, _beam_roots(supports, modes) / length)))


@estimate(CYLINDER_IS_THICKER, CYLINDER_IS_SHORT)
def central_cylinder(
    *,
    length: Length,
    diameter: Length,
    cylinder_length: Length,
    cylinder_diameter: Length,
    density: Density,
    youngs_modulus: Modulus,
) -> CriticalSpeedEstimates:
    """Estimates three critical speeds of a stepped shaft. It is pinned, and has a rigid cylinder at its middle.

    Args:
        length: The whole length between the pins in m.
        diameter: The shaft's diameter in m.
        cylinder_length: The cylinder's length in m, up to half of the whole.
        cylinder_diameter: The cylinder's diameter in m, which is at least the shaft's.
        density: The density of both in kg/m³.
        youngs_modulus: The shaft's Young's modulus in Pa.

    Returns:
        Chatterjee's `first`, `second` and `third` critical speeds in rad/s, and `first_if_massless`, which leaves out
        the mass of the shaft.

    Example:
        >>> rotor = dict(length=1.0, diameter=0.05, cylinder_length=0.2, cylinder_diameter=0.2)
        >>> speeds = rj.estimates.central_cylinder(**rotor, density=7850, youngs_modulus=210e9)
        >>> print(f"{speeds.first:.0f}, {speeds.second:.0f} and {speeds.third:.0f} rad/s")
        330, 1507 and 6230 rad/s
    """
    speeds = _with_cylinder(length, diameter, cylinder_length, cylinder_diameter, density, youngs_modulus, 0.0)
    return CriticalSpeedEstimates(speeds["first"], speeds["second"], speeds["third"], speeds["massless"])


@estimate(CYLINDER_IS_THICKER, PINS_CLEAR_CYLINDER)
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
    """Estimates an overhung shaft's first critical speed. It has a cylinder at its middle, and pins near both ends.

    Args:
        length: The whole length in m, with the overhung ends.
        diameter: The shaft's diameter in m.
        cylinder_length: The cylinder's length in m.
        cylinder_diameter: The cylinder's diameter in m, which is at least the shaft's.
        density: The density of both in kg/m³.
        youngs_modulus: The shaft's Young's modulus in Pa.
        overhang: The distance of each pin from its end of the shaft in m.

    Returns:
        Chatterjee's `first` critical speed in rad/s.

    Example:
        >>> rotor = dict(length=1.0, diameter=0.05, cylinder_length=0.2, cylinder_diameter=0.2)
        >>> speed = rj.estimates.overhung_ends(**rotor, density=7850, youngs_modulus=210e9, overhang=0.1)
        >>> print(f"{speed.first:.0f} rad/s")
        513 rad/s
    """
    speeds = _with_cylinder(length, diameter, cylinder_length, cylinder_diameter, density, youngs_modulus, overhang)
    return FirstCriticalSpeed(speeds["overhung"])


@estimate(BORE_FITS, DISK_IS_INSIDE)
def disk_on_shaft(
    *,
    length: Length,
    diameter: Length,
    density: Density,
    youngs_modulus: Modulus,
    at: Length,
    mass: Annotated[Real, Quantity("kg", "not negative")],
    polar_inertia: Inertia,
    diametral_inertia: Inertia,
    inner_diameter: Distance = 0.0,
    speed: Speed = 0.0,
    modes: Modes = 3,
) -> DiskWhirls:
    """Gives the exact whirl of a shaft with one disk. The shaft is slender and pinned, and the disk spins.

    Args:
        length: The length between the pins in m.
        diameter: The shaft's outer diameter in m.
        density: Its density in kg/m³.
        youngs_modulus: Its Young's modulus in Pa.
        at: The disk's distance from the first pin in m.
        mass: The disk's mass in kg.
        polar_inertia: Its moment of inertia about the axis in kg m².
        diametral_inertia: Its moment of inertia about a diameter in kg m².
        inner_diameter: The diameter of the shaft's bore in m.
        speed: The speed in rad/s, or a list of speeds.
        modes: The number of frequencies of each sense of whirl.

    Returns:
        The `backward` frequencies, which are negative, and the `forward` ones, in rad/s and each with shape (modes,).

    Example:
        >>> shaft = dict(length=1.0, diameter=0.05, density=7850, youngs_modulus=210e9)
        >>> disk = dict(at=0.3, mass=20.0, polar_inertia=0.4, diametral_inertia=0.2)
        >>> whirls = rj.estimates.disk_on_shaft(**shaft, **disk, speed=500.0, modes=1)
        >>> print(np.round(whirls.backward), np.round(whirls.forward))
        [-361.] [389.]
    """
    # The unknowns are the wave numbers of the shaft's bending: first those of the backward whirls, then of the forward.
    section, spans = _rigidity_and_mass(diameter, inner_diameter, density, youngs_modulus), jnp.stack([at, length - at])
    senses, modes_below = np.repeat([-1.0, 1.0], modes), np.tile(np.arange(modes), 2)

    def stiffnesses(wave_numbers: Array) -> Float[Array, "2 whirls"]:
        """Returns twice the two eigenvalues of the dynamic stiffness at the disk, in rising order."""
        shaft = uniform_beam.pinned_span(section[0], wave_numbers[None], spans[:, None])
        frequency = senses * uniform_beam.beam_frequency(*section, wave_numbers)
        disk = disk_in_whirl(mass, polar_inertia, diametral_inertia, jnp.abs(speed), frequency)
        force = jnp.sum(shaft[0, 0], 0) + disk["translation"]
        moment = (jnp.sum(shaft[1, 1], 0) + disk["tilt"]) * wave_numbers**2
        # The far span is seen from its other end, so its coupling has the other sign.
        near, far = jnp.asarray(shaft[0, 1])
        coupling = (near - far) * wave_numbers
        # The offset keeps the slope finite where the two eigenvalues are equal.
        gap = jnp.sqrt((force - moment) ** 2 + 4 * coupling**2 + 1e-100)
        return jnp.stack([force + moment - gap, force + moment + gap])

    def count_if_held(wave_numbers: Array) -> Int[Array, " whirls"]:
        """Returns how many frequencies lie lower than these, if the disk is held still."""
        return (_beam_roots("propped", modes + 2)[:, None, None] < spans[None, :, None] * wave_numbers[None, None]).sum(
            (0, 1)
        )

    def halved(_: int, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bounds
        middle = (low + high) / 2
        # Wittrick and Williams's count of the frequencies below a trial one, which misses none.
        is_above = count_if_held(middle) + (jax.lax.stop_gradient(stiffnesses(middle)) < 0).sum(0) > modes_below
        return jnp.where(is_above, low, middle), jnp.where(is_above, middle, high)

    highest = jax.lax.stop_gradient(1.01 * _beam_roots("propped", modes)[modes_below] / spans.max())
    _, bracketed = jax.lax.fori_loop(0, BISECTIONS, halved, (0 * highest, highest))

    def vanishing_stiffness(wave_numbers: Array) -> Array:
        """Returns, for each whirl, the eigenvalue that passes through zero at its root."""
        lower, upper = stiffnesses(wave_numbers)
        return jnp.where(modes_below > count_if_held(bracketed), upper, lower)

    frequencies = senses * jnp.asarray(uniform_beam.beam_frequency(*section, polished(vanishing_stiffness, bracketed)))
    return DiskWhirls(*frequencies.reshape(2, modes))


def _rigidity_and_mass(outer_diameter: Real, inner_diameter: Real, density: Real, young: Real) -> tuple[Real, Real]:
    """Returns the bending rigidity of a tube, and its mass per length."""
    tube = sections.tube(outer_diameter, inner_diameter, density, young, 0.0, 0.0)
    return tube["bending_rigidity"], tube["line_mass"]


def _beam_roots(supports: str, count: int) -> np.ndarray:
    """Returns the wave number times the length for the lowest modes. Beyond the kernel's table, they lie π apart."""
    tabulated = np.array(uniform_beam.beam_roots()[supports])
    return np.r_[tabulated, tabulated[-1] + np.pi * np.arange(1, count)][:count]


def _with_cylinder(
    length: Real,
    diameter: Real,
    cylinder_length: Real,
    cylinder_diameter: Real,
    density: Real,
    young: Real,
    overhang: Real,
) -> dict[str, Array]:
    """Returns all of Chatterjee's estimates for a shaft with a cylinder at its middle, by the kernel's names."""
    mass = sections.cylinder(cylinder_diameter, 0.0, cylinder_length, density)["mass"]
    # The shaft inside the cylinder is counted with the shaft's own inertia.
    inertia = sections.cylinder(cylinder_diameter, diameter, cylinder_length, density)["diametral_inertia"]
    section = _rigidity_and_mass(diameter, 0.0, density, young)
    speeds = uniform_beam.central_cylinder(*section, length, cylinder_length, mass, inertia, overhang)
    return {name: jnp.asarray(speed) for name, speed in speeds.items()}
