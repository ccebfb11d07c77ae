"""A survey shares its work among the diagram and the searches, and must still give what each gives alone."""

import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import scipy_roots, two_disk
from rotorjax.analyses.modes import lowest
from rotorjax.analyses.modes.sweep import Sweep
from rotorjax.analyses.surveys import campbell_survey
from rotorjax.linalg.eigen import lowest as solver

SPEEDS = np.linspace(0, 900, 31)


@pytest.mark.parametrize("reduction", [None, rj.NormalModes(22)])
def test_the_diagram_that_is_cut_from_a_searchs_modes_is_that_of_its_own_count(reduction):
    model = two_disk(elements=12)
    surveyed = campbell_survey(model, SPEEDS, 2, reduction=reduction).survey
    alone = rj.campbell(model, SPEEDS, 2, reduction=reduction)
    np.testing.assert_allclose(surveyed.diagram.eigenvalues, alone.eigenvalues, rtol=1e-7)
    np.testing.assert_array_equal(surveyed.diagram.branch, alone.branch)
    np.testing.assert_allclose(surveyed.diagram.shapes[1:], alone.shapes[1:], atol=1e-4)
    critical = rj.critical_speeds(model, 900.0, reduction=reduction).speeds
    assert len(critical) > 2
    np.testing.assert_allclose(surveyed.resonances[0].critical.speeds, critical, rtol=1e-7)


def test_a_sweep_keeps_its_basis_for_speeds_within_its_range_and_for_no_others(monkeypatch):
    bases, reduce = [], solver.reduce_at_anchors
    monkeypatch.setattr(solver, "reduce_at_anchors", lambda *arguments: bases.append(1) or reduce(*arguments))
    model = two_disk(elements=30)
    sweep, counts = Sweep(model, SPEEDS, 4, method="banded"), []
    for speeds in (SPEEDS, np.array([123.0, 456.0]), np.array([5000.0])):
        roots = sweep(speeds, 1e-9).diagram.eigenvalues[-1]
        np.testing.assert_allclose(roots, scipy_roots(model, speeds[-1], 4), rtol=1e-6)
        counts.append(len(bases))
    assert counts == [1, 1, 2]


def test_a_speed_that_fails_is_solved_again_by_itself(monkeypatch):
    sizes, solve = [], lowest._roots

    def spoiling_one(dependence, *arguments):
        solution, guide = solve(dependence, *arguments)
        sizes.append(len(solution.converged))
        spoilt = np.arange(sizes[-1]) == 7
        roots = solution.roots._replace(values=np.where(spoilt[:, None], 1j, solution.roots.values))
        return solution._replace(roots=roots, converged=solution.converged & ~spoilt), guide

    monkeypatch.setattr(lowest, "_roots", spoiling_one)
    model = two_disk(elements=30)
    roots = np.asarray(rj.campbell(model, SPEEDS, 4, method="banded").eigenvalues[7])
    assert sizes == [31, 1]
    np.testing.assert_allclose(roots[np.argsort(abs(roots))], scipy_roots(model, SPEEDS[7], 4), rtol=1e-6)
