"""Choose a frame in which a model's equations are constant, or else the periodic ones, or say why not."""

from typing import Any, NamedTuple

import numpy as np

from rotorjax.analyses.common import arguments, choices
from rotorjax.analyses.common.cautions import check_readings
from rotorjax.assembly import symmetry
from rotorjax.assembly.assembled import PERIODIC
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import is_eager, known
from rotorjax.errors import InputError, warn
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.model.rotors import FRAMES

EXACT = 1e-12
# In a frame that the model names, the stiffness and mass of its modes may change this much over a turn.
MOST_AVERAGED = 0.01
WORTH_A_WARNING = 1e-6
SAMPLES = 9
PERIODIC_FRAME = "periodic"


class Frame(NamedTuple):
    form: Form
    sound: Array  # under jit: whether the equations are constant there, and the geometry is valid


class _Inspection(NamedTuple):
    asymmetry: symmetry.Asymmetry
    constraint: Array
    off_axis: Array
    faults: dict[str, Array]
    readings: Any


def choose_frame(
    model: Model,
    speeds: Array,
    frame: str | None,
    periodic: bool = False,
    frozen: bool = False,
    loaded: bool = False,
    steady: Loading | None = None,
) -> Frame:
    """Where numbers are traced, it takes the rehearsed candidate or the first, and `sound` tells if that was right.

    An analysis that can take `periodic` equations gets those where no frame will do, or where they are asked for.
    One that is `loaded` turns its loads and results between frames, which it does for one wave only. Nonlinear parts
    are taken under the `steady` loads, or else under the model's own.
    """
    if frozen:
        if frame is not None:
            raise InputError("frame", "a frozen azimuth has its own coordinates; leave the frame out")
        return choose_frame(model, speeds, PERIODIC_FRAME, periodic=True)._replace(form=PERIODIC._replace(frozen=True))
    layout, reasons = layout_of(model), []
    model, speeds, steady = stop_gradient((model, speeds, steady))
    # A fixed count of speeds, so that one compiled inspection serves every sweep.
    speeds = speeds[np.linspace(0, len(speeds) - 1, SAMPLES).round().astype(int)]
    candidates = _candidates(layout, frame, periodic)
    if loaded and layout.node_waves.max() > 1 and not (candidates := [x for x in candidates if x.view == STATOR]):
        raise InputError("frame", "a response with two waves or more is solved in the fixed frame; leave the frame out")
    key = "frame", *candidates
    first = 0 if is_eager(model, speeds) else choices.recalled(key)
    for place, form in list(enumerate(candidates))[first:]:
        choices.record(key, place)
        view = form.view
        if view == STATOR and symmetry.is_plain(layout):
            return Frame(form, True)
        found, named = _inspect(model, speeds, steady, view), view in _named_views(layout) and not form.periodic
        if (plain := known(found)) is None:
            constant = (found.asymmetry.size <= EXACT) | form.periodic
            if named:
                constant |= _effect(model, speeds, view)[0] <= MOST_AVERAGED
            return Frame(form, constant & (xp.array([found.constraint, *found.faults.values()]) < 0).all())
        for problem, part in plain.faults.items():
            if part >= 0:
                raise InputError(layout.labels[part], problem)
        check_readings(model, plain.readings)
        if form.periodic and plain.constraint >= 0:
            problem = "turns with a rotor but does not act alike in all directions about its axis"
            raise InputError(
                layout.labels[plain.constraint], f"{problem}, which periodic equations need; use springs or beams"
            )
        effect = np.array(_effect(model, speeds, view)) if named and plain.asymmetry.size > EXACT else None
        if not form.periodic and (reason := _objection(layout, plain, effect, view)):
            reasons.append(f"{frame_name(layout, view)}, {reason}")
            continue
        if plain.off_axis:
            carrier = (
                "in the fixed frame"
                if view == STATOR and not form.periodic
                else "on springs or links that are not rigid"
            )
            warn(f"a rotor has mass away from its axis, and {carrier} its centrifugal load gives no stiffening")
        return Frame(form, True)
    remedy = "leave the frame out to have one chosen"
    if frame is None:
        remedy = "they are periodic in time: use floquet, or freeze them at an azimuth"
    raise InputError("frame", f"the equations are not constant: in {'; in '.join(reasons)}. So {remedy}")


def frame_name(layout: Layout, view: int) -> str:
    if view == STATOR or len(layout.rotors) == 1:
        return f"the {FRAMES[view != STATOR]} frame"
    return f"the frame of rotor {layout.rotor_names[view]}"


def _named_views(layout: Layout) -> list[int]:
    order = sorted(range(len(layout.rotors)), key=lambda rotor: rotor != layout.lead)
    return [STATOR if layout.rotors[i].frame == "fixed" else i for i in order if layout.rotors[i].frame]


def _candidates(layout: Layout, frame: str | None, periodic: bool) -> list[Form]:
    rotors = range(len(layout.rotors))
    stiffened = [rotor for rotor in layout.prestressed if not layout.rotors[rotor].steiner]
    views = list(
        dict.fromkeys(
            [*_named_views(layout), *symmetry.unround_rotors(layout), *stiffened, STATOR, layout.lead, *rotors]
        )
    )
    if frame is None:
        return [*map(Form, views), *[PERIODIC] * periodic]
    arguments.choice("frame", frame, (*FRAMES, *[PERIODIC_FRAME] * periodic, *layout.rotor_names))
    if frame in FRAMES:
        return [Form(view) for view in views if (view == STATOR) == (frame == "fixed")]
    return [PERIODIC if frame == PERIODIC_FRAME else Form(layout.rotor_index(frame))]


def _objection(layout: Layout, found: _Inspection, effect: np.ndarray | None, view: int) -> str:
    if found.constraint >= 0:
        return f"{layout.labels[found.constraint]} does not act alike in all directions about the axis"
    size, home, order, node = found.asymmetry
    if size <= EXACT:
        return ""
    owner = "what stands still" if home == STATOR else f"rotor {layout.rotor_names[home]}"
    owner = "the rotor" if home != STATOR and len(layout.rotors) == 1 else owner
    matrix = ("stiffness", "damping", "mass")[order]
    reason = f"the {matrix} of {owner} differs between directions at node {layout.node_numbers[node]}"
    if effect is None or not effect[0] <= MOST_AVERAGED:
        return reason
    if effect.max() > WORTH_A_WARNING:
        warn(
            f"{reason}, but {frame_name(layout, view)} is named, so it is taken as constant there. Over a turn, "
            f"the modes' stiffness or mass changes by {effect[0]:.1e} and their damping by {effect[1]:.1e}"
        )
    return ""


@program(static=("view",))
def _inspect(model: Model, speeds: Array, steady: Loading | None, view: int) -> _Inspection:
    system = System.of(model, Form(view))
    operation = system.at(speeds, loading=steady)
    checks = symmetry.of_matrices, symmetry.of_constraints, symmetry.lacks_stiffening
    asymmetry, constraint, off_axis = (check(system, operation) for check in checks)
    return _Inspection(asymmetry, constraint, off_axis, system.context.faults, operation.readings)  # type: ignore[arg-type]


@program(static=("view",))
def _effect(model: Model, speeds: Array, view: int) -> tuple[Array, Array]:
    system = System.of(model, Form(view))
    return symmetry.effect_on_modes(system, system.at(speeds))
