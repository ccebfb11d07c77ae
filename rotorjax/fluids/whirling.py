"""The steps between a seal's kernels, which are real, and the complex amplitudes of a circular whirl."""

from collections.abc import Mapping

from jaxtyping import Complex

from rotorjax.backend.arrays import Array, xp
from rotorjax_kernels.seals import wave_reaction

# One equation as a kernel gives it: its "value", and its slope to each unknown by name. A slope of zero is left out.
Slopes = Mapping[str, Array | float]


def wave_slope(equation: Slopes, unknown: str) -> Array:
    """Returns the complex slope of an equation to the amplitude of the wave in one unknown."""
    return xp.asarray(equation.get(unknown, 0.0) + 1j * equation.get(f"{unknown}_i", 0.0))


def reaction_to(radius: Array, pressure: Complex[Array, "..."]) -> Complex[Array, "..."]:
    """Returns the force that a rotor needs against a wave of `pressure`, which is summed along the seal.

    Its real part lies along the rotor's displacement, and its imaginary part a quarter turn ahead.
    """
    along, ahead = wave_reaction(radius, pressure.real, pressure.imag)
    return xp.asarray(along + 1j * ahead)
