"""Rotors saved by ROSS, from version 1 to version 3, as TOML or JSON."""

from typing import Any

from rotorjax.formats.ross.rotor import ELEMENT_TITLE, read_rotor
from rotorjax.formats.ross.trains import is_train, read_train
from rotorjax.model.model import Model


def is_ross(document: dict[str, Any]) -> bool:
    tables = [title for title, keys in document.items() if isinstance(keys, dict)]
    return "ross_version" in document or any(map(ELEMENT_TITLE.fullmatch, tables))


def read_ross(document: dict[str, Any]) -> Model:
    return read_train(document) if is_train(document) else read_rotor(document)[0]
