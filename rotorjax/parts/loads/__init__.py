"""Loads. Vectors are in the model's axes. Amplitudes are zero to peak, and phases lead."""
