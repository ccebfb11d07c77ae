"""The import of meshio, mended for the cells that it half knows."""

from types import ModuleType

# meshio 5.3 knows these cells' codes and the order of their nodes, but fails for want of their dimension.
_SOLIDS = "wedge15", "pyramid13"


def imported_meshio() -> ModuleType:
    """Returns meshio. It is slow to import, so only the files that need it call this."""
    import meshio
    from meshio._mesh import topological_dimension

    for name in _SOLIDS:
        topological_dimension.setdefault(name, 3)
    module: ModuleType = meshio
    return module
