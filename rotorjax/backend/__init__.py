"""Runs one implementation of each algorithm on NumPy and on JAX.

Code runs in one of three modes. A command runs in NumPy, since it ends before a compilation would pay. A plain call
from Python runs in NumPy too, and compiles the inner loops of its solvers once it has been repeated often enough. Under
`jit` or `vmap` the same code is traced whole. A plain `grad` solves on the host, traces only the derivative at that
solution, and evaluates it in NumPy. This package knows nothing of rotors.

Read the modules in this order:

- mode.py: the three modes, and the choice among them.
- arrays.py and control.py: `xp`, `Array`, and the loops and branches that work in every mode.
- programs.py: `@program`, which decorates an analysis's numerical work, and the `Runner` of a solver's loops.
- tracing.py: whether a value is known now, which decides whether it can be checked.
- derivatives.py: derivatives from the defining equation, never from the iteration.
- deferred.py: the derivative of a program that ran on the host. interpreter.py evaluates its trace, with the NumPy
  operations of primitives.py and indexing.py, and callbacks.py lets it leave iterations to the host.
- duals.py and jacobians.py: first derivatives in NumPy, and the Jacobian that the host gives a traced program.
- rules.py, extremes.py and guarded.py: cures for three cases in which JAX's derivative is wrong or NaN: a custom rule
  inside a loop, a maximum under `jit`, and a quotient or a root at zero.
- activity.py: what the process is doing, for the command's status line and its log.

Two rules keep derivatives right at every order. Call a function that has a derivative rule of its own through
`keeping_rule`. Wherever a `stop_gradient` reaches a result, use one of the markers in derivatives.py, so that a
derivative which is not followed is refused.
"""
