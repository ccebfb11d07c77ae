"""Stability: the bands of speed in which a mode grows, and the Floquet exponents of equations that are periodic.

This builds on `analyses.modes`. A band is found by a `Scan` for the speeds at which a growth rate changes sign. Where
the equations are periodic, a `FloquetSweep` stands in for the `Sweep`, and gives exponents in place of roots; the
search is the same. `linalg.eigen.plan` chooses its sizes and whether it is compiled, and `linalg.periodic` solves.

Read in this order:

1. `instabilities`: the unstable bands.
2. `floquet`: the public function, its result and its sweep. `periodic_modes` has the steps from a System to exponents.
3. `chart`: Floquet growth rates over speed and one number of the model.
4. `survey`: a Campbell diagram with its critical speeds and bands, from one shared set of samples.
"""
