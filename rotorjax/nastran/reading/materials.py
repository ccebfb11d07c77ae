"""Isotropic materials: MAT1."""

from typing import Any

from rotorjax.model.materials import Material
from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.cards import Card
from rotorjax_kernels.sections import youngs_modulus


def read_material(builder: Builder, card: Card) -> Material:
    """Returns the Material of a MAT1, which is added to the model when it is first named."""
    if (number := card.integer(0, "MID")) not in builder.materials:
        young, shear, poisson, density = card.reals(1, "E G NU RHO")
        fields: dict[str, Any] = {"shear_modulus": shear} if shear else {"poisson_ratio": poisson}
        young = young if card.text(1) or not card.text(3) else float(youngs_modulus(shear, poisson))
        fields |= {"density": density * builder.mass_factor, "strength": card.real(8, "ST", 0.0) or None}
        builder.materials[number] = builder.add(card, Material, youngs_modulus=young, **fields)
    return builder.materials[number]


def check_isotropic(card: Card) -> None:
    """Raises if the E, G and NU of a MAT1 disagree by more than 1 %.

    A beam takes G as it is given, but solids and shells have only two constants.
    """
    young, shear, poisson = card.reals(1, "E G NU")
    if young and shear and card.text(3) and abs(float(youngs_modulus(shear, poisson)) / young - 1) > 0.01:
        raise card.error("E, G and NU disagree, and solids and shells are isotropic; leave one of them blank")
