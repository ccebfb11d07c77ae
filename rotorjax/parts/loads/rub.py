"""A rub against the casing."""

import numpy as np

from rotorjax.assembly.coefficients.bounds import DIRECTIONS, Bound, radius_of
from rotorjax.assembly.coefficients.computed import (
    POSITIONS,
    ComputedConnection,
    Duty,
    OperatingPoint,
    from_lateral,
    spin_about,
)
from rotorjax.assembly.loads.roles import Contact
from rotorjax.assembly.nonlinear import Motion, Site, relative_motion
from rotorjax.backend.arrays import Array, xp
from rotorjax.errors import InputError
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.fields import Number, fraction, number
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.numbering import ZERO
from rotorjax.model.sketch import Symbol
from rotorjax_kernels.contact import contact_force, contact_pressure, contact_tangents

# Friction fades below this share of the contact's surface speed, so that it has a slope.
CREEP = 1e-3


class Rub(Contact, ComputedConnection):
    """Contact with a ring beyond a radial `clearance`. The ring stands on the ground, or on the housing `to`.

    The normal force is stiffness * overlap * (1 + damping * the speed of approach). Friction acts at the
    rotor's `radius`, against the sliding there. A model's rub acts whichever loads an analysis is given.
    """

    kind = "rub"
    is_bearing = needs_still_housing = False
    symbol = Symbol("rub", "x", "purple")
    bounds = (
        Bound("is reached, by a motion of {:.0%} of its clearance", 1.0, 1.0),
        Bound("loses contact, in a motion of {:.0%} of its overlap", 1.0, 1.0),
    )

    clearance: Number = number("m", "positive")
    stiffness: Number = number("N/m", "positive")
    damping: Number = number("s/m", "not negative", default=None)
    friction: Number = fraction(2, "not negative", default=None)
    radius: Number = number("m", "positive", default=None)

    def check(self) -> None:
        super().check()
        if self.friction is not None:
            self.choose("friction radius")

    def answer(self, analysis: Analysis) -> Answer:
        return Answer.ACTS if analysis is Analysis.TRANSIENT else Answer.LINEARISED

    @property
    def steady_states(self) -> tuple[str, ...]:
        return POSITIONS[:2]

    def axes_at(self, layout: Layout, node: int) -> np.ndarray:
        """The ring lies round the spin axis, however the node's own axes lie."""
        self._check_ring(layout)
        rotor = layout.node_rotors[node]
        return np.asarray(layout.rotor_axes[layout.lead if rotor == STATOR else rotor])

    def coordinates(self, site: Site) -> np.ndarray:
        """Returns the matrix that picks x, y and the twist against the ring. Friction's torque acts on the twist."""
        return relative_motion(site, self.axes_at(site.context.layout, site.nodes[0]))[[0, 1, 5]]

    def forces(self, site: Site, motion: Motion) -> Array:
        layout, (clearance, stiffness, damping, friction, radius) = site.context.layout, self._numbers(site.values)
        speed = spin_about(layout, site.nodes, self.axes_at(layout, site.nodes[0])[2], motion.speeds)
        (touching, x, y), (vx, vy, twisting) = _on_ring(motion.position, clearance), motion.velocity.T
        pressing = touching * xp.maximum(contact_pressure(x, y, vx, vy, clearance, stiffness, damping), 0.0)
        spin, creep = speed + twisting, _creep(radius, speed)
        return xp.stack(contact_force(x, y, vx, vy, radius, spin, pressing, friction, creep), axis=1)

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        """The driver makes up for the friction's steady torque, as it does for a film's."""
        clearance, stiffness, damping, friction, radius = self._numbers(values)
        touching, x, y = _on_ring(duty.position, clearance)
        tangents = contact_tangents(
            x, y, clearance, stiffness, damping, radius, duty.speed, friction, _creep(radius, duty.speed)
        )
        force, *slopes = (
            xp.stack(tangents[key], axis=1) * touching[:, None] for key in ("force", "stiffness", "damping")
        )
        return OperatingPoint(from_lateral(*(each.reshape(-1, 2, 2) for each in slopes)), duty.position[:, :2], -force)

    def shares_used(self, values: Array, state: OperatingPoint, swing: Array) -> list[Array]:
        clearance, radius = values[self.clearance], radius_of(state.position)[:, 0]
        farthest, touching = (state.position @ DIRECTIONS + swing).max(1), radius > clearance
        overlap = xp.where(touching, radius - clearance, np.inf)
        return [xp.where(touching, 0.0, farthest / clearance), (farthest - radius) / overlap]

    def _numbers(self, values: Array) -> list[Array]:
        fields = self.clearance, self.stiffness, self.damping, self.friction, self.radius
        return [values[ZERO if slot is None else slot] for slot in fields]

    def _check_ring(self, layout: Layout) -> None:
        if self.to is not None and layout.node_rotors[layout.node_index(self.to, "to")] != STATOR:
            raise InputError(f"load.{self.name or 'rub'}.to", f"is {self.to!r}, which turns; the ring must stand still")


def _on_ring(positions: Array, clearance: Array) -> tuple[Array, Array, Array]:
    """Returns whether the rotor touches, and its x and y. If it does not, a point of the ring keeps slopes finite."""
    x, y = positions[:, 0], positions[:, 1]
    touching = x**2 + y**2 > clearance**2
    return touching, xp.where(touching, x, clearance), xp.where(touching, y, 0.0)


def _creep(radius: Array, speed: Array) -> Array:
    return CREEP * radius * (abs(speed) + 1) + 1e-12
