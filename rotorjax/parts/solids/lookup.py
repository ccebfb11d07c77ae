"""The meshes of a model, for code that must not load the solid elements unless there are some."""

from typing import TYPE_CHECKING, cast

from rotorjax.model.layout import Layout

if TYPE_CHECKING:
    from rotorjax.parts.solids.placed import PlacedMesh


def meshes_of(layout: Layout) -> dict[int, "PlacedMesh"]:
    """Returns the meshes of a layout, by the indices of their parts."""
    return cast(dict[int, "PlacedMesh"], layout.reduced)
