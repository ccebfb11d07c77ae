"""Read the files that ROSS saves."""
