"""Meshes of solid and shell elements."""
