"""A spring and a damper on one freedom. It turns with a rotor if all its nodes do."""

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
    """A spring `k` and a damper `c` on one freedom, to the ground or `to` a freedom of another node."""

    section = kind = "spring"
    has_reaction = is_quadratic_in_speed = True
    symbol = Symbol("spring", "d", "purple")

    freedom: str = option(FREEDOM)
    to: int | str | None = option(NODE, None)
    to_freedom: str | None = option(FREEDOM, None)
    # The units of a rotation's spring are N m/rad and N m s/rad; `units_of` tells the reader so.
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
        layout, found = context.layout, []
        for index, spring in parts.items():
            ends = connected_freedoms(
                layout, index, *(FREEDOMS.index(name) for name in (spring.freedom, spring.to_freedom or spring.freedom))
            )
            rotor = layout.rotor_of([layout.node_of(index), *layout.nodes_of(index, "to")])
            for matrix, slot in (("stiffness", spring.k), ("damping", spring.c)):
                if slot is not None:
                    found.append(Coefficient(index, matrix, ends, ends, int(slot), rotor=rotor))
        yield from with_damping(
            context, connection_entries(context, found), [layout.parts[each.part] for each in found]
        )
