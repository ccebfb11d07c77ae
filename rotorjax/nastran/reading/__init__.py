"""From the cards of a deck to a model."""
