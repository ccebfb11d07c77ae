"""The size of the orbit in each squeeze-film damper, on which its coefficients depend.

The model is solved once, with small orbits, for its loads and for a unit force at each damper. The iteration then
needs only those few motions.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotorjax.analyses.response.solves import Excitation, loads_of, solves_of
from rotorjax.assembly.coefficients.computed import TOUCHING, ShortFilm
from rotorjax.assembly.coefficients.working import WORKING, across, duty_of
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.loads.loading import Loading
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, with_slope, xp
from rotorjax.backend.derivatives import solving
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import known
from rotorjax.errors import ConvergenceError, warn
from rotorjax.linalg import lapack
from rotorjax.linalg.newton import Solution, iterate
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.layout import Layout
from rotorjax.model.model import Model, layout_of
from rotorjax.units.speeds import shown_speeds

# Of the radius, before the last step.
MOST_STEPS, TOLERANCE = 200, 1e-8
# The logits of the radii from which the iteration starts.
LARGE, SMALL = 4.0, -4.0
# Above this radius, an orbit whose minor axis is below this share of its major one strains the theory of circles.
LINEAR, ROUND = 0.4, 0.7


class _Orbits(NamedTuple):
    """(points, dampers), over the clearances."""

    radii: Array
    smallest: Array  # of another steady orbit
    roundness: Array


def with_orbits(model: Model, loading: Loading, excitation: Excitation) -> Excitation:
    """Returns the excitation with the radius of each damper's orbit. Where two are steady, it takes the larger.

    They are found in the fixed frame, without what an unsymmetric rotor adds. The dampers' bounds show if that matters.
    """
    layout = layout_of(model)
    if not (dampers := orbiting_dampers(layout)):
        return excitation
    found = _orbits(model, loading, replace(excitation, azimuths=None), Form(hysteretic=True))
    if (plain := known((found, excitation.speeds))) is not None:
        for place, index in enumerate(dampers):
            _report(layout.labels[index], plain[1], *(each[:, place] for each in plain[0]))
    return replace(excitation, orbits={index: found.radii[:, place] for place, index in enumerate(dampers)})


def orbiting_dampers(layout: Layout) -> dict[int, ShortFilm]:
    return {index: film for index, film in layout.of_kind(ShortFilm).items() if film.follows_orbit}


def _report(label: str, speeds: np.ndarray, radii: np.ndarray, smallest: np.ndarray, roundness: np.ndarray) -> None:
    def span(chosen: np.ndarray) -> str:
        return shown_speeds(*np.unique([speeds[chosen].min(), speeds[chosen].max()]), joint=" to ")

    if (failed := ~(radii < TOUCHING)).any():
        raise ConvergenceError(f"no orbit fits in the clearance of {label} at {span(failed)}; lighten the load")
    if (double := smallest < 0.99 * radii).any():
        warn(f"{label} has two steady orbits at {span(double)}, and may jump between them; the larger is given")
    if (oval := (radii > LINEAR) & (roundness < ROUND)).any():
        warn(f"the orbit in {label} is large and far from a circle at {span(oval)}; check it with a transient")


@program(static=("form",))
def _orbits(model: Model, loading: Loading, excitation: Excitation, form: Form) -> _Orbits:
    system, dampers = System.of(model, form), orbiting_dampers(layout_of(model))
    solves, context, count = solves_of(system, loading, excitation), system.context, len(dampers)
    (factors, readings, *_), rates = solves.first, solves.frequencies
    picks = np.vstack([across(context, index, system.constraints.size)[:2] for index in dampers])
    loads = loads_of(system, loading, solves, False, getattr(loading.sampled, "values", None), 1)[0][:, 0, 0]
    picks, loads = (system.constraints.contracted(system.freedoms, each) for each in (xp.asarray(picks), loads))
    sides = xp.concatenate([loads[None], picks[:, None] + 0 * loads[None]])
    prepared = Prepared(system.pencil, factors)
    moved = control.scan(
        lambda _, side: (None, prepared.solve(factors, 1j * rates, side).solution @ picks.T), None, sides
    )[1]
    free, receptance = moved[0, :, :, None], moved[1:].transpose(1, 2, 0)
    clearances = xp.stack([context.values[film.clearance] for film in dampers.values()])[None]

    def axes(logits: Array) -> tuple[Array, Array]:
        """The semi-axes that the dampers allow, with the coefficients of these radii."""
        added = []
        for place, (index, film) in enumerate(dampers.items()):
            duty = duty_of(context, index, solves.first.speeds, readings)._replace(orbit=_radii(logits[:, place]))
            change = (film.working(context.values, duty).matrices - readings[WORKING, index].matrices)[:, :, :2, :2]
            beside = 2 * place, 2 * (count - place - 1)
            added.append(xp.pad(change[:, 0] + 1j * rates[:, None, None] * change[:, 1], ((0, 0), beside, beside)))
        motion = lapack.solve(np.eye(2 * count)[None] + receptance @ sum(added), free)[:, :, 0]
        circles = ((motion[:, ::2] + hand * motion[:, 1::2]) / (2 * clearances) for hand in (1j, -1j))
        forward, backward = (xp.sqrt(each.real**2 + each.imag**2 + 1e-40) for each in circles)
        return forward + backward, abs(forward - backward)

    def misfit(logits: Array) -> Array:
        return xp.log(axes(logits)[0] / _radii(logits))

    def advance(steps: Array, logits: Array, _: Array) -> tuple[Array, Array]:
        """Newton's step where it goes the way that the orbit would, so that it finds only orbits that are stable."""
        found, slopes = control.vmap(lambda unit: with_slope(misfit, logits, unit[None] + 0 * logits, 1e-6))(
            np.eye(count)
        )
        newton = -lapack.solve(xp.moveaxis(slopes, 0, 2), found[0, :, :, None])[:, :, 0]
        change = xp.where((newton * found[0]).sum(1, keepdims=True) >= 0, newton, xp.sign(found[0]))
        longest = (0.25 + xp.maximum(-logits - 2, 0.0)) * 0.5 ** (steps // 50)
        return logits + xp.clip(change, -longest, longest), xp.max(abs(found[0]), 1) / TOLERANCE

    def from_radius(logit: Array) -> Array:
        return Solution(*iterate(advance, xp.full((len(rates), count), logit), (len(rates),), MOST_STEPS)).or_nan()

    large, small = control.scan(lambda _, logit: (None, from_radius(logit)), None, np.array([LARGE, SMALL]))[1]
    major, minor = stop_gradient(axes(large))
    return _Orbits(_radii(solving(misfit, large)), _radii(small), minor / major)


def _radii(logits: Array) -> Array:
    return 1 / (1 + xp.exp(-logits))
