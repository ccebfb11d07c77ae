"""What an Abaqus file needs before and after meshio, which would misread some of it without a word."""

import re
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rotorjax.errors import InputError

if TYPE_CHECKING:
    import meshio

# For each type of element that meshio lacks, one that it has with the same nodes.
SAME_NODES_AS = {"CPS6": "STRI65", "CPS8": "S8R", "C3D4H": "C3D4", "C3D6H": "C3D6", "C3D15H": "C3D15"}
# Keywords that make or move nodes and elements, which meshio would pass over.
GENERATING_KEYWORDS = {"INCLUDE", "SYSTEM", "NGEN", "NMAP", "NCOPY", "NFILL", "ELGEN", "ELCOPY"}
# Stands between a set's name and the serial number that makes that name unique.
SERIAL_MARK = "#"


def for_meshio(path: Path, text: str) -> str:
    """Returns the text of an Abaqus file in a form that meshio reads rightly, or raises if there is none.

    Comments are taken out, since one would end a block of data. In Abaqus a set's name may recur and add to the set,
    but in meshio it would replace it. So each gets a serial number, and `with_whole_sets` joins them again.
    """
    text, serials = re.sub(r"(?m)^\*\*.*\n?", "", text), count()
    keywords = [word.upper() for word in re.findall(r"(?m)^\*([A-Za-z][A-Za-z ]*?) *(?:,|$)", text)]
    if "NODE" not in keywords:
        raise InputError(str(path), "is neither a Gmsh nor an Abaqus mesh; for a Nastran deck, use rotorjax.load")
    moves_nodes = re.search(r"(?im)^\*INSTANCE.*\n[^*]*\d|^\*NODE *,.*(SYSTEM *= *[CS]|INPUT *=)", text)
    if keywords.count("NODE") > 1 or moves_nodes or GENERATING_KEYWORDS & set(keywords):
        raise InputError(str(path), "has several parts, or moved, polar or generated nodes; export it as one flat part")

    def renamed(block: re.Match[str]) -> str:
        """Returns an *ELEMENT, *ELSET or *NSET block with a type that meshio knows, and a numbered name for its set."""
        keyword, line, rows = block[1].upper(), block[2], block[3]
        key = "NSET" if keyword == "NSET" else "ELSET"
        if keyword != "ELEMENT" and (re.search(r"[A-Za-z]", rows) or not rows.strip()):
            # A set of sets is left out, and so is named in an error if it is asked for.
            return ""
        line = re.sub(
            r"(?i)(TYPE *= *)(\w+)", lambda kind: kind[1] + SAME_NODES_AS.get(kind[2].upper(), kind[2].upper()), line
        )
        name = next(iter(re.findall(rf"(?i), *{key} *= *([^,]*)", line)), "").strip(' "')
        other_parameters = re.sub(rf"(?i), *{key} *=[^,]*", "", line).rstrip(", ")
        return f"*{keyword}{other_parameters}, {key}={name}{SERIAL_MARK}{next(serials)}\n{rows}"

    return re.sub(r"(?im)^\*(ELEMENT|ELSET|NSET) *(,.*)\n([^*]*)", renamed, text)


def with_whole_sets(source: "meshio.Mesh") -> "meshio.Mesh":
    """Joins the sets that `for_meshio` numbered, under their own names, and returns the same mesh."""
    point_sets: dict[str, np.ndarray] = {}
    cell_sets: dict[str, list[np.ndarray]] = {}
    for numbered, members in source.point_sets.items():
        name = numbered.rpartition(SERIAL_MARK)[0]
        point_sets[name] = np.union1d(point_sets.get(name, members), members)
    for numbered, blocks in source.cell_sets.items():
        whole = cell_sets.setdefault(numbered.rpartition(SERIAL_MARK)[0], [np.zeros(0, int)] * len(source.cells))
        whole[: len(blocks)] = map(np.union1d, whole, blocks)
    source.point_sets, source.cell_sets = point_sets, {name: blocks for name, blocks in cell_sets.items() if name}
    return source
