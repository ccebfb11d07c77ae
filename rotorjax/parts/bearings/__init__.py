"""Bearings, seals and rigid supports."""
