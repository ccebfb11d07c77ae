"""The Laval or Jeffcott rotor: a disk at the middle of a massless shaft."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp

from rotorjax.analyses.estimates.inputs import Frequency, Real, Speed, estimate
from rotorjax.backend.arrays import Array, xp
from rotorjax.model.fields import Quantity
from rotorjax_kernels import laval

Mass = Annotated[Real, Quantity("kg", "positive")]
Stiffness = Annotated[Real, Quantity("N/m", "positive")]
Damping = Annotated[Real, Quantity("N*s/m", "not negative")]


class Whirls(NamedTuple):
    """The whirl frequencies of a disk on springs: in each field the backward one, and then the forward one."""

    translation: Frequency
    tilt: Frequency


class Deflection(NamedTuple):
    """The radius of an orbit under unbalance, and the angle by which it lags behind the heavy spot."""

    amplitude: Annotated[Array, Quantity("m")]
    lag: Annotated[Array, Quantity("rad")]


class LavalOnset(NamedTuple):
    """The speed at which a rotor becomes unstable, and the frequency of the whirl that then grows."""

    speed: Frequency
    frequency: Frequency


@estimate()
def laval_frequencies(
    *,
    mass: Mass,
    stiffness: Stiffness,
    polar_inertia: Annotated[Real, Quantity("kg*m^2", "not negative")],
    diametral_inertia: Annotated[Real, Quantity("kg*m^2", "positive")],
    tilt_stiffness: Annotated[Real, Quantity("N*m/rad", "positive")],
    speed: Speed = 0.0,
) -> Whirls:
    """Gives the whirl frequencies of a disk on springs. They are backward and forward, in translation and in tilt.

    Args:
        mass: The disk's mass in kg.
        stiffness: The stiffness against its translation in N/m.
        polar_inertia: Its moment of inertia about the axis in kg m².
        diametral_inertia: Its moment of inertia about a diameter in kg m².
        tilt_stiffness: The stiffness against its tilt in N m/rad.
        speed: The speed in rad/s, or a list of speeds.

    Returns:
        `translation` and `tilt`, each with two frequencies in rad/s: the backward one, which is negative, and the
        forward one.

    Example:
        >>> whirls = rj.estimates.laval_frequencies(
        ...     mass=10, stiffness=1e5, polar_inertia=0.2, diametral_inertia=0.1, tilt_stiffness=4e3, speed=150
        ... )
        >>> print(np.round(whirls.translation), np.round(whirls.tilt))
        [-100.  100.] [-100.  400.]
    """
    pairs = laval.laval_frequencies(mass, polar_inertia, diametral_inertia, jnp.abs(speed), stiffness, tilt_stiffness)
    return Whirls(**{name: jnp.array(pair) for name, pair in pairs.items()})


@estimate()
def laval_response(
    *,
    mass: Mass,
    stiffness: Stiffness,
    eccentricity: Annotated[Real, Quantity("m", "not negative")],
    speed: Speed,
    damping: Damping = 0.0,
) -> Deflection:
    """Gives a Laval rotor's response to unbalance. That is its orbit's radius, and its lag behind the heavy spot.

    Args:
        mass: The disk's mass in kg.
        stiffness: The shaft's stiffness at the disk in N/m.
        eccentricity: The distance of the disk's centre of mass from the shaft's centre in m.
        speed: The speed in rad/s, or a list of speeds.
        damping: The damping that stands still, in N s/m.

    Returns:
        The `amplitude` in m, and the `lag` in rad, from 0 to π.

    Example:
        >>> orbit = rj.estimates.laval_response(mass=10, stiffness=1e5, eccentricity=1e-5, speed=100, damping=100)
        >>> print(f"{orbit.amplitude * 1e6:.0f} µm, {np.degrees(orbit.lag):.0f}°")
        100 µm, 90°
    """
    # An orbit of no size has no angle and no derivative. So it is worked out for a unit eccentricity, and never at
    # rest.
    unit = laval.laval_response(mass, stiffness, damping, 1.0, jnp.where(speed == 0, 1.0, jnp.abs(speed)))
    lag, is_turning = jnp.arctan2(jnp.abs(unit["ahead"]), unit["along"]), speed != 0
    return Deflection(eccentricity * xp.hypot(unit["along"], unit["ahead"]) * is_turning, lag * is_turning)


@estimate()
def laval_onset(
    *,
    mass: Mass,
    stiffness_x: Stiffness,
    stiffness_y: Stiffness,
    internal_damping: Annotated[Real, Quantity("N*s/m", "positive")],
    external_damping: Damping = 0.0,
) -> LavalOnset:
    """Gives a Laval rotor's onset of instability. Above that speed, the damping in the rotor makes a whirl grow.

    Args:
        mass: The disk's mass in kg.
        stiffness_x, stiffness_y: The stiffnesses along the fixed x and y in N/m.
        internal_damping: The damping that turns with the rotor, in N s/m.
        external_damping: The damping that stands still, in N s/m.

    Returns:
        The `speed` and the `frequency`, both in rad/s.

    Example:
        >>> onset = rj.estimates.laval_onset(
        ...     mass=10, stiffness_x=1e5, stiffness_y=1e5, internal_damping=20, external_damping=40
        ... )
        >>> print(f"{onset.speed:.0f} rad/s, {onset.frequency:.0f} rad/s")
        300 rad/s, 100 rad/s
    """
    onset = laval.laval_onset(mass, stiffness_x, stiffness_y, external_damping, internal_damping)
    return LavalOnset(jnp.asarray(onset["speed"]), jnp.asarray(onset["frequency"]))
