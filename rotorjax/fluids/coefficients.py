"""The matrices of a bearing of pads about its equilibrium, and what else a designer reads from its films."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotorjax.backend.arrays import Array, xp
from rotorjax.fluids.pads import KELVINS, Pads, Service, Setting
from rotorjax.fluids.reynolds import Film, Totals, on_finer_grid, with_receding_edges
from rotorjax.fluids.settling import Settled, iterated
from rotorjax.solids.arrays import dense
from rotorjax_kernels.reynolds import film_motions

# Of the equilibrium on the finer grid, which only estimates an error.
ROUGH = 1e-2


class SolvedFilm(NamedTuple):
    setting: Setting
    totals: Totals
    matrices: Array  # (points, pads, stiffness or damping, 4, 4), over x, y, the pad's lever and its deflection
    pressure: Array  # (lines, points, pads, nodes), in Pa
    hottest: Array  # (points, pads): the temperature of each at its trailing edge


def solved(pads: Pads, service: Service, settled: Settled) -> SolvedFilm:
    setting, pressure = pads.setting(settled.unknowns, service.hand), settled.pressure
    film = Film(pads.grid, setting.shape, service.hand, with_receding_edges(pressure))
    totals = Totals(*film.totals(pressure, [], True)[0])
    stiffness = xp.stack([film.loads(each) for each in film.changes(pressure, 2)], axis=1)
    if pads.angles is None:
        # The start of the film turns with the journal, and so does the whole force.
        turned = xp.stack([-totals.tangential, totals.radial]) / setting.shape[:1]
        stiffness = xp.stack([stiffness[:, 0], turned], axis=1)
    if setting.fading is not None:
        # Fading counts a tilt with the spin.
        is_mixed, is_tilt = (np.array(entries)[:, :, None, None] for entries in ([[0, 1], [1, 0]], [[0, 0], [0, 1]]))
        with_spin = xp.where(is_mixed, service.hand[None, None, :, None] * stiffness, stiffness)
        stiffness = xp.where(is_tilt, setting.fading.tilt_stiffness(totals.radial, with_spin)[None, None], stiffness)
    unit = setting.pressure * pads.radius * pads.length / pads.machined
    local = xp.stack([stiffness, film.damping() / setting.speed[None, None]]) * unit[None, None, None]
    # A pad that carries nothing lets go of the journal. It keeps its terms in the tilt, which would else be free.
    grip = xp.stack([xp.sqrt(setting.engaged + 1e-30), xp.ones_like(unit)], axis=2)
    motions = dense(film_motions(setting.angles), 2, 4) * grip[..., None]
    matrices = motions.mT[:, :, None] @ local.transpose(3, 4, 0, 1, 2) @ motions[:, :, None]
    hottest = np.nan * xp.ones(unit.shape)
    if pads.oil is not None:
        hottest = pads.temperatures(KELVINS * pads.split(settled.unknowns).temperatures, setting, totals)["surface"]
    pressure = xp.maximum(pressure, 0.0) * (setting.pressure * setting.engaged)[None, :, :, None]
    return SolvedFilm(setting, totals, matrices, pressure, hottest)


def on_twice_the_grid(pads: Pads, service: Service, settled: Settled) -> SolvedFilm:
    """On the host."""
    finer = replace(pads, cells=2 * pads.cells, elements=2 * pads.elements)
    start = settled._replace(pressure=on_finer_grid(settled.pressure))
    return solved(finer, service, iterated(finer, service, start, ROUGH))
