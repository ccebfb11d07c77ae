"""The thin ring in closed form."""

from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp

from rotorjax.analyses.estimates.inputs import Density, Frequency, Length, Modulus, Speed, estimate, polished
from rotorjax.linalg.lapack import eig
from rotorjax.model.fields import Option, Quantity, is_integer, one_of
from rotorjax.model.rotors import FRAMES
from rotorjax.parts.revolved.ring import ring_properties
from rotorjax_kernels.ring import ring_frequencies, ring_load
from rotorjax_kernels.sections import rectangle

# With fewer, the ring has rigid-body roots.
BENDING_WAVES = Option("a whole number from 2", lambda value: is_integer(value) and value >= 2)


class RingWaves(NamedTuple):
    """Each in rising order. `breathing` has no waves."""

    inextensional: Frequency
    extensional: Frequency
    out_of_plane: Frequency
    breathing: Frequency
    hoop_stress: Annotated[jax.Array, Quantity("Pa")]


@estimate(("thickness", lambda thickness, radius: thickness < radius, "must be below the radius"))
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
    """The travelling waves of a free spinning ring with a rectangular section, and its hoop stress."""
    section: Any = rectangle(thickness, width)
    moments, speed = (section["second_moment_y"], section["second_moment_x"]), abs(speed)
    line_mass, ea, along, across, torsion = ring_properties(
        density, youngs_modulus, shear_modulus, section["area"], moments, section["torsion_constant"]
    )
    kernel = ring_frequencies(float(waves), radius, ea, along, across, torsion, line_mass, speed)
    found = {name: jnp.array(values) for name, values in kernel.items()}
    polynomial, shift = found["extensional_polynomial"], waves * speed * (frame == "fixed")
    companion = jax.lax.stop_gradient(jnp.eye(4, k=-1).at[0].set(-polynomial[1:] / polynomial[0]))
    extensional = polished(lambda x: jnp.polyval(polynomial, x), jnp.sort(eig(companion[None])[0][0].real))
    stress = ring_load(line_mass, radius)["tension"] * speed**2 / section["area"]
    travelling = (each + shift for each in (found["inextensional"], extensional, found["out_of_plane"]))
    return RingWaves(*travelling, breathing=found["breathing"][1], hoop_stress=stress)  # type: ignore[misc]
