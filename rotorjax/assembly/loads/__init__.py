"""Loads, as vectors on the freedoms of a System.

Every load is a sum of fixed vectors. Each stands still in the frame of a rotor or of the stator, and has a weight that
changes with the speed or the time. Read roles.py for what a kind of load must give, and how it answers for each
analysis. loading.py gathers the loads of one analysis, vectors.py helps to build their vectors, and forcing.py sums
those as harmonic amplitudes or over time.
"""
