"""The properties of bars, beams and rods."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.nastran.reading.cards import Card
from rotorjax_kernels.sections import rectangle, round_section

# The shape -> how many dimensions it has, and its shear factor.
SHAPES = {"ROD": (1, 0.9), "TUBE": (2, 0.5), "TUBE2": (2, 0.5), "BAR": (2, 5 / 6)}
# The points C, D, E and F of a round section of unit radius, and of a square with sides of two.
QUARTERS, CORNERS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]), np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])


class BeamSection(NamedTuple):
    """The cross-section of a bar or a beam, at both its ends.

    `ends` has A, I1, I2, I12, J and NSM, where I1 is for bending along the element's y. `fibres` has y and z of the
    points C, D, E and F, at which stresses are given.
    """

    ends: Float[np.ndarray, "2 6"]
    shear_factors: tuple[float, float]
    fibres: Float[np.ndarray, "2 4 2"]


def read_section(card: Card) -> BeamSection:
    """Returns the section of a PBAR, PBEAM, PBARL or PBEAML."""
    if card.name == "PBAR":
        area, i1, i2, torsion, added_mass = card.reals(2, "A I1 I2 J NSM")
        k1, k2, i12 = card.reals(16, "K1 K2 I12")
        card.ends_at(19)
        ends = np.tile([area, i1, i2, i12, torsion, added_mass], (2, 1))
        # With a product of area, Nastran leaves out shear. A factor of zero stands for that.
        return BeamSection(ends, (0, 0) if i12 else (k1, k2), np.array([_fibres(card, 8)] * 2))
    return _read_pbeam(card) if card.name == "PBEAM" else _read_named_shape(card)


def read_tube(card: Card) -> list[float]:
    """Returns A, J, the outer radius and NSM of a PTUBE. With no T, the tube is solid."""
    diameter, added_mass = card.real(2, "OD"), card.real(4, "NSM", 0.0)
    if card.real(5, "OD2", diameter) != diameter:
        raise card.error("OD2 differs from OD, and a taper is not supported; use a CBEAM")
    area, *_, torsion = _shape_properties(card, "TUBE2", [diameter / 2, card.real(3, "T", 0.0) or diameter / 2])
    return [area, torsion, diameter / 2, added_mass]


def _fibres(card: Card, start: int) -> np.ndarray:
    """Returns y and z of the points C, D, E and F, at which stresses are given."""
    return np.reshape(card.reals(start, "C1 C2 D1 D2 E1 E2 F1 F2"), (4, 2))


def _read_pbeam(card: Card) -> BeamSection:
    """Returns the section of a PBEAM.

    The card gives end A, and then stations along the beam, of which only end B is supported. Each station starts with
    YES, YESA or NO, and YES is followed by a line of fibres. A blank at end B is as at end A.
    """
    names, words = "A I1 I2 I12 J NSM".split(), ("YES", "YESA", "NO")  # noqa: SIM905
    end_a = end_b = card.reals(2, " ".join(names))
    start = 8 if card.text(8) in words else 16
    fibres = [_fibres(card, 8) if start == 16 else np.zeros((4, 2))] * 2
    while card.text(start) in words:
        given = [card.real(start + 2 + index, name, None) for index, name in enumerate(names)]
        if card.real(start + 1, "X/XB") == 1:
            end_b = [at_a if value is None else value for value, at_a in zip(given, end_a, strict=True)]
            fibres[1] = _fibres(card, start + 8) if card.text(start) == "YES" else fibres[0]
        elif any(value is not None for value in given):
            raise card.error("properties between the ends are not supported; split the element there")
        start += 16 if card.text(start) == "YES" else 8
    card.refuse(start + 2, "S1 S2 NSI(A) NSI(B) CW(A) CW(B) M1(A) M2(A) M1(B) M2(B) N1(A) N2(A) N1(B) N2(B)")
    card.ends_at(start + 16)
    factors = card.real(start, "K1", 1.0), card.real(start + 1, "K2", 1.0)
    return BeamSection(np.array([end_a, end_b]), factors, np.array(fibres))


def _read_named_shape(card: Card) -> BeamSection:
    """Returns the section of a PBARL or a PBEAML, which give a shape and its dimensions."""
    card.word(2, "GROUP", ("MSCBML0", "MSCBMLO"), "")
    shape = card.word(3, "TYPE", SHAPES)
    count, factor = SHAPES[shape]
    end_a = end_b = [
        *(card.real(8 + index, f"DIM{index + 1}") for index in range(count)),
        card.real(8 + count, "NSM", 0.0),
    ]
    start = 9 + count
    while card.name == "PBEAML" and any(card.fields[start:]):
        card.word(start, "SO", ("YES", "NO"), "")
        given = [card.real(start + 2 + index, "a dimension", None) for index in range(count + 1)]
        if card.real(start + 1, "X/XB", 1.0) == 1:
            end_b = [at_a if value is None else value for value, at_a in zip(given, end_a, strict=True)]
        elif any(value is not None for value in given):
            raise card.error("dimensions between the ends are not supported; split the element there")
        start += count + 3
    card.ends_at(start)
    ends = np.array([[*_shape_properties(card, shape, end[:-1]), end[-1]] for end in (end_a, end_b)])
    fibres = [CORNERS * [end[1], end[0]] / 2 if shape == "BAR" else QUARTERS * end[0] for end in (end_a, end_b)]
    return BeamSection(ends, (factor, factor), np.array(fibres))


def _shape_properties(card: Card, shape: str, sizes: list[float]) -> list[float]:
    """Returns A, I1, I2, I12 and J of a shape with these dimensions."""
    bore = {"TUBE": sizes[-1], "TUBE2": sizes[0] - sizes[-1]}.get(shape, 0.0)
    if not (0 <= bore < sizes[0] and sizes[-1 if shape == "BAR" else 0] > 0):
        raise card.error(f"the dimensions {sizes} make no {shape}")
    if shape == "BAR":
        # DIM1 lies along the element's z, and DIM2 along its y.
        bar: Any = rectangle(sizes[1], sizes[0])
        return [bar["area"], bar["second_moment_y"], bar["second_moment_x"], 0.0, float(bar["torsion_constant"])]
    tube: Any = round_section(2 * sizes[0], 2 * bore)
    return [tube["area"], tube["second_moment"], tube["second_moment"], 0.0, tube["polar_moment"]]
