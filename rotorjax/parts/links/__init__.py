"""Links, which make some freedoms follow others."""
