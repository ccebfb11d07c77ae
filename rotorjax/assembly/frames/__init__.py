"""Spin speeds, turning frames, and the terms that they add."""
