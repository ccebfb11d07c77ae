"""What a part uses to state its matrices and its constraints.

The parts of one class are evaluated together: a generated kernel gives their matrices as a `Stack`, and `Context.place`
puts those on the freedoms as `Entries`. Entries are a static table that points into one vector of values, so a change
of axes only changes the table.

A part's fields hold slots, which index `Context.values`, so a part reads its numbers by `Context.take`.

Read element.py (the role), entries.py and context.py first, and then schedule.py, which numbers the factors.
constraints.py has supports and links. The other modules are tools that several kinds of part share: quadrature.py,
orientation.py, damping.py, inertia.py, profiles.py, tables.py and bubbles.py.
"""
