"""The mending of what meshio cannot read in a Gmsh file of format 4.1."""

import re
import struct
from collections.abc import Iterator

_ENTITIES = re.compile(rb"(\$Entities\r?\n)(.*?)(\$EndEntities)", re.S)


def with_every_entity_grouped(data: bytes, is_binary: bool) -> bytes:
    """Returns a Gmsh file with each entity that is in no physical group put in the nameless group 0.

    A file that was saved with all its elements has such entities, and meshio fails on them.
    """
    if not re.match(rb"\s*\$MeshFormat\s+4\.1", data):
        return data
    mended = _mended_binary if is_binary else _mended_text
    return _ENTITIES.sub(lambda section: section[1] + b"".join(mended(section[2])) + section[3], data, count=1)


def _mended_text(section: bytes) -> Iterator[bytes]:
    """Yields the lines of an $Entities section in text, with group 0 for each entity that has none.

    The first line counts the points, curves, surfaces and volumes. An entity is its tag, then the three coordinates of
    a point or the six of a box, and then its count of groups.
    """
    counts, *lines = filter(bytes.strip, section.splitlines())
    yield counts + b"\n"
    for index, words in enumerate(map(bytes.split, lines)):
        groups_at = 4 if index < int(counts.split()[0]) else 7
        words[groups_at] = b"1 0" if words[groups_at] == b"0" else words[groups_at]
        yield b" ".join(words) + b"\n"


def _mended_binary(section: bytes) -> Iterator[bytes]:
    """Yields the pieces of a binary $Entities section, with group 0 for each entity that has none.

    The layout is that of the text, and an entity that is no point ends with the count and the tags of those that bound
    it. A tag has 4 bytes, and a count or a coordinate has 8.
    """
    end = 4 * 8
    yield section[:end]
    for dimension, count in enumerate(struct.unpack_from("<4Q", section)):
        for _ in range(count):
            start, groups_at = end, end + 4 + 8 * (6 if dimension else 3)
            (group_count,) = struct.unpack_from("<Q", section, groups_at)
            end = bounds_at = groups_at + 8 + 4 * group_count
            if dimension:
                end += 8 + 4 * struct.unpack_from("<Q", section, bounds_at)[0]
            if group_count:
                yield section[start:end]
            else:
                yield section[start:groups_at] + struct.pack("<Qi", 1, 0) + section[bounds_at:end]
    yield section[end:]
