"""Links: parts that make some freedoms follow others, as Nastran's rigid elements and constraints do.

A link has no matrices. It yields `Relations`, which state each following freedom as a sum of leading ones, and
`assembly/elements/constraints.py` takes the followers out of the equations. Read `linear`, where the user gives that
sum, then `rigid`, and then `averaging`, where a least-squares fit gives it.
"""
