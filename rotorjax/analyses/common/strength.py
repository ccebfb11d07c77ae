"""Whether the centrifugal stress passes the strength of a material."""

from collections.abc import Iterator

import numpy as np

from rotorjax.assembly.elements.context import Context, Form
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import known
from rotorjax.errors import warn
from rotorjax.model.materials import Material
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.model.part import nested_in
from rotorjax.parts.revolved.revolved import Revolved
from rotorjax.parts.solids.placed import meshes_of
from rotorjax.units.speeds import shown_speeds
from rotorjax_kernels.solid import von_mises_squared


def warn_of_strength(model: Model, fastest: list[float]) -> None:
    """`fastest` has the highest speed of each rotor."""
    if all(material.strength is None for material in layout_of(model).materials.values()):
        return
    model = known(model)
    for part, material, rotor, stress in _stresses(model):
        if material.strength is not None and stress * fastest[rotor] ** 2 > (limit := model.numbers[material.strength]):
            warn(
                f"the centrifugal stress in {layout_of(model).labels[part]} passes the strength of {material.name}, "
                f"{limit:.4g} Pa, at {shown_speeds(np.sqrt(limit / stress))}; the results above that are not physical"
            )


def _stresses(model: Model) -> Iterator[tuple[int, Material, int, float]]:
    """A part, one of its materials, its rotor, and the largest stress in that material at a unit speed."""
    layout = layout_of(model)
    for index, meshed in meshes_of(layout).items():
        materials = [region.material for region in meshed.mesh.regions]
        if meshed.body.turns and any(each and each.strength is not None for each in materials):
            peaks = meshed.reduced(with_constants(model.numbers)).peak_stresses
            names = np.array([each.name if each else "" for each in materials])
            yield from (
                (index, layout.materials[x], meshed.rotor, peaks[names == x].max()) for x in np.unique(names) if x
            )
    for index, part in layout.of_kind(Revolved).items():
        bodies, rotor = (
            [each for each in nested_in(part) if isinstance(each, Revolved)],
            layout.node_rotors[layout.node_of(index)],
        )
        if any(each.material.strength is not None for each in bodies):
            yield from ((index, x.material, rotor, float(y)) for x, y in zip(bodies, _peaks(model, index), strict=True))


@program(static=("index",))
def _peaks(model: Model, index: int) -> list[Array]:
    bodies, (x, y, _) = layout_of(model).parts[index].bodies(Context(model, Form())), np.eye(3)[:, :, None]
    squares = (von_mises_squared(x * each.radial_stress, y * each.hoop_stress, 0 * x * each.radii) for each in bodies)
    return [xp.sqrt(xp.max(each)) for each in squares]
