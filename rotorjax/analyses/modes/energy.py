"""Each mode's share of strain and kinetic energy, by rotor."""

from typing import Any, NamedTuple

from rotorjax.analyses.common import arguments
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.assembly.elements.element import Element
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.guarded import quotient
from rotorjax.backend.programs import program
from rotorjax.errors import InputError
from rotorjax.linalg.pencil.matrices import MASS, STIFFNESS
from rotorjax.model.layout import STATOR
from rotorjax.model.model import Model, layout_of


class EnergyShares(NamedTuple):
    """The name of a rotor -> (speeds, modes). What is left of 1 is in the bearings and the supports."""

    strain: dict[str, Array]
    kinetic: dict[str, Array]


def energy_shares(model: Model, diagram: Campbell) -> EnergyShares:
    """To keep the modes of one rotor: `diagram.where(shares.kinetic["hp"] > 0.1)`."""
    arguments.check_model(model)
    if type(diagram) is not Campbell or diagram.nodes != model.nodes or diagram.azimuths is not None:
        raise InputError("diagram", "must be the result of rotorjax.campbell for this model, with no azimuth")
    for index, part in layout_of(model).of_kind(Element).items():
        if part.own_freedoms:
            raise InputError(layout_of(model).labels[index], "has freedoms of its own, which mode shapes do not hold")
    return _shares(model, diagram.speeds, diagram.shapes)


@program()
def _shares(model: Model, speeds: Array, shapes: Array) -> EnergyShares:
    system = System.of(model)
    factors, table = system.at(speeds).factors * ~system.with_signal("speed")[None], system.own.table
    vectors, names = xp.nan_to_num(shapes.reshape(*shapes.shape[:2], -1)), system.layout.rotor_names

    def shares(order: int) -> dict[str, Any]:
        energies = []
        for rotor in (*range(len(names)), STATOR):
            pencil = system.own.where((table["order"] == order) & (table["rotor"] == rotor)).pencil(system.whole)
            energies.append(pencil.energies(factors, vectors.conj(), vectors)[order].real)
        each = xp.stack(energies)
        return dict(zip(names, quotient(each, each.sum(0, keepdims=True)), strict=False))

    return EnergyShares(shares(STIFFNESS), shares(MASS))
