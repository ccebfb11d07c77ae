"""`help()` of a part shows the fields that it inherits, each as the nearest class that describes it does."""

import inspect

from rotorjax.model.docstrings import argument_meanings, description
from rotorjax.model.part import Part


class Body(Part):
    """A body.

    Args:
        mass: Of the body,
            in kg.
        width, height: In m.
    """


class Painted(Body):
    """A painted body."""


class Hollow(Body):
    """A hollow body.

    Args:
        width: Of the outside.
    """


class Drum(Painted, Hollow):
    """A drum.

    It is round.

    Args:
        skins: How many.

    Example:
        >>> Drum()
    """


def test_inherited_arguments_follow_a_parts_own_and_stand_before_its_example():
    arguments = (
        "    skins: How many.\n    width: Of the outside.\n    mass: Of the body,\n        in kg.\n    height: In m."
    )
    assert inspect.getdoc(Drum) == f"A drum.\n\nIt is round.\n\nArgs:\n{arguments}\n\nExample:\n    >>> Drum()"


def test_a_part_with_no_arguments_of_its_own_gets_the_section():
    assert inspect.getdoc(Painted).startswith("A painted body.\n\nArgs:\n    mass: Of the body,")


def test_the_manual_takes_the_prose_and_the_meanings_apart():
    assert description(Drum) == "A drum.\n\nIt is round."
    meanings = {"skins": "How many.", "width": "Of the outside.", "mass": "Of the body, in kg.", "height": "In m."}
    assert argument_meanings(Drum) == meanings
