"""Loads: unbalance and other faults of a rotor, forces, gravity and rubs.

Vectors are in the model's axes. Amplitudes are from zero to peak, and phases lead.

Each load derives from a role in `assembly/loads/roles.py`, which says in which analyses it acts: it is steady, turns
with a rotor, oscillates, or is an event in time. Its method `vectors` yields `LoadVector`s. Each is a fixed vector over
all the freedoms, the frame in which that stands still, and a weight that depends on the speed or the time. So one
statement of a load serves the static, harmonic, periodic and transient responses. In that method, `value(key)` gives
the numbers of one of the load's fields.

Read `force` and `unbalance` first, then `sine_force` and `impulse` for weights that change. `bow`, `skew`,
`centrifugal` and `base_motion` take their vectors from the model's own matrices. `rub` has no vectors, since its force
depends on the motion.
"""
