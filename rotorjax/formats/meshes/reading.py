"""Gmsh and Abaqus meshes, through meshio."""

import contextlib
import io
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rotorjax.errors import InputError, suggest
from rotorjax.files import read_bytes, read_text
from rotorjax.formats.meshes.abaqus import for_meshio, with_whole_sets
from rotorjax.formats.meshes.gmsh import with_every_entity_grouped
from rotorjax.formats.meshes.with_meshio import imported_meshio
from rotorjax.parts.solids.mesh import Mesh
from rotorjax.parts.solids.regions import Joint, Region
from rotorjax.solids.cells import CELLS
from rotorjax.units.parsing import conversion


def read_mesh(
    path: str | Path, regions: Sequence[Region], joints: Sequence[Joint] = (), unit: str = "m", **options: Any
) -> Mesh:
    """A Mesh from a Gmsh or an Abaqus file whose lengths are in `unit`. `options` are its other keys.

    A region or a joint names a set of the file. A region that names none has all the cells of the highest dimension,
    and a later region takes its cells from an earlier one.
    """
    path = Path(path)
    for name, parts, kind in (("regions", regions, Region), ("joints", joints, Joint)):
        if not isinstance(parts, list | tuple) or not all(isinstance(each, kind) for each in parts):
            raise InputError(name, f"must be a list of rotorjax.{kind.__name__}")
    try:
        scale = conversion(str(unit), "m")
    except InputError as error:
        raise InputError("unit", f"is {unit!r}, but {error.problem}") from None
    source = _read(path)
    try:
        sets, points = _sets(source), np.pad(source.points, ((0, 0), (0, 3 - source.points.shape[1])))
        filled = list(_filled(source, sets, regions))
        used = np.unique(np.concatenate([cells.ravel() for _, cells in filled]))
        parts = [region.changed(cells=np.searchsorted(used, cells)) for region, cells in filled]
        tied = [_tied(source, sets, joint, used) for joint in joints]
    except InputError as error:
        raise error.within(str(path)) from None
    return Mesh(points=scale * points[used], regions=parts, joints=tied or None, **options)


def _read(path: Path) -> Any:
    """meshio takes its files as they are, and tells of a fault by whatever exception comes of it."""
    meshio, data = imported_meshio(), read_bytes(path)
    if not (is_binary := bool(re.match(rb"\s*\$MeshFormat\s+\S+ 1", data))):
        data = read_text(path).encode("ascii", "backslashreplace")
    if not (is_gmsh := is_binary or b"$MeshFormat" in data):
        data = for_meshio(path, data.decode()).encode()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        plain = Path(folder) / "mesh"
        try:
            plain.write_bytes(with_every_entity_grouped(data, is_binary) if is_gmsh else data)
            source = meshio.gmsh.read(str(plain)) if is_gmsh else with_whole_sets(meshio.abaqus.read(str(plain)))
        except Exception as error:
            raise InputError(str(path), f"cannot be read as a mesh: {type(error).__name__} {error}".strip()) from None
    for key in ("cell_sets", "point_sets", "field_data"):
        setattr(source, key, {_unescaped(name): each for name, each in getattr(source, key).items()})
    return source


def _unescaped(name: str) -> str:
    """Names pass through meshio in ASCII. Its Gmsh reader takes their backslashes as they are inside quotes."""
    return re.sub(r"\\(?:x([0-9a-f]{2})|u([0-9a-f]{4})|U([0-9a-f]{8}))", lambda code: chr(int(code[0][2:], 16)), name)


def _sets(source: Any) -> dict[str, list[np.ndarray]]:
    """Name -> its places in each block of cells."""
    sets = {name: each for name, each in source.cell_sets.items() if not name.startswith("gmsh:")}
    if "gmsh:physical" in source.cell_data:
        blocks = list(zip(source.cells, source.cell_data["gmsh:physical"], strict=True))
        for name, (tag, dimension) in source.field_data.items():
            sets.setdefault(name, [np.flatnonzero((tags == tag) & (block.dim == dimension)) for block, tags in blocks])
    empty: list[Any] = [[]] * len(source.cells)
    return {
        name: [np.array([] if x is None else x, int) for x in [*each, *empty][: len(empty)]]
        for name, each in sets.items()
    }


def _filled(
    source: Any, sets: dict[str, list[np.ndarray]], regions: Sequence[Region]
) -> Iterator[tuple[Region, np.ndarray]]:
    highest = max((block.dim for block in source.cells), default=0)
    if highest < 2 or (highest == 2 and all(region.thickness is None and not region.plies for region in regions)):
        held = ("only points", "only lines", "only surfaces")[highest] if source.cells else "no cells at all"
        remedy = "mesh its volumes and put them in a physical group" + ", or give shells their thickness" * (
            highest == 2
        )
        raise InputError("", f"has no solid cells, but {held}; {remedy}")
    owners = [np.full(len(block), -1) for block in source.cells]
    for index, region in enumerate(regions):
        if region.cells is not None and region.cells not in sets:
            raise InputError(
                f"regions.{index}.cells", f"no set is named {region.cells!r}; {suggest(region.cells, sets)}"
            )
        for place, (block, owner) in enumerate(zip(source.cells, owners, strict=True)):
            owner[sets[region.cells][place] if region.cells else slice(None if block.dim == highest else 0)] = index
    starts, found = np.cumsum([1, *map(len, owners)]), dict[tuple[int, str], list[Any]]()
    for block, owner, start in zip(source.cells, owners, starts, strict=False):
        if block.dim == highest and (owner < 0).any():
            raise InputError("regions", f"leave {(owner < 0).sum()} cells ({block.type}) without a material")
        for index in np.unique(owner[owner >= 0]):
            if block.type not in CELLS:
                remedy = f"use {', '.join(CELLS)}"
                if block.type in ("hexahedron27", "wedge18"):
                    remedy += ". In Gmsh, set Mesh.SecondOrderIncomplete = 1"
                raise InputError(f"regions.{index}", f"has cells of the type {block.type}; {remedy}")
            places = np.flatnonzero(owner == index)
            found.setdefault((index, block.type), []).append(np.c_[start + places, block.data[places]])
    if not found:
        raise InputError("regions", "take in no cell")
    for (index, shape), rows in found.items():
        every = np.concatenate(rows).astype(int)
        yield regions[index].changed(shape=shape, numbers=every[:, 0]), every[:, 1:]
    # Gmsh's old format repeats a cell for each set that it is in.
    for shape in {shape for _, shape in found}:
        every = np.sort(np.concatenate([x[:, 1:] for key, rows in found.items() if key[1] == shape for x in rows]))
        if len(np.unique(every, axis=0)) < len(every):
            raise InputError("", "has a cell twice; put each in one physical group, or save it in Gmsh's format 4.1")


def _tied(source: Any, sets: dict[str, list[np.ndarray]], joint: Joint, used: np.ndarray) -> Joint:
    name = joint.points
    if not isinstance(name, str) or name not in sets.keys() | source.point_sets.keys():
        raise InputError("joints", f"no set is named {name!r}; {suggest(name, [*source.point_sets, *sets])}")
    if name in source.point_sets:
        points = np.unique(source.point_sets[name])
    else:
        points = np.unique(np.concatenate([x.data[at].ravel() for x, at in zip(source.cells, sets[name], strict=True)]))
    if not len(points):
        raise InputError("joints", f"the set {name!r} is empty. Gmsh's format 2 loses its groups with SaveAll; use 4.1")
    if not np.isin(points, used).all():
        raise InputError("joints", f"the set {name!r} has points that are in no cell")
    return joint.changed(points=np.searchsorted(used, points), name=joint.name or name)
