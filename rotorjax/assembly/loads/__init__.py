"""Loads as vectors on the freedoms of a System."""
