"""The design review, from its analyses to its page."""
