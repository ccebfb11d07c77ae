"""A search for all the sign changes of several functions of one variable, by sampling in batches.

Each function belongs to a root of an eigenproblem, as a mode's growth rate over speed does. The roots come in no fixed
order, and can cross, appear and vanish, so bisection of one function will not do. The search pairs the roots of
neighbouring samples, and so follows each mode's own curve. It samples again where a curve crosses zero or comes near
it, at the knots of all tables, and where the set of modes changes.

A "cell" is the interval between two neighbouring samples. A "gap" is a distance that the caller supplies, such as that
between two roots. Where one closes, a narrow pair of sign changes may hide, so the search looks there too.

Read in this order: `sign_changes` has the loop; `cells` links the samples into curves, and finds the crossings;
`proposal` chooses the next batch of points.
"""
