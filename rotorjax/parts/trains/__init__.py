"""Gears, lumped inertias, and the torques that drive a train."""
