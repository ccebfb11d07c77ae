"""Seals and impellers, which act on a rotor through a fluid but do not carry it.

`seal` is given by its coefficients, as a bearing is. The others compute theirs in `working`, as the bearings in
`parts/bearings` do. Read `impeller` first, which is one kernel. `annular` is what `liquid` and `labyrinth` share. Each
of those two asks a solver in `rotorjax.fluids` for the force on small circular orbits, and reads its coefficients from
that force. A liquid seal fits constant ones. A labyrinth's depend on the whirl, so each root has it at its own
frequency.
"""
