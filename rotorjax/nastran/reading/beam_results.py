"""The forces and stresses of bars, beams and rods, with Nastran's names and signs."""

from collections.abc import Sequence

import numpy as np

from rotorjax.model.part import Named
from rotorjax.nastran.reading.builder import Columns, Recovery
from rotorjax.nastran.reading.cards import Card
from rotorjax.nastran.reading.geometry import GridPoint
from rotorjax.nastran.reading.sections import BeamSection
from rotorjax_kernels.fibre import fibre_stress, twist_stress

# A positive moment compresses the fibres on the positive side of its plane: y for plane 1, and z for plane 2.
BAR_FORCES = ["moment_1_a", "moment_2_a", "moment_1_b", "moment_2_b", "shear_1", "shear_2", "axial", "torque"]
BAR_STRESSES = [f"{point}_{end}" for end in "ab" for point in "cdef"]


def rod_recovery(
    card: Card, beam: Named, axes: np.ndarray, ends: Sequence[GridPoint], area: float, torsion: float, radius: float
) -> Recovery:
    axial = fibre_stress(area or np.inf, 1.0, 1.0, 0.0, 0.0, 0.0)["force"]
    stress = np.diag([axial, twist_stress(torsion or np.inf, radius)])
    force = Columns(["axial", "torque"], _on_cuts(axes, ends)[1, [0, 3]])
    return Recovery(card, [beam], force, Columns(["axial", "torsional"], stress))


def bar_recovery(
    card: Card, beam: Named, axes: np.ndarray, ends: Sequence[GridPoint], section: BeamSection
) -> Recovery:
    """The stresses are the sum of stretching and bending."""
    near, far = _on_cuts(axes, ends)
    force, stress = np.array([near[5], -near[4], far[5], -far[4], *far[[1, 2, 0, 3]]]), np.zeros((2, 4, 8))
    for end, ((area, first, second, product, *_), fibres) in enumerate(zip(section.ends, section.fibres, strict=True)):
        # What has no stiffness carries no load, so any value serves.
        found = fibre_stress(area or 1.0, second or 1.0, first or 1.0, product, *fibres.T)
        stress[end, :, 6] = found["force"]
        stress[end, :, 2 * end], stress[end, :, 2 * end + 1] = found["moment_y"], -found["moment_x"]
    return Recovery(card, [beam], Columns(BAR_FORCES, force), Columns(BAR_STRESSES, stress.reshape(8, 8)))


def _on_cuts(axes: np.ndarray, ends: Sequence[GridPoint]) -> np.ndarray:
    """(ends, 6, 12): the loads on a cut that faces along the element's x, along its `axes`."""
    cuts = np.zeros((2, 6, 2, 6))
    for end, grid in enumerate(ends):
        cuts[end, :, end] = (2 * end - 1) * np.kron(np.eye(2), axes @ grid.axes.T)
    return cuts.reshape(2, 6, 12)
