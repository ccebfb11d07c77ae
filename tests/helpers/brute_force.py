"""Roots and events by dense matrices on a fine grid. Only the assembly is shared with the product."""

import numpy as np
from scipy.optimize import brentq

from rotorjax.assembly.system import System
from rotorjax.backend.mode import using_numpy
from rotorjax.backend.tracing import known

# In rad/s.
SHIFT = 300.0


class BruteForce:
    """Of the lateral freedoms alone, or of `every` one."""

    def __init__(self, model, every=False):
        with using_numpy():
            self.system = System(known(model))
        self.lateral = np.flatnonzero(np.isin(self.system.freedoms % 6, [0, 1, 3, 4]) | every)
        self.every = every
        self.pencil = self.system.pencil.restricted(self.lateral)

    def matrices(self, speeds, whirl=None):
        """K, C and M, each as (speeds, freedoms, freedoms)."""
        speeds = np.atleast_1d(speeds).astype(float)
        with using_numpy():
            factors = self.system.at(speeds, whirl=None if whirl is None else whirl + 0 * speeds).factors
            return np.moveaxis(self.pencil.at(factors).entries, 3, 1)

    def roots(self, speeds, whirl=None):
        """(speeds, all roots), with the tables read at one whirl frequency for each speed."""
        k, c, m = self.matrices(speeds, whirl)
        top = np.broadcast_to(np.eye(k.shape[1], 2 * k.shape[1], k.shape[1]), (len(k), k.shape[1], 2 * k.shape[1]))
        if not self.every:
            return np.linalg.eigvals(np.concatenate([top, -np.linalg.solve(m, np.concatenate([k, c], axis=2))], axis=1))
        # Pads and controllers have no mass, so these are the roots in μ, where λ = SHIFT (1 + 1 / μ).
        c, m = SHIFT * c, SHIFT**2 * m
        bottom = -np.linalg.solve(k + c + m, np.concatenate([m, c + 2 * m], axis=2))
        inverses = np.linalg.eigvals(np.concatenate([top, bottom], axis=1))
        return SHIFT * (1 + 1 / np.where(abs(inverses) < 1e-5, -1e-5, inverses))

    def counts(self, kinds):
        """Which of a result's modes these freedoms have."""
        return (kinds == "lateral") | self.every

    def own_roots(self, speed, highest):
        """Those below a frequency, each with the tables read at its own."""
        trials = np.r_[0, np.geomspace(1e-3 * highest, highest, 40)]
        return self._crossings(lambda whirl: self.roots(speed + 0 * np.atleast_1d(whirl), whirl), trials, 1.0)[1]

    def critical_speeds(self, grid, ratio=1.0, max_damping=0.7):
        """There the whirl frequency is known beforehand, so the tables are read at it."""
        speeds, roots = self._crossings(lambda speeds: self.roots(speeds, ratio * speeds), grid, ratio)
        return speeds[-roots.real < max_damping * abs(roots)]

    def amplitudes(self, speeds, unbalances, places):
        """(speeds, places): the semi-major axes under the `unbalances`, node -> size, on the first rotor.

        A place is a node, or one `node` against another, `to`.
        """
        k, c, m = self.matrices(speeds)
        freedoms, rates = self.system.freedoms[self.lateral], speeds[:, None, None]
        pattern = sum(x * ((freedoms == 6 * node) - 1j * (freedoms == 6 * node + 1)) for node, x in unbalances.items())
        load = rates**2 * pattern[None, :, None]
        motion = np.linalg.solve(k + 1j * rates * c - rates**2 * m, load)[:, :, 0]
        signs = np.zeros((np.sum(freedoms % 6 == 0), len(places)))
        for column, place in enumerate(places):
            for sign, node in ((1, place.node), (-1, place.to)) if hasattr(place, "to") else ((1, place),):
                signs[node, column] = sign
        x, y = motion[:, freedoms % 6 == 0] @ signs, motion[:, freedoms % 6 == 1] @ signs
        return (abs(x + 1j * y) + abs(x - 1j * y)) / 2

    @staticmethod
    def _crossings(roots_at, grid, ratio):
        """Where a frequency is `ratio` times the variable. With all roots at hand, the j-th frequency is continuous."""

        def above(points):
            return np.sort(roots_at(points).imag, axis=1) - ratio * np.atleast_1d(points)[:, None]

        signs, points, roots = above(grid) > 0, [], []
        for cell, rank in np.argwhere(signs[1:] != signs[:-1]):
            point = brentq(lambda x, rank=rank: above(x)[0, rank], grid[cell], grid[cell + 1], rtol=1e-9)
            every = roots_at(point)[0]
            points.append(point)
            roots.append(every[np.argsort(every.imag)[rank]])
        order = np.argsort(points)
        return np.array(points)[order], np.array(roots, complex)[order]
