"""Unstable bands, Floquet exponents and stability charts."""
