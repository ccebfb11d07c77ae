"""The Laval rotor: a disk at the middle of a massless shaft."""

from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp

from rotorjax.analyses.estimates.inputs import Frequency, Speed, estimate
from rotorjax.backend.arrays import xp
from rotorjax.model.fields import Quantity
from rotorjax_kernels import laval

Mass = Annotated[Any, Quantity("kg", "positive")]
Stiffness = Annotated[Any, Quantity("N/m", "positive")]
Damping = Annotated[Any, Quantity("N*s/m", "not negative")]


class Whirls(NamedTuple):
    translation: Frequency
    tilt: Frequency


class Deflection(NamedTuple):
    amplitude: Annotated[jax.Array, Quantity("m")]
    lag: Annotated[jax.Array, Quantity("rad")]


class Onset(NamedTuple):
    speed: Frequency
    frequency: Frequency


@estimate()
def laval_frequencies(
    *,
    mass: Mass,
    stiffness: Stiffness,
    polar_inertia: Annotated[Any, Quantity("kg*m^2", "not negative")],
    diametral_inertia: Annotated[Any, Quantity("kg*m^2", "positive")],
    tilt_stiffness: Annotated[Any, Quantity("N*m/rad", "positive")],
    speed: Speed = 0.0,
) -> Whirls:
    """The backward and the forward whirl of a disk on springs, in translation and in tilt."""
    found = laval.laval_frequencies(mass, polar_inertia, diametral_inertia, abs(speed), stiffness, tilt_stiffness)
    return Whirls(**{name: jnp.array(pair) for name, pair in found.items()})


@estimate()
def laval_response(
    *,
    mass: Mass,
    stiffness: Stiffness,
    eccentricity: Annotated[Any, Quantity("m", "not negative")],
    speed: Speed,
    damping: Damping = 0.0,
) -> Deflection:
    """The radius of the shaft's orbit under unbalance, and how far it lags behind the heavy spot."""
    unit: Any = laval.laval_response(mass, stiffness, damping, 1.0, jnp.where(speed == 0, 1.0, abs(speed)))
    lag, turning = jnp.arctan2(abs(unit["ahead"]), unit["along"]), speed != 0
    return Deflection(eccentricity * xp.hypot(unit["along"], unit["ahead"]) * turning, lag * turning)


@estimate()
def laval_onset(
    *,
    mass: Mass,
    stiffness_x: Stiffness,
    stiffness_y: Stiffness,
    internal_damping: Annotated[Any, Quantity("N*s/m", "positive")],
    external_damping: Damping = 0.0,
) -> Onset:
    """The speed above which damping in the rotor makes it unstable, and the frequency of that whirl."""
    found: Any = laval.laval_onset(mass, stiffness_x, stiffness_y, external_damping, internal_damping)
    return Onset(**found)
