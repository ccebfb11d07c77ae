"""Flexible bodies of revolution."""
