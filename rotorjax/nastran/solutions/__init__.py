"""The solution sequences, and their output."""
