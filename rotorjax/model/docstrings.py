"""The `Args:` sections of the parts' docstrings, which say what each field means.

A field is described once, by the class that declares it. Subclasses get those entries added to their own docstrings,
so that `help()` shows every keyword of a part, and the manual's tables take their meanings from the same text.
"""

import inspect
import re
from functools import cache

# In a docstring without its common indentation: the heading with its indented lines, and one entry among those.
_SECTION = re.compile(r"^Args:\n(?: .*\n?)*", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}(\*{0,2}\w+(?:, \w+)*): (.*(?:\n {5}.*)*)", re.MULTILINE)
_LATER_SECTION = re.compile(r"^(?:Attributes|Returns|Raises|Examples?):$", re.MULTILINE)


def argument_meanings(kind: type) -> dict[str, str]:
    """Returns the description of each argument of a class, on one line, from its docstring or those of its bases."""
    return {name: " ".join(text.split()) for names, text in _entries(kind) for name in names}


def description(kind: type) -> str:
    """Returns the prose of a class's docstring, without its sections."""
    return _split(kind)[0]


def with_inherited_arguments(kind: type) -> str | None:
    """Returns a class's docstring, with the arguments that only its bases describe added to its `Args:`."""
    entries = _entries(kind)
    if not kind.__doc__ or len(entries) == len(_written_entries(kind)):
        return kind.__doc__
    prose, later_sections = _split(kind)
    arguments = "Args:" + "".join(f"\n    {', '.join(names)}: {text}" for names, text in entries)
    return "\n\n".join(section for section in (prose, arguments, later_sections) if section)


def _split(kind: type) -> tuple[str, str]:
    """Returns the prose of a class's docstring, and its sections other than `Args:`."""
    text = _SECTION.sub("", inspect.cleandoc(kind.__doc__ or ""))
    heading = _LATER_SECTION.search(text)
    cut = len(text) if heading is None else heading.start()
    return text[:cut].strip(), text[cut:].strip()


def _entries(kind: type) -> list[tuple[list[str], str]]:
    """Returns the names and the text of each entry. As with a method, the first class in the MRO to have one wins."""
    entries, described = [], set[str]()
    for ancestor in kind.__mro__:
        for names, text in _written_entries(ancestor):
            if new_names := [name for name in names if name not in described]:
                entries.append((new_names, text))
                described.update(new_names)
    return entries


@cache
def _written_entries(kind: type) -> list[tuple[list[str], str]]:
    """Returns the entries that a class's author wrote. The cache keeps them from before any were added."""
    section = _SECTION.search(inspect.cleandoc(kind.__doc__ or ""))
    return [(names.split(", "), text) for names, text in _ENTRY.findall(section[0] if section else "")]
