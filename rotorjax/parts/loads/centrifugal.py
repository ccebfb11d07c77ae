"""The load of a rotor's spin on its masses."""

from collections.abc import Iterator

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.elements.inertia import spin_loads
from rotorjax.assembly.loads.loading import rotor_of_load
from rotorjax.assembly.loads.roles import Item, LoadVector, Lookup, RotorLoad
from rotorjax.errors import warn
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.fields import NAME, option
from rotorjax.model.layout import Layout
from rotorjax.parts.solids.lookup import meshes_of


class Centrifugal(RotorLoad):
    """The load that a rotor's spin puts on those of its own masses that lie off its axis.

    It gives the unbalance of eccentric bodies, beams and meshes. In a run-up, all the rotor's inertia also resists the
    acceleration. A static response cannot take it.

    Args:
        rotor: In a model of several rotors: the name of the one whose spin it is.

    Example:
        >>> model = rj.Model([
        ...     rj.Node(name="hub", rotor="rotor"),
        ...     rj.RigidBody(node="hub", mass=10.0, moments=[1.0, 1.0, 1.0], offset=[1e-4, 0.0, 0.0]),
        ...     rj.Bearing(node="hub", kxx=1e6),
        ...     rj.Support(node="hub", holds=["uz", "rx", "ry", "rz"]),
        ... ])
        >>> response = rj.harmonic_response(model, rj.Centrifugal(), [100.0])
        >>> round(1e6 * float(abs(response.at("hub")[0, 0])), 1)  # in µm
        11.1
    """

    kind = "centrifugal"

    rotor: str | None = option(NAME, None)

    def answer(self, analysis: Analysis) -> Answer:
        # What it puts along the axis, and on the growth of a disk, does not vanish in the mean over a turn.
        return Answer.CANNOT_BE_TAKEN if analysis is Analysis.STATIC else super().answer(analysis)

    def rotor_in(self, layout: Layout, label: str) -> int:
        return layout.rotor_under(self.rotor, label)

    def warn_of(self, layout: Layout) -> None:
        for meshed in meshes_of(layout).values():
            if meshed.plan.symmetric and meshed.mesh.symmetric is None and meshed.body.turns:
                remedy = "for its unbalance set symmetric = false"
                warn(f"{meshed.label} is averaged over a turn, and so balanced; {remedy}")

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        rotor = rotor_of_load(system.layout, item)
        loads = spin_loads(system.context, system.part_entries, rotor, system.constraints.size)
        yield LoadVector(loads["speed*speed"], lambda instants: instants.speeds[:, rotor] ** 2, rotor)
        if system.form.accelerating:
            yield LoadVector(loads["acceleration"], lambda instants: instants.accelerations[:, rotor], rotor)
