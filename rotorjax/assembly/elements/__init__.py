"""What a part uses to state its matrices and its constraints."""
