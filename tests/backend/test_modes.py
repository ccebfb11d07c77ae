"""The three modes: which one a call gets, how arguments reach it, and that every analysis agrees in all of them."""

import logging
from collections import defaultdict

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.differentiated import TABLE, UNBALANCE, Row, harmonic, rotor, transient
from rotorjax.backend import programs
from rotorjax.backend.activity import working
from rotorjax.backend.mode import Mode, current_mode, plain_calls_in, running_in, using_numpy
from rotorjax.backend.programs import compiled, program

# The fixture of conftest.py then leaves the mode as a user of Python has it.
pytestmark = pytest.mark.compiled


def test_a_call_is_traced_only_under_a_transformation():
    seen = []

    @program()
    def doubled(values):
        seen.append(current_mode())
        return 2 * values

    doubled(np.ones(1))
    with plain_calls_in(Mode.NUMPY):
        doubled(np.ones(1))
        jax.vmap(doubled)(np.ones(2))
    assert seen == [Mode.COMPILED, Mode.NUMPY, Mode.TRACED]


def test_the_host_keeps_its_mode_across_a_trace():
    with running_in(Mode.NUMPY), running_in(Mode.TRACED), using_numpy():
        assert current_mode() is Mode.NUMPY


@pytest.mark.parametrize("decorator", [program, compiled])
@pytest.mark.parametrize("transform", [lambda function: function, jax.jit])
def test_keywords_reach_the_function_whether_static_or_not(decorator, transform):
    @decorator(static=("operation",))
    def combined(values, operation="add", other=1.0):
        return {"add": values + other, "multiply": values * other}[operation]

    assert transform(lambda value: combined(value, other=5.0, operation="multiply"))(3.0) == 15
    assert transform(lambda value: combined(value, "multiply", other=value))(3.0) == 9
    with pytest.raises(TypeError, match="operaton"):
        combined(3.0, operaton="multiply")


@pytest.mark.parametrize("decorator", [program, compiled])
def test_a_static_name_must_be_a_parameter(decorator):
    with pytest.raises(TypeError, match="no parameter 'form'"):
        decorator(static=("form",))(lambda model: model)


def test_a_step_of_work_logs_its_time(caplog):
    with caplog.at_level(logging.INFO, "rotorjax"), working("Solving"):
        pass
    assert caplog.messages[0].startswith("Solving took 0.")


# These are long enough for the banded solvers, which are what a plain call from Python compiles.
LONG = rotor(UNBALANCE, elements=16)
WITH_COMPILED_SOLVERS = {
    "campbell, long": Row(LONG, lambda model: rj.campbell(model, np.linspace(100, 900, 40), 4).eigenvalues),
    "critical_speeds, long": Row(LONG, lambda model: rj.critical_speeds(model, 700.0, count=2, modes=4).speeds),
    "harmonic_response, long": Row(LONG, harmonic()),
    "transient_response, long": Row(LONG, transient()),
}
FIRST_OF_EACH_ANALYSIS = {name.split(",")[0]: name for name in reversed(TABLE) if not name.startswith("estimates")}
SAMPLE = {name: TABLE[name] for name in sorted(FIRST_OF_EACH_ANALYSIS.values())} | WITH_COMPILED_SOLVERS


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rotorjax.RotorWarning")
@pytest.mark.parametrize("name", SAMPLE)
def test_an_analysis_gives_the_same_numbers_in_each_mode(name, monkeypatch):
    row, compiled_loops, compile_loop = SAMPLE[name], [], programs._compiled_loop
    monkeypatch.setattr(programs, "_compiled_loop", lambda loop: compiled_loops.append(loop) or compile_loop(loop))
    # As if each kind of work had been done often enough to be worth compiling.
    monkeypatch.setattr(programs, "_SAVINGS", defaultdict(lambda: np.inf))
    with plain_calls_in(Mode.NUMPY):
        in_numpy = row.results(row.model)
    assert not compiled_loops
    others = [row.results(row.model)]
    assert compiled_loops or name not in WITH_COMPILED_SOLVERS
    # A metric is traced in the tests of optimisation, and a long model would only repeat its short twin.
    if not name.startswith("metrics") and name not in WITH_COMPILED_SOLVERS:
        others.append(jax.jit(row.results)(row.model))
    for other in others:
        for wanted, values in zip(jax.tree.leaves(in_numpy), jax.tree.leaves(other), strict=True):
            assert np.isfinite(wanted).all()
            np.testing.assert_allclose(values, wanted, rtol=0, atol=1e-7 * np.abs(wanted).max() + 1e-15)
