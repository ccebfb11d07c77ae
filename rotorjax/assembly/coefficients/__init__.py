"""Coefficients that depend on speed, frequency or load."""
