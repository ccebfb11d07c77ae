"""Seals and impellers."""
