"""CHEXA, CPENTA, CTETRA, CQUAD4 and CTRIA3, with PSOLID and PSHELL."""

from typing import Any, NamedTuple

from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.materials import material
from rotorjax_kernels.sections import youngs_modulus

# Card -> count of grids -> shape.
SHAPES = {
    "CHEXA": {8: "hexahedron", 20: "hexahedron20"},
    "CPENTA": {6: "wedge"},
    "CTETRA": {4: "tetra", 10: "tetra10"},
    "CQUAD4": {4: "quad"},
    "CTRIA3": {3: "triangle"},
}
SHELLS = ("CQUAD4", "CTRIA3")
# Nastran lists a brick's upright edges before its upper ones.
BRICK_ORDER = [*range(12), *range(16, 20), *range(12, 16)]
# Stands for no flexibility in shear.
RIGID_IN_SHEAR = 1e3


class CellCard(NamedTuple):
    card: Card
    shape: str
    grids: list[int]
    section: Card


def read_elements(builder: Builder) -> list[CellCard]:
    return [_element(builder, card) for card in builder.bulk.numbered(" ".join(SHAPES)).values()]


def _element(builder: Builder, card: Card) -> CellCard:
    shapes, is_shell = SHAPES[card.name], card.name in SHELLS
    if is_shell:
        (count,) = shapes
        card.refuse(3 + count, "ZOFFS")
        if any(card.fields[10:]):
            raise card.error("thicknesses at its corners are not supported; give one on the PSHELL")
    else:
        count = sum(text not in ("", "0") for text in card.fields[2:])
    if count not in shapes:
        raise card.error(f"has {count} grids, but only {' or '.join(map(str, shapes))} are supported")
    grids = [builder.geometry.grid(card, 2 + place, f"G{place + 1}").number for place in range(count)]
    section = builder.bulk.one("PSHELL" if is_shell else "PSOLID", card.integer(1, "PID", card.integer(0, "EID")), card)
    return CellCard(card, shapes[count], [grids[i] for i in BRICK_ORDER] if count == 20 else grids, section)


def section_fields(builder: Builder, element: CellCard) -> dict[str, Any]:
    """The keys of the region that an element is in."""
    card, fields = element.section, {}
    made_of = builder.bulk.one("MAT1", card.integer(1, "MID"), card)
    if card.name == "PSOLID":
        card.word(6, "FCTN", ("SMECH",), "")
    else:
        if card.text(3) != card.text(1) or card.text(5) not in ("", card.text(1)) or card.real(4, "12I/T**3", 1.0) != 1:
            raise card.error("MID2 must equal MID1, MID3 must too unless it is blank, and 12I/T**3 must be 1")
        card.refuse(7, "NSM")
        card.refuse(10, "MID4")
        fields = {
            "thickness": card.real(2, "T"),
            "shear_factor": card.real(6, "TS/T", None) if card.text(5) else RIGID_IN_SHEAR,
        }
    young, shear, poisson = made_of.reals(1, "E G NU")
    if young and shear and made_of.text(3) and abs(float(youngs_modulus(shear, poisson)) / young - 1) > 0.01:
        raise made_of.error("E, G and NU disagree, and solids and shells are isotropic; leave one of them blank")
    damping = builder.damping(made_of.real(7, "GE", 0.0), *(builder.geometry.grids[each] for each in element.grids))
    return fields | {"material": material(builder, made_of), "damping": damping}
