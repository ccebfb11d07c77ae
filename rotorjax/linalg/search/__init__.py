"""The sign changes of functions of one variable."""
