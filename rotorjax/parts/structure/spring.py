"""A spring and a damper on one freedom."""

from collections.abc import Iterator, Mapping
from typing import Self

from rotorjax.assembly.coefficients.connections import Coefficient, connected_freedoms, connection_entries
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.damping import with_damping
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.elements.entries import Entries
from rotorjax.errors import InputError
from rotorjax.model.fields import FREEDOM, FREEDOMS, NODE, Number, number, option
from rotorjax.model.materials import Damping
from rotorjax.model.part import Located, nested
from rotorjax.model.sketch import Symbol


class Spring(Located, Element):
    """A spring and a damper on one freedom of a node, to the ground or to a freedom of another node.

    It turns with a rotor if all its nodes do. Give `k` or `c`, or both.

    Args:
        freedom: The freedom on which it acts: "ux", "uy" or "uz" along its node's own axes, or "rx", "ry" or "rz" about
            them.
        to: The number or the name of the node at its other end. By default that end is on the ground.
        to_freedom: The freedom of the node `to` on which it acts. By default it is the same as `freedom`.
        k: Its stiffness, in N/m. On a rotation it is in N m/rad.
        c: Its viscous damping, in N s/m. On a rotation it is in N m s/rad.
        damping: A further `Damping`, in proportion to its stiffness. By default there is none.

    Example:
        >>> spring = rj.Spring(node="bob", freedom="ux", k=1e4, c=20.0)
        >>> model = rj.Model([rj.Node(name="bob"), rj.PointMass(node="bob", mass=1.0), spring])
        >>> rj.campbell(model, [0.0], modes=1).damping_ratio.round(3).tolist()
        [[0.1]]
    """

    section = kind = "spring"
    has_reaction = is_quadratic_in_speed = True
    symbol = Symbol("spring", "d", "purple")

    freedom: str = option(FREEDOM)
    to: int | str | None = option(NODE, None)
    to_freedom: str | None = option(FREEDOM, None)
    # On a rotation, `units_of` replaces these units.
    k: Number = number("N/m", default=None)
    c: Number = number("N*s/m", default=None)
    damping: Damping | None = nested(Damping, default=None)

    @classmethod
    def units_of(cls, fields: dict[str, object]) -> dict[str, str]:
        return {"k": "N*m/rad", "c": "N*m*s/rad"} if fields.get("freedom") in FREEDOMS[3:] else {}

    @property
    def carries_torque(self) -> bool:
        return self.freedom == "rz" and self.to is not None

    def check(self) -> None:
        super().check()
        if self.k is None and self.c is None:
            raise InputError("", "has neither k nor c; give one or both")
        if self.to_freedom is not None and self.to is None:
            raise InputError("to", "is missing, though to_freedom is given")

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        layout, coefficients = context.layout, []
        for index, spring in parts.items():
            near, far = FREEDOMS.index(spring.freedom), FREEDOMS.index(spring.to_freedom or spring.freedom)
            ends = connected_freedoms(layout, index, near, far)
            rotor = layout.rotor_of([layout.node_of(index), *layout.nodes_of(index, "to")])
            for matrix, slot in (("stiffness", spring.k), ("damping", spring.c)):
                if slot is not None:
                    coefficients.append(Coefficient(index, matrix, ends, ends, int(slot), rotor=rotor))
        owners = [layout.parts[coefficient.part] for coefficient in coefficients]
        yield from with_damping(context, connection_entries(context, coefficients), owners)
