"""Damped modes over speed, and critical speeds."""
