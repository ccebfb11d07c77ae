"""Static, harmonic, periodic and transient responses."""
