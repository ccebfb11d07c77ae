"""Quadrature on the interval from 0 to 1."""

import numpy as np
import pytest

from rotorjax.linalg.polynomials import lobatto


@pytest.mark.parametrize("count", [2, 3, 5, 24])
def test_lobattos_rule_is_real_and_exact_where_eigenvalues_have_a_complex_type(count, monkeypatch):
    # As they always have from NumPy 2.5 on.
    eigvals = np.linalg.eigvals
    monkeypatch.setattr(np.linalg, "eigvals", lambda matrix: eigvals(matrix).astype(complex))
    points, weights = lobatto(count)
    powers = np.arange(2 * count - 2)
    assert points.dtype == weights.dtype == float
    np.testing.assert_allclose(weights @ points[:, None] ** powers[None], 1 / (powers + 1), rtol=1e-12)
