"""The access to one table of a ROSS file, with errors that name the table and the key."""

import re
from typing import Any

import numpy as np

from rotorjax.errors import InputError
from rotorjax.formats.documents import as_table
from rotorjax.model.fields import NODE_NUMBER
from rotorjax.model.numbering import as_numbers

# An element's class and its tag, as in "DiskElement_Disk 0".
ELEMENT_TITLE = re.compile(r"([A-Z][A-Za-z0-9]*)_(.*)", re.S)


class RossRecord:
    """One table of a ROSS file: an element, a material or the rotor's parameters.

    Attributes:
        title: The table's header as the file has it, for messages.
        keys: Its keys and their values.
        kind, tag: ROSS's class of the element and its tag, which the title joins with an underscore.
    """

    def __init__(self, title: str, keys: object) -> None:
        self.title = f'["{title}"]'
        self.keys = as_table(self.title, keys)
        self.kind, _, self.tag = title.partition("_")

    def get(self, key: str, default: object = None) -> Any:
        """Returns a value unchecked, or the default if it is missing. TOML has no null, so ROSS writes "None"."""
        return default if self.keys.get(key) in (None, "None") else self.keys[key]

    def has(self, key: str) -> bool:
        """Returns whether the key has a value."""
        return self.get(key) is not None

    def numbers(self, key: str, default: float | None = None) -> np.ndarray:
        """Returns a value as an array of floats, of any shape."""
        return np.asarray(as_numbers(f"{self.title} {key}", self.get(key, default)))

    def number(self, key: str, default: float | None = None) -> float:
        """Returns a value as one finite number. With no default, it must be there."""
        if (value := self.get(key, default)) is None:
            raise InputError(f"{self.title} {key}", "is missing")
        array = self.numbers(key, default)
        if array.size != 1 or not np.isfinite(array).all():
            raise InputError(f"{self.title} {key}", f"is {value}; give one finite number")
        return float(array.item())

    def table(self, key: str) -> "RossRecord":
        """Returns a table inside this one, which is empty if it is missing."""
        return RossRecord(f"{self.title[2:-2]}.{key}", self.get(key, {}))

    def node(self, key: str = "n") -> int:
        """Returns a value as the number of a node. ROSS may have saved it as a float."""
        value = self.get(key)
        if not NODE_NUMBER.accepts(int(value) if isinstance(value, float) and value.is_integer() else value):
            raise InputError(f"{self.title} {key}", f"is {value!r}, but must be {NODE_NUMBER.expected}")
        return int(value)

    def linked_node(self) -> int | None:
        """Returns the node at the other end of a bearing or a seal, or None if that end is on the ground."""
        return self.node("n_link") if self.has("n_link") else None
