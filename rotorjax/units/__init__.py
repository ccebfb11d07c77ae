"""Units at the edges of the program: reading them from text, and showing results in them."""
