"""The reading of Gmsh and Abaqus meshes, and the writing of fields over a mesh for ParaView.

meshio does the parsing, and is imported only when a mesh file is read or written. Start with reading.py, which turns
the file's named sets into the regions and joints of a `Mesh`. gmsh.py and abaqus.py mend what meshio would refuse or
misread in each format, with_meshio.py imports it, and vtu.py writes displacements and stresses.

How a mesh then enters a model is told in rotorjax.solids.
"""
