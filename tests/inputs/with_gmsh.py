"""Run with Gmsh 4.15 to write the meshes beside this file: a block of 20 by 10 by 100 mm."""

from pathlib import Path

import gmsh


def write(name, dimension=3, version=4.1, binary=0, save_all=1):
    gmsh.clear()
    gmsh.model.occ.addBox(0, 0, 0, 20, 10, 100)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(2, [5], name="near")
    if save_all:
        gmsh.model.addPhysicalGroup(3, [1], name="body")
    options = {"MeshSizeMin": 60, "MeshSizeMax": 100, "MshFileVersion": version, "Binary": binary, "SaveAll": save_all}
    for key, value in options.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.model.mesh.generate(dimension)
    gmsh.write(str(Path(__file__).with_name(name)))


gmsh.initialize()
write("gmsh_all_elements.msh")
write("gmsh_all_elements_binary.msh", binary=1)
write("gmsh_all_elements_format_2.msh", version=2.2)
write("gmsh_volume_in_no_group.msh", save_all=0)
