"""The loads and stresses inside parts, from a response or from the spin alone.

The loads and bending stresses in shafts are methods of every response. The functions here are for the other parts, and
their modules can be read in any order:

- `torques`: the torque and the shear stress in each shaft, coupling and spring of a train.
- `beams`: the loads at the ends of a beam, and the normal stress in its fibres.
- `centrifugal`: the steady stress in a spinning ring, flexible disk, row of blades or mesh.
- `fields`: the displacements and stresses over a whole mesh, in a mode, a response or the spin.
"""
