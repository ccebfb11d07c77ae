"""What an Abaqus file needs before and after meshio, which would misread some of it without a word."""

import re
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.errors import InputError

# Types that meshio lacks, and ones with the same nodes that it has.
ALIKE = {"CPS6": "STRI65", "CPS8": "S8R", "C3D4H": "C3D4", "C3D6H": "C3D6", "C3D15H": "C3D15"}
GENERATING = {"INCLUDE", "SYSTEM", "NGEN", "NMAP", "NCOPY", "NFILL", "ELGEN", "ELCOPY"}
MARK = "#"


def for_meshio(path: Path, text: str) -> str:
    """A comment would end a block of data. A set would replace one of the same name, and so each gets its own."""
    text, numbers = re.sub(r"(?m)^\*\*.*\n?", "", text), count()
    keywords = [word.upper() for word in re.findall(r"(?m)^\*([A-Za-z][A-Za-z ]*?) *(?:,|$)", text)]
    if "NODE" not in keywords:
        raise InputError(str(path), "is neither a Gmsh nor an Abaqus mesh; for a Nastran deck, use rotorjax.load")
    moved = re.search(r"(?im)^\*INSTANCE.*\n[^*]*\d|^\*NODE *,.*(SYSTEM *= *[CS]|INPUT *=)", text)
    if keywords.count("NODE") > 1 or moved or GENERATING & set(keywords):
        raise InputError(str(path), "has several parts, or moved, polar or generated nodes; export it as one flat part")

    def renamed(block: re.Match[str]) -> str:
        keyword, line, rows = block[1].upper(), block[2], block[3]
        key = "NSET" if keyword == "NSET" else "ELSET"
        if keyword != "ELEMENT" and (re.search(r"[A-Za-z]", rows) or not rows.strip()):
            # A set of sets is left out, and so is named in an error if it is asked for.
            return ""
        line = re.sub(r"(?i)(TYPE *= *)(\w+)", lambda kind: kind[1] + ALIKE.get(kind[2].upper(), kind[2].upper()), line)
        name = next(iter(re.findall(rf"(?i), *{key} *= *([^,]*)", line)), "").strip(' "')
        others = re.sub(rf"(?i), *{key} *=[^,]*", "", line).rstrip(", ")
        return f"*{keyword}{others}, {key}={name}{MARK}{next(numbers)}\n{rows}"

    return re.sub(r"(?im)^\*(ELEMENT|ELSET|NSET) *(,.*)\n([^*]*)", renamed, text)


def with_whole_sets(source: Any) -> Any:
    points: dict[str, Any] = {}
    cells: dict[str, list[Any]] = {}
    for name, members in source.point_sets.items():
        key = name.rpartition(MARK)[0]
        points[key] = np.union1d(points.get(key, members), members)
    for name, blocks in source.cell_sets.items():
        whole = cells.setdefault(name.rpartition(MARK)[0], [np.zeros(0, int)] * len(source.cells))
        whole[: len(blocks)] = map(np.union1d, whole, blocks)
    source.point_sets, source.cell_sets = points, {name: each for name, each in cells.items() if name}
    return source
