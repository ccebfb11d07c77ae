"""The way back from an error in a model to the row or the table of the file that it came from."""

from collections.abc import Iterable

from rotorjax.errors import InputError


def label_at_fault(error: InputError, labels: Iterable[str]) -> str | None:
    """Returns the longest of the parts' labels that the error's address begins with, or None if there is none.

    For an error at "shaft.3.layers.0.outer_diameter", that is "shaft.3.layers.0" before "shaft.3".
    """
    return max((label for label in labels if f"{error.place}.".startswith(f"{label}.")), key=len, default=None)
