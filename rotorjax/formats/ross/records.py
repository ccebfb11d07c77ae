"""One table of a ROSS file."""

from typing import Any

import numpy as np

from rotorjax.errors import InputError
from rotorjax.model.fields import NODE_NUMBER
from rotorjax.model.numbering import as_numbers


class RossRecord:
    """One table of the file."""

    def __init__(self, title: str, keys: dict[str, Any]) -> None:
        self.title, self.keys = f'["{title}"]', keys
        if not isinstance(keys, dict):
            raise InputError(self.title, f"is {keys!r}, but must be a table of keys")
        self.kind, _, self.tag = title.partition("_")

    def get(self, key: str, default: Any = None) -> Any:
        return default if self.keys.get(key) in (None, "None") else self.keys[key]

    def number(self, key: str, default: float | None = None) -> float:
        if (value := self.get(key, default)) is None:
            raise InputError(f"{self.title} {key}", "is missing")
        array = as_numbers(f"{self.title} {key}", value)
        if array.size != 1 or not np.isfinite(array).all():
            raise InputError(f"{self.title} {key}", f"is {value}; give one finite number")
        return array.item()

    def table(self, key: str) -> "RossRecord":
        """Returns a table inside this one, which is empty if it is missing."""
        return RossRecord(f"{self.title[2:-2]}.{key}", self.get(key, {}))

    def node(self, key: str = "n") -> int:
        value = self.get(key)
        if not NODE_NUMBER.accepts(int(value) if isinstance(value, float) and value.is_integer() else value):
            raise InputError(f"{self.title} {key}", f"is {value!r}, but must be {NODE_NUMBER.expected}")
        return int(value)
