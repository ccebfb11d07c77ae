"""The matrices of a user's own element, with the checks that say what the linearisation has left out.

The built-in theories call `lagrange.matrices` directly: they drop steady forces on purpose, and their parts apply them.
"""

import warnings
from typing import NamedTuple

import sympy as sp

from rotorjax_derive.mechanics.lagrange import ZERO, Terms, equations_of_motion, linearise, sort_by_speed
from rotorjax_derive.mechanics.motion import ACCELERATION, ANGLE, SPEED, Motion
from rotorjax_derive.mechanics.smoothness import singular_part


class TheoryWarning(UserWarning):
    """The warning that a kernel can be generated, but some of its theory has no effect on it."""


class Origin(NamedTuple):
    """The coordinates over which some matrices run, and all the symbols that their energies had."""

    coordinates: tuple[str, ...]
    symbols: frozenset[sp.Symbol]


class Place(tuple[int, int]):
    """The row and column of an entry. It carries its origin, so that this is still known once matrices are merged."""

    origin: Origin


def matrices(motion: Motion, kinetic: sp.Expr = ZERO, strain: sp.Expr = ZERO, dissipation: sp.Expr = ZERO) -> Terms:
    """Returns the linear equations of motion about the undeflected state, as matrices sorted by powers of the speed.

    Only the energies' terms of second order in the coordinates and their rates reach the matrices. There is a warning
    for each symbol, coordinate and preload that has no effect on them, and an error for an energy that is not smooth.
    """
    energies = {"kinetic": sp.sympify(kinetic), "strain": sp.sympify(strain), "dissipation": sp.sympify(dissipation)}
    for name, energy in energies.items():
        if (part := singular_part(energy, motion.small)) is not None:
            raise ValueError(
                f"`{name}` has {part}, which is not smooth where the coordinates are zero, so it has no linear "
                "matrices; state the energy about the loaded state, or apply its force by rotorjax.ForceFunction"
            )
    forces = equations_of_motion(motion, **energies)
    terms = sort_by_speed(linearise(motion, forces))
    origin = Origin(motion.names, frozenset().union(*(energy.free_symbols for energy in energies.values())))
    # What the rotor's acceleration needs is the driver's torque, and no preload.
    preloads = -forces.xreplace(dict.fromkeys([*motion.small, ACCELERATION], ZERO)).applyfunc(sp.simplify)
    loaded = {coordinate for coordinate, preload in zip(motion.coordinates, preloads, strict=True) if preload != 0}
    for message in (*_lost_symbols(motion, terms, origin.symbols - loaded), *_lost_preloads(motion, terms, preloads)):
        warnings.warn(message, TheoryWarning, stacklevel=2)
    return {key: {_place(at, origin): entry for at, entry in entries.items()} for key, entries in terms.items()}


def _place(at: tuple[int, int], origin: Origin) -> Place:
    place = Place(at)
    place.origin = origin
    return place


def _lost_symbols(motion: Motion, terms: Terms, symbols: frozenset[sp.Symbol]) -> list[str]:
    """Returns a warning for each symbol of the energies that has not reached the matrices."""
    kept = {SPEED, ANGLE, ACCELERATION}
    for entries in terms.values():
        for at, entry in entries.items():
            kept |= entry.free_symbols
            kept |= {column[index] for column in (motion.coordinates, motion.velocities) for index in at}
    reason = "since the matrices are linear, and keep only the energies' terms of second order"
    return [f"{name} has no effect, {reason}" for name in sorted(map(str, symbols - kept))]


def _lost_preloads(motion: Motion, terms: Terms, preloads: sp.Matrix) -> list[str]:
    """Returns a warning for each preload that stiffens no other coordinate, as the tension of a string would."""
    stiffness = [entry for (name, _), entries in terms.items() if name == "stiffness" for entry in entries.items()]
    anywhere = set().union(*(entry.free_symbols for _, entry in stiffness))
    messages = []
    for index, preload in enumerate(preloads):
        direct = set().union(*(entry.free_symbols for at, entry in stiffness if at == (index, index)))
        if preload != 0 and not preload.free_symbols & (anywhere - direct):
            messages.append(
                f"a preload of {preload} along {motion.names[index]} has no effect, since linear matrices hold no "
                "steady force; take the term of first order out of the energy, and give the model a Force for it"
            )
    return messages
