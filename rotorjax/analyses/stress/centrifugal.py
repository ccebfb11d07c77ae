"""The steady stress in a spinning ring, flexible disk, row of blades or mesh."""

from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.stress.fields import MeshField, spin_field
from rotorjax.assembly.elements.context import Context, Form
from rotorjax.assembly.frames.speeds import rotor_speeds
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import is_traced
from rotorjax.errors import warn
from rotorjax.model.model import Model, layout_of
from rotorjax.parts.revolved.revolved import Revolved
from rotorjax.parts.solids.placed import meshes_of


class CentrifugalStress(Result):
    """From the axis outwards: through a disk, and then along its blades. Both sides of a step have a point."""

    radii: Array
    radial: Array
    hoop: Array
    root: Array  # the radial stress at the root of the blades, or with none at the bore
    converged: Array  # under jit or vmap, the only sign of a wrong model


def centrifugal_stress(model: Model, part: str, speed: ArrayLike) -> CentrifugalStress | MeshField:
    """`part` is a name, or the start of the part's addresses, such as "blades.0"."""
    arguments.check_model(model)
    layout = layout_of(model)
    index = layout.part_index(
        part, [*layout.of_kind(Revolved), *meshes_of(layout)], "rings, flexible disks, blades or meshes"
    )
    speed = arguments.number("speed", speed)
    if index in meshes_of(layout) and meshes_of(layout)[index].rotor in layout.prestressed:
        warn(f"this is the stress of the spin of {layout.labels[index]} alone, without the pull of the masses on it")
    if index not in meshes_of(layout):
        return _stress(model, speed, index)
    square = _square(model, speed, index) if meshes_of(layout)[index].body.turns else 0.0
    return spin_field(model, meshes_of(layout)[index], square if is_traced(square) else float(square))


@program(static=("index",))
def _square(model: Model, speed: Array, index: int) -> Array:
    """Of the speed of a part's own rotor."""
    rotor = layout_of(model).node_rotors[layout_of(model).node_of(index)]
    return rotor_speeds(Context(model, Form()), speed[None])[0][0, rotor] ** 2


@program(static=("index",))
def _stress(model: Model, speed: Array, index: int) -> CentrifugalStress:
    context, layout = Context(model, Form()), layout_of(model)
    bodies = layout.parts[index].bodies(context)
    square = _square(model, speed, index)
    radii, radial, hoop = xp.block(
        [[getattr(b, key) for b in bodies] for key in ("radii", "radial_stress", "hoop_stress")]
    )
    sound = layout.limits.hold(model.numbers) & xp.isfinite(square * radial).all()
    return CentrifugalStress(radii, square * radial, square * hoop, square * bodies[-1].radial_stress[0, 0], sound)
