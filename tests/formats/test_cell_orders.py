"""Each shape of cell keeps the order of its nodes, in from files that Gmsh wrote and out to VTK's."""

import meshio
import numpy as np
import pytest

import rotorjax as rj
from helpers.meshes import body, box
from helpers.rotors import ROOT, STEEL
from rotorjax.solids.cells import CELLS

# The corners between which each further node lies, from the documentation of VTK's quadratic cells.
VTK_EDGES = {
    "tetra10": "01 12 20 03 13 23",
    "wedge15": "01 12 20 34 45 53 03 14 25",
    "hexahedron20": "01 12 23 30 45 56 67 74 04 15 26 37",
}
LINEAR = {"hexahedron", "wedge", "tetra"}


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("gmsh_linear_cells.msh", LINEAR),
        ("gmsh_quadratic_cells.msh", VTK_EDGES.keys()),
        ("gmsh_quadratic_cells.inp", VTK_EDGES.keys()),
    ],
)
def test_a_straight_cell_of_a_file_is_a_right_handed_image_of_ours(name, shapes):
    mesh = rj.read_mesh(ROOT / "tests/inputs" / name, [rj.Region(material=STEEL)])
    assert {region.shape for region in mesh.regions} == shapes
    for region in mesh.regions:
        natural = np.c_[CELLS[region.shape].nodes, np.ones(len(CELLS[region.shape].nodes))]
        places = np.asarray(mesh.points)[np.asarray(region.cells)]
        maps = np.linalg.pinv(natural) @ places
        np.testing.assert_allclose(natural @ maps, places, atol=1e-9)
        assert (np.linalg.det(maps[:, :3]) > 0).all()


@pytest.mark.filterwarnings("ignore:.*is mostly linear")
@pytest.mark.parametrize("shape", CELLS)
def test_each_shape_is_written_with_its_nodes_where_vtk_expects_them(tmp_path, shape):
    mesh = box(shape, (1, 1, 1)[: 3 - CELLS[shape].is_shell], (0.3, 0.2, 0.1), (-0.15, -0.1, 0))
    model = rj.Model([body(mesh, STEEL, thickness=0.01, modes=2, symmetric=False)])
    rj.centrifugal_stress(model, "m", 100.0).save(tmp_path / "stress.vtu")
    written = meshio.read(tmp_path / "stress.vtu")
    places, edges = written.points[written.cells_dict[shape]], VTK_EDGES.get(shape, "").split()
    np.testing.assert_allclose(places, mesh[0][mesh[1][shape]])
    for node, edge in enumerate(edges, places.shape[1] - len(edges)):
        np.testing.assert_allclose(places[:, node], places[:, list(map(int, edge))].mean(1), atol=1e-12)


@pytest.mark.parametrize(("code", "nodes", "message"), [(19, 13, "type pyramid13; use"), (13, 18, "OrderIncomplete")])
def test_a_quadratic_cell_that_is_not_modelled_is_named(tmp_path, code, nodes, message):
    points = "".join(f"{node} {node} 0 0\n" for node in range(1, nodes + 1))
    cell = f"1 {code} 2 1 1 {' '.join(map(str, range(1, nodes + 1)))}"
    sections = {"MeshFormat": "2.2 0 8\n", "Nodes": f"{nodes}\n{points}", "Elements": f"1\n{cell}\n"}
    (tmp_path / "a.msh").write_text("".join(f"${name}\n{text}$End{name}\n" for name, text in sections.items()))
    with pytest.raises(rj.InputError, match=message):
        rj.read_mesh(tmp_path / "a.msh", [rj.Region(material=STEEL)])
