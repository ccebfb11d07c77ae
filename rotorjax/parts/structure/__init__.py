"""Beams, springs and other parts between any nodes."""
