"""Mend what meshio cannot read in a Gmsh file of format 4.1."""

import re
import struct
from collections.abc import Iterator

_ENTITIES = re.compile(rb"(\$Entities\r?\n)(.*?)(\$EndEntities)", re.S)


def with_every_entity_grouped(data: bytes, is_binary: bool) -> bytes:
    """A file that was saved with all its elements has some in no physical group. They get the nameless group 0."""
    if not re.match(rb"\s*\$MeshFormat\s+4\.1", data):
        return data
    mended = _binary if is_binary else _text
    return _ENTITIES.sub(lambda found: found[1] + b"".join(mended(found[2])) + found[3], data, count=1)


def _text(section: bytes) -> Iterator[bytes]:
    """An entity is its tag, a point or a box, and then its count of groups."""
    counts, *lines = filter(bytes.strip, section.splitlines())
    yield counts + b"\n"
    for index, words in enumerate(map(bytes.split, lines)):
        place = 4 if index < int(counts.split()[0]) else 7
        words[place] = b"1 0" if words[place] == b"0" else words[place]
        yield b" ".join(words) + b"\n"


def _binary(section: bytes) -> Iterator[bytes]:
    at = 32
    yield section[:at]
    for dimension, count in enumerate(struct.unpack_from("<4Q", section)):
        for _ in range(count):
            start, groups_at = at, at + 4 + 8 * (6 if dimension else 3)
            (groups,) = struct.unpack_from("<Q", section, groups_at)
            at = bounds_at = groups_at + 8 + 4 * groups
            if dimension:
                at += 8 + 4 * struct.unpack_from("<Q", section, bounds_at)[0]
            yield (
                section[start:at]
                if groups
                else section[start:groups_at] + struct.pack("<Qi", 1, 0) + section[bounds_at:at]
            )
    yield section[at:]
