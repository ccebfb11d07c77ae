"""The recognition of a file that ROSS saved, and the choice between reading a rotor and a train."""

from rotorjax.formats.documents import Keys
from rotorjax.formats.ross.records import ELEMENT_TITLE
from rotorjax.model.model import Model


def is_ross(document: Keys) -> bool:
    """Returns whether ROSS saved a document. Version 1 states no version, and is known by its elements' titles."""
    tables = [title for title, keys in document.items() if isinstance(keys, dict)]
    return "ross_version" in document or any(map(ELEMENT_TITLE.fullmatch, tables))


def read_ross(document: Keys) -> Model:
    """Returns the model of a rotor or a geared train that ROSS saved."""
    from rotorjax.formats.ross.rotor import read_rotor
    from rotorjax.formats.ross.trains import is_train, read_train

    return read_train(document) if is_train(document) else read_rotor(document)[0]
