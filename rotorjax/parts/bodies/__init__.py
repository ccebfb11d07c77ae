"""Rigid bodies at a node."""
