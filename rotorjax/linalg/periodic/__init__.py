"""Floquet exponents of M q'' + C q' + K q = 0, where the matrices repeat with a period.

Each solution of such equations is exp(λt) p(t), where p has the period. The real part of the exponent λ decides
stability. Its imaginary part is known only up to multiples of the period's rate, so a solution is reported at the
frequency of the harmonic that has most of its energy. The matrices here are small and dense: a large model is
first projected on a basis. Both methods estimate their errors, and take a `level` from 0 up, which a caller raises to
double their resolution.

Read the modules in this order:

1. `cycle`: the equations at one speed, the form of their solutions, and the choice of the dominant harmonic.
2. `floquet`: the entry point, `lowest_exponents`. At each speed it runs one of the two methods and picks the modes.
3. `monodromy`: the default method. The matrix of one time step is a smooth function of the phase at which it starts.
   It is solved for at 16 phases or more, and interpolated between them, so a long period costs only matrix products.
   The derivative comes from the left and right vectors at those phases.
4. `radau`, which gives that matrix, and `products`, which finds the eigenvalues of a product of such matrices.
5. `hill`: the second method, by Fourier series, which can check the first.
6. `snapshots`: the basis for a large model, and the error that it leaves in an exponent.

`analyses/stability/periodic_modes.py` joins these for a rotor. Nothing here knows of rotors.
"""
