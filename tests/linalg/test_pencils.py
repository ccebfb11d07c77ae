"""The banded forms of a pencil, against its dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorjax.backend.mode import using_numpy
from rotorjax.linalg.pencil.matrices import ONE, polynomial
from rotorjax.linalg.pencil.ordering import block_positions
from rotorjax.linalg.pencil.sparse import Pattern, SparsePencil


def ordered(size, edges):
    rows, columns = np.array([*edges, *((each, each) for each in range(size))]).T
    return *block_positions(np.arange(size), rows, columns), rows, columns


@given(st.lists(st.tuples(st.integers(0, 24), st.integers(0, 24)), max_size=40))
def test_any_graph_is_ordered_into_blocks_that_touch_only_their_neighbours(edges):
    positions, block, rows, columns = ordered(25, edges)
    assert len(set(positions)) == 25
    assert abs(positions[rows] // block - positions[columns] // block).max() <= 1


@pytest.mark.parametrize("gears", [(10, 30), (4, 35), (12, 26)])
def test_two_shafts_that_are_joined_between_their_ends_are_only_two_nodes_wide(gears):
    shafts = [(node, node + 1) for node in range(39) if node != 19]
    assert ordered(40, [*shafts, gears])[1] == 2


@pytest.fixture
def chain():
    """Fourteen freedoms in pairs, with whole matrices and with a few single entries that have factors."""
    random = np.random.default_rng(0)
    rows, columns = np.nonzero(abs(np.subtract.outer(np.arange(14) // 2, np.arange(14) // 2)) <= 1)
    orders, factors = np.r_[np.repeat(range(3), len(rows)), 0, 0, 1], np.r_[np.zeros(3 * len(rows), int), 1, 2, 1]
    rows, columns = np.r_[np.tile(rows, 3), 3, 3, 8], np.r_[np.tile(columns, 3), 2, 3, 9]
    values = random.normal(size=len(rows)) + 9 * (rows == columns)
    pencil = SparsePencil(values, Pattern(np.arange(14) // 2, rows, columns, orders, factors, 2))
    factors, roots = np.c_[np.ones(5), random.normal(size=(5, 2))], 0.3 * random.normal(size=(5, 2)) @ [1, 1j]
    matrices = np.zeros((5, 14, 14), complex)
    terms = values * factors[:, pencil.pattern.factors] * roots[:, None] ** orders
    np.add.at(matrices, np.s_[:, rows, columns], terms)
    with using_numpy():
        yield pencil, factors, roots, matrices, random.normal(size=(14, 2, 5)) + 1j


@pytest.mark.parametrize("form", [SparsePencil.stacked, SparsePencil.dense, SparsePencil.for_solver])
def test_products_and_solves_for_several_loads(chain, form):
    pencil, factors, roots, matrices, vectors = chain
    powers = np.vander(roots, 3, increasing=True).T
    found = form(pencil).products(vectors[:, 0], (factors, powers), (factors, 2 * powers))
    np.testing.assert_allclose(found, np.multiply.outer([1, 2], np.einsum("sij,js->is", matrices, vectors[:, 0])))
    solved = form(pencil).combined(factors, powers).solve(ONE, vectors[:, :, None])[:, :, 0]
    np.testing.assert_allclose(np.einsum("sij,jms->ims", matrices, solved), vectors)


@pytest.mark.parametrize("form", [SparsePencil.stacked, SparsePencil.for_solver])
def test_transposes_factors_determinants_and_projections(chain, form):
    pencil, factors, roots, matrices, vectors = chain
    at_speeds, weights = form(pencil).at(factors), polynomial(roots[None])
    np.testing.assert_allclose(
        at_speeds.transposed().multiply(weights, vectors), np.einsum("sji,jms->ims", matrices, vectors)
    )
    np.testing.assert_allclose(np.einsum("sij,jms->ims", matrices, at_speeds.factored(weights).solve(vectors)), vectors)
    # The first column is K alone, which is real.
    both = at_speeds.determinants(polynomial(np.stack([0 * roots, roots])), 2)
    stiffness = np.moveaxis(pencil.dense().at(factors).entries[0], -1, 0)
    np.testing.assert_allclose(both[1] / both[0], np.linalg.det(matrices) / np.linalg.det(stiffness))
    basis = vectors[:, 0].real
    projected = form(pencil).projected(basis[None]).at(factors, np.zeros(5, int)).entries[0]
    np.testing.assert_allclose(np.moveaxis(projected, -1, 0), basis.T @ stiffness @ basis)


@pytest.mark.parametrize("spoiled", [0.0, np.nan])
def test_a_matrix_with_no_solution_spoils_no_other_on_the_host(chain, spoiled):
    pencil, factors, roots, matrices, vectors = chain
    factors = np.where(np.arange(5)[:, None] == 2, spoiled, factors)
    solved = pencil.for_solver().at(factors).solve(polynomial(roots[None]), vectors)
    assert np.isfinite(solved).all((0, 1)).tolist() == [True, True, False, True, True]
    np.testing.assert_allclose(
        np.einsum("sij,jms->ims", matrices, solved)[..., [0, 1, 3, 4]], vectors[..., [0, 1, 3, 4]]
    )


def test_the_host_solves_a_band_whose_diagonal_is_zero():
    pattern = Pattern(np.arange(2), np.array([0, 1]), np.array([1, 0]), np.zeros(2, int), np.zeros(2, int))
    with using_numpy():
        matrices = SparsePencil(np.array([2.0, 4.0]), pattern).for_solver().at(np.ones((1, 1)))
        assert matrices.solve(polynomial(np.zeros(1)), np.ones((2, 1, 1))).ravel().tolist() == [0.25, 0.5]
