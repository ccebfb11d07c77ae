"""The frequencies and the stress of a thin spinning ring, in closed form."""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp

from rotorjax.analyses.estimates.inputs import Density, Frequency, Length, Modulus, Requirement, Speed, estimate
from rotorjax.analyses.estimates.roots import polished
from rotorjax.backend.arrays import Array
from rotorjax.linalg.lapack import eig
from rotorjax.model.fields import Option, Quantity, is_integer, one_of
from rotorjax.model.rotors import FRAMES
from rotorjax.parts.revolved.ring import ring_properties
from rotorjax_kernels.ring import ring_frequencies, ring_load
from rotorjax_kernels.sections import rectangle

# With fewer waves, the ring has rigid-body roots.
BENDING_WAVES = Option("a whole number from 2", lambda value: is_integer(value) and value >= 2)


class RingWaves(NamedTuple):
    """The frequencies of a ring's travelling waves, each family in rising order; its breathing; and its stress."""

    inextensional: Frequency
    extensional: Frequency
    out_of_plane: Frequency
    breathing: Frequency
    hoop_stress: Annotated[Array, Quantity("Pa")]


@estimate(Requirement("thickness", lambda thickness, radius: thickness < radius, "must be below the radius"))
def thin_ring(
    *,
    radius: Length,
    thickness: Length,
    width: Length,
    density: Density,
    youngs_modulus: Modulus,
    shear_modulus: Modulus,
    waves: Annotated[int, BENDING_WAVES] = 2,
    speed: Speed = 0.0,
    frame: Annotated[str, one_of(*FRAMES)] = "rotating",
) -> RingWaves:
    """Gives a spinning ring's waves and hoop stress. The ring is free and thin, and has a rectangular section.

    Args:
        radius: The radius of the ring's centre line in m.
        thickness: The size of its section along the radius in m.
        width: The size of its section along the axis in m.
        density: The density in kg/m³.
        youngs_modulus, shear_modulus: The elastic moduli in Pa.
        waves: The number of waves round the ring, from 2.
        speed: The speed in rad/s, or a list of speeds.
        frame: From where the waves are seen: "rotating" or "fixed".

    Returns:
        Frequencies in rad/s, in rising order and positive for a forward wave: two of `inextensional` bending in the
        ring's plane, four of the `extensional` theory, which lets it stretch too, and two `out_of_plane`. `breathing`
        is the frequency with no waves, and `hoop_stress` is in Pa.

    Example:
        >>> ring = rj.estimates.thin_ring(
        ...     radius=0.5, thickness=0.02, width=0.05, density=2770, youngs_modulus=73e9, shear_modulus=27e9, speed=200
        ... )
        >>> print(np.round(ring.inextensional), f"{ring.hoop_stress / 1e6:.1f} MPa")
        [-558.  238.] 27.7 MPa
    """
    section, spin = rectangle(thickness, width), jnp.abs(speed)
    moments = section["second_moment_y"], section["second_moment_x"]
    line_mass, stretching, in_plane, out_of_plane, torsion = ring_properties(
        density, youngs_modulus, shear_modulus, section["area"], moments, section["torsion_constant"]
    )
    kernel = ring_frequencies(float(waves), radius, stretching, in_plane, out_of_plane, torsion, line_mass, spin)
    families = {name: jnp.array(values) for name, values in kernel.items()}
    # The fixed frame sees the waves carried past it.
    shift = waves * spin if frame == "fixed" else 0.0
    return RingWaves(
        inextensional=families["inextensional"] + shift,
        extensional=_roots_of_quartic(families["extensional_polynomial"]) + shift,
        out_of_plane=families["out_of_plane"] + shift,
        breathing=families["breathing"][1],
        hoop_stress=ring_load(line_mass, radius)["tension"] * spin**2 / section["area"],
    )


def _roots_of_quartic(polynomial: Array) -> Array:
    """Returns the four real roots in rising order, as the eigenvalues of the companion matrix."""
    companion = jax.lax.stop_gradient(jnp.eye(4, k=-1).at[0].set(-polynomial[1:] / polynomial[0]))
    return polished(lambda roots: jnp.polyval(polynomial, roots), jnp.sort(eig(companion[None])[0][0].real))
