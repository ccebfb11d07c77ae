"""What can be shown of a GPU without one."""

import re

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import COARSE, assert_among, generator, two_disk

LOAD, SPEEDS = rj.Unbalance(node=2, magnitude=1e-3), np.linspace(0, 900, 61)
SWEEPS = {
    "campbell": lambda model: rj.campbell(model, SPEEDS, 4, method="batched").eigenvalues,
    "harmonic": lambda model: rj.harmonic_response(model, LOAD, SPEEDS).at(2),
    "transient": lambda model: rj.transient_response(model, LOAD, SPEEDS / 1e5, SPEEDS).at(2),
    "floquet": lambda model: rj.floquet(model, SPEEDS, 4).exponents,
}


@pytest.mark.parametrize("name", SWEEPS)
def test_sweeps_lower_for_cuda_with_no_callback(name):
    model = generator() if name == "floquet" else two_disk(cxx=500.0)
    text = jax.jit(SWEEPS[name]).trace(model).lower(lowering_platforms=("cuda",)).as_text()
    calls = [line for line in text.splitlines() if "custom_call" in line]
    assert not any("callback" in line or "python" in line or "lapack" in line for line in calls)
    if name == "campbell":
        batches = [int(re.search(r": \(tensor<(\d+)x", line)[1]) for line in calls if "geev" in line or "_eig" in line]
        assert 0 < max(batches) < 10


@COARSE
@pytest.mark.parametrize(
    ("bearings", "top"), [({}, 1000.0), ({"cxx": 8e3, "kxy": 2e5, "kyx": -1e5}, 3000.0)], ids=["round", "damped"]
)
def test_the_batched_method_finds_the_roots_of_the_default(bearings, top):
    model = two_disk(**({"kxy": 0.0, "kyx": 0.0} | bearings))
    found, wanted = (rj.campbell(model, np.linspace(0, top, 48), method=each) for each in ("batched", "auto"))
    for row in range(48):
        assert_among(found.eigenvalues[row], wanted.eigenvalues[row], rtol=1e-6)
    np.testing.assert_allclose(np.sort(found.whirl), np.sort(wanted.whirl), atol=1e-3)
