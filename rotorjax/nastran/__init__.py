"""Nastran decks: reading one as a model, and carrying out the solution that it asks for.

A deck has three sections. The executive control names the solution (SOL), the case control selects sets of cards and
requests results for each subcase, and the bulk data holds the cards. "The guide" is always the Simcenter Nastran Rotor
Dynamics User's Guide. A deck has no units of its own, so its numbers are kept as they are; only speeds and frequencies
become rad/s.

Two rules hold throughout. What would change the answer and is not supported is refused by name and line. All such
faults are gathered, and raised together before any work starts.

Read in this order:

- `run.py` has `run_deck`, which runs a whole deck, and its result.
- `reading/` turns the text into cards, and the cards of a subcase into the parts of a `Model`. `rj.load` needs no more.
- `solutions/` calls the ordinary analyses with the deck's speeds, loads and modal basis, and writes Nastran's files.
"""
