"""Nastran decks. What would change the answer and is not supported is refused by name and line."""
