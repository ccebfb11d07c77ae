"""One record for each result: what is shown of it, and what is saved of it."""
