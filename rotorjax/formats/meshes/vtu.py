"""The writing of a field over a mesh as a VTU file, for ParaView."""

from pathlib import Path

import numpy as np

from rotorjax.analyses.stress.fields import MeshField
from rotorjax.files import replacing
from rotorjax.formats.meshes.with_meshio import imported_meshio


def write_vtu(field: MeshField, path: Path) -> None:
    """Writes a field's displacements and stresses. A complex one gives two arrays, NAME_real and NAME_imaginary."""
    # VTK's order for a symmetric tensor.
    stress = field.stress[:, (0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2)]
    arrays: dict[str, np.ndarray] = {"displacement": np.asarray(field.displacement), "stress": np.asarray(stress)}
    if np.iscomplexobj(field.displacement):
        arrays = {
            f"{name}_{suffix}": part
            for name, values in arrays.items()
            for suffix, part in (("real", values.real), ("imaginary", values.imag))
        }
    point_data = {name: np.array(values) for name, values in (arrays | {"von_mises": field.von_mises}).items()}
    cells = [(block.cell.name, block.nodes) for block in field._meshed.body.blocks]
    with replacing(path) as draft:
        imported_meshio().Mesh(np.asarray(field.points), cells, point_data).write(draft, "vtu")
