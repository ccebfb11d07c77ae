"""The roots of a pencil, and their derivatives."""
