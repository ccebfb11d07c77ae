"""Floquet exponents of a pencil that is periodic in time."""
