"""A field over a mesh, for ParaView."""

from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.analyses.stress.fields import MeshField
from rotorjax.files import replacing
from rotorjax.formats.meshes.with_meshio import imported_meshio


def write_vtu(field: MeshField, path: Path) -> None:
    """What is complex goes into two arrays, NAME_real and NAME_imaginary."""
    # VTK's order for a symmetric tensor.
    stress = field.stress[:, (0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2)]
    arrays: dict[str, Any] = {"displacement": field.displacement, "stress": stress}
    if np.iscomplexobj(field.displacement):
        parts = {"real": np.real, "imaginary": np.imag}
        arrays = {f"{name}_{part}": of(values) for name, values in arrays.items() for part, of in parts.items()}
    data = {name: np.array(values) for name, values in (arrays | {"von_mises": field.von_mises}).items()}
    cells = [(block.cell.name, block.nodes) for block in field._meshed.body.blocks]
    with replacing(path) as draft:
        imported_meshio().Mesh(np.asarray(field.points), cells, data).write(draft, "vtu")
