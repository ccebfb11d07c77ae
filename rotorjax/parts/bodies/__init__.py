"""Rigid bodies that stand on one node: a point mass, a disk, and a body of any shape.

`body` has their base class, which puts each body's 6 by 6 matrices on its node in the right frame. A round body is the
same at every angle, so it can be stated in the fixed frame; any other is stated in its rotor's. Each subclass only
calls its kernel. Read `body`, and then `point_mass`, `disk` and `rigid_body`.
"""
