"""Centrifugal stresses, and fields over a mesh."""
