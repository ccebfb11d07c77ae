"""Fluid films and seals, solved on plain arrays. It knows no models."""
