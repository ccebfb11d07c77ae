"""The elements of solids and shells: CHEXA, CPENTA, CTETRA, CQUAD4 and CTRIA3, with PSOLID and PSHELL."""

from typing import Any, NamedTuple

from rotorjax.nastran.reading.builder import Builder
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.laminates import RIGID_IN_SHEAR, fibre_angle, laminate
from rotorjax.nastran.reading.materials import check_isotropic, read_material

# Card -> count of grids -> shape.
SHAPES = {
    "CHEXA": {8: "hexahedron", 20: "hexahedron20"},
    "CPENTA": {6: "wedge", 15: "wedge15"},
    "CTETRA": {4: "tetra", 10: "tetra10"},
    "CQUAD4": {4: "quad"},
    "CTRIA3": {3: "triangle"},
}
SHELLS = ("CQUAD4", "CTRIA3")
# Count of grids -> their places in VTK's order, which a mesh uses. Of the grids in the middle of the edges, Nastran
# lists those between the two end faces before those on the top face, and VTK after them.
VTK_ORDERS = {20: [*range(12), *range(16, 20), *range(12, 16)], 15: [*range(9), *range(12, 15), *range(9, 12)]}


class CellCard(NamedTuple):
    """One solid or shell element, with its grids in VTK's order and its property card as `section`."""

    card: Card
    shape: str
    grids: list[int]
    section: Card
    offset: float  # of a shell's middle surface from its grids


def read_elements(builder: Builder) -> list[CellCard]:
    elements = []
    for card in builder.bulk.numbered(" ".join(SHAPES)).values():
        with builder.bulk.refusals.noting():
            elements.append(_read_element(builder, card))
    return elements


def _read_element(builder: Builder, card: Card) -> CellCard:
    shapes, is_shell, offset = SHAPES[card.name], card.name in SHELLS, 0.0
    count = next(iter(shapes)) if is_shell else sum(text not in ("", "0") for text in card.fields[2:])
    if count not in shapes:
        raise card.error(f"has {count} grids, but only {' or '.join(map(str, shapes))} are supported")
    grids = [builder.geometry.grid(card, 2 + place, f"G{place + 1}").number for place in range(count)]
    section = builder.bulk.one(
        "PSHELL PCOMP" if is_shell else "PSOLID", card.integer(1, "PID", card.integer(0, "EID")), card
    )
    if is_shell:
        offset = card.real(3 + count, "ZOFFS", 0.0)
        corners = [card.real(10 + corner, "a thickness", None) for corner in range(count)]
        # With TFLAG, the thicknesses at the corners are fractions of the PSHELL's.
        uniform = 1.0 if card.integer(9, "TFLAG", 0) else section.real(2, "T", None)
        if section.name == "PSHELL" and any(thickness not in (None, uniform) for thickness in corners):
            raise card.error("thicknesses at its corners are not supported; give one on the PSHELL")
    return CellCard(
        card, shapes[count], [grids[place] for place in VTK_ORDERS.get(count, range(count))], section, offset
    )


def section_fields(builder: Builder, elements: list[CellCard]) -> dict[str, Any]:
    """Returns the fields of the `Region` that some elements with one property and one offset make."""
    card, offset = elements[0].section, elements[0].offset
    grids = [builder.geometry.grids[number] for number in elements[0].grids]
    if card.name == "PSOLID":
        card.word(6, "FCTN", ("SMECH",), "")
        fields, made_of = {}, builder.bulk.one("MAT1", card.integer(1, "MID"), card)
    elif card.name == "PSHELL":
        if card.text(3) != card.text(1) or card.text(5) not in ("", card.text(1)) or card.real(4, "12I/T**3", 1.0) != 1:
            raise card.error("MID2 must equal MID1, MID3 must too unless it is blank, and 12I/T**3 must be 1")
        card.refuse(10, "MID4")
        factor = card.real(6, "TS/T", None) if card.text(5) else RIGID_IN_SHEAR
        fields = {"thickness": card.real(2, "T"), "shear_factor": factor}
        made_of = builder.bulk.one("MAT1 MAT8", card.integer(1, "MID"), card)
    # A plain shell is isotropic, centred on its grids, and has no added mass. Any other is made of plies.
    if card.name == "PCOMP" or (
        card.name == "PSHELL" and (made_of.name == "MAT8" or offset or card.real(7, "NSM", 0.0))
    ):
        fields, loss_factor = laminate(builder, card, offset)
        angles = [fibre_angle(builder, element.card, element.grids) for element in elements]
        return fields | {
            "fibre_angles": angles if any(angles) else None,
            "damping": builder.damping(loss_factor, *grids),
        }
    check_isotropic(made_of)
    return fields | {
        "material": read_material(builder, made_of),
        "damping": builder.damping(made_of.real(7, "GE", 0.0), *grids),
    }
