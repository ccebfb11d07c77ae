"""The matrices of a bearing of pads about its equilibrium, and what else a designer reads from its films."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from rotorjax.backend.arrays import Array, xp
from rotorjax.fluids.pads import KELVINS, Fading, FilmConditions, JournalDuty, Pads
from rotorjax.fluids.reynolds import Film, FilmTotals, on_finer_grid
from rotorjax.fluids.settling import settle_from
from rotorjax.fluids.starts import SettledJournal
from rotorjax.solids.arrays import dense
from rotorjax_kernels.pads import film_motions, turning_film
from rotorjax_kernels.unloading import fading_tilt_stiffness

# The tolerance of the equilibrium on the finer grid, which only estimates an error.
ROUGH = 1e-2


class SolvedFilm(NamedTuple):
    """The films of a bearing's pads at its equilibrium."""

    conditions: FilmConditions
    totals: FilmTotals
    # Each pad's stiffness and damping in SI units, over the journal's x and y, the pad's lever (its angle of tilt times
    # the radius of its pivot) and the pivot's deflection.
    matrices: Float[Array, "points pads 2 4 4"]
    pressure: Float[Array, "lines points pads nodes"]  # in Pa
    hottest: Float[Array, "points pads"]  # the temperature of each pad at its trailing edge, or NaN


def solve_films(pads: Pads, duty: JournalDuty, journal: SettledJournal) -> SolvedFilm:
    """Returns each pad's matrices, pressure and temperature, with the journal where it has settled."""
    conditions, pressure = pads.conditions(journal.unknowns, duty.hand), journal.pressure
    film = Film(pads.grid, conditions.shape, duty.hand, pressure)
    totals = FilmTotals(*film.totals(pressure, with_flows=True))

    stiffness, damping = film.coefficients(pressure)
    if pads.angles is None:
        # A plain bore's film starts at the widest gap, so a tilt turns the whole film, and its loads with it.
        by_tilt = xp.stack(turning_film(totals.radial, totals.tangential, conditions.shape[0]))
        stiffness = xp.stack([stiffness[:, 0], by_tilt], axis=1)
    if conditions.fading is not None:
        stiffness = _with_fading(stiffness, conditions.fading, totals.radial, duty.hand)
    units = conditions.units
    by_shape = xp.stack([stiffness * units["stiffness"][None, None], damping * units["damping"][None, None]])

    # A pad that carries nothing lets go of the journal. It keeps its terms in the tilt, which would else be free.
    grip = xp.stack([xp.sqrt(conditions.engaged + 1e-30), xp.ones_like(conditions.engaged)], axis=2)
    motions = (dense(film_motions(conditions.angles), 2, 4) * grip[..., None])[:, :, None]
    matrices = motions.mT @ by_shape.transpose(3, 4, 0, 1, 2) @ motions

    hottest = np.nan * xp.ones(conditions.angles.shape)
    if pads.oil is not None:
        hottest = pads.temperatures(KELVINS * pads.split(journal.unknowns).temperatures, conditions, totals)["surface"]
    pressure = xp.maximum(pressure, 0.0) * (units["pressure"] * conditions.engaged)[None, :, :, None]
    return SolvedFilm(conditions, totals, matrices, pressure, hottest)


def on_twice_the_grid(pads: Pads, duty: JournalDuty, journal: SettledJournal) -> SolvedFilm:
    """Solves the same bearing again with twice the cells and elements, for an estimate of error. It needs NumPy."""
    finer = replace(pads, cells=2 * pads.cells, elements=2 * pads.elements)
    # One solve of the films alone moves the rupture to its place, and costs far less than a step of Newton's method.
    film = Film(
        finer.grid, pads.conditions(journal.unknowns, duty.hand).shape, duty.hand, on_finer_grid(journal.pressure)
    )
    start = journal._replace(pressure=film.pressure)
    return solve_films(finer, duty, settle_from(finer, duty, start, np.zeros(len(duty.speed)), ROUGH))


def _with_fading(stiffness: Float[Array, "2 2 points pads"], fading: Fading, load: Array, hand: Array) -> Array:
    """Returns the films' stiffness, with the term in the tilt replaced for each pad that is losing its load."""
    (load_by_curvature, load_by_tilt), (moment_by_curvature, moment_by_tilt) = stiffness
    # The fading counts a tilt as positive in the sense of the spin, and the film from x towards y.
    slopes = load_by_curvature, hand[:, None] * load_by_tilt, hand[:, None] * moment_by_curvature, moment_by_tilt
    faded = xp.where(
        fading.progress > 0, fading_tilt_stiffness(fading.tilt, fading.progress, load, *slopes), moment_by_tilt
    )
    return xp.stack([stiffness[0], xp.stack([moment_by_curvature, faded])])
