"""What analyses of every kind share, from the checks of their arguments to the base class of their results.

In the order in which an analysis meets them:

- `arguments` checks what the user passed, and `memory` refuses work that cannot fit.
- `frames` chooses the fixed frame, a rotor's frame, or periodic equations.
- `choices` carries such decisions, the frame and the count of modes, from a plain run into a traced one, which cannot
  see the numbers that they rest on.
- `reduction` projects the equations on a few shapes, if the user asks for a modal method.
- `cautions` and `strength` raise or warn once the values are known: of a bearing with no steady state, a table that is
  read beyond its ends, or a stress that the material cannot bear.
- `result` has the base class of all results.

The others answer questions about a model: `places` finds the node that a number, a name or a position stands for,
`axis` finds the nodes along each rotor and the bearings that carry it, `gravity` the way down in each bearing, and
`mass` the mass properties.
"""
