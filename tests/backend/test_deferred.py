"""Plain derivatives of a program, which NumPy evaluates, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import point_rotor
from rotorjax.backend.arrays import xp
from rotorjax.backend.callbacks import iterated
from rotorjax.backend.deferred import without_unused
from rotorjax.backend.mode import is_traced_for_numpy, on_host
from rotorjax.backend.programs import program, with_derivatives
from rotorjax.backend.tracing import is_traced

X, WEIGHTS = np.array([0.3, 0.7, 1.1]), np.array([2.0, -1.0, 0.5])


@program(static=("power",))
def moments(x, weights, power=3):
    return {"sum": xp.sum(weights * x**power), "waves": xp.exp(1j * x), "total": weights.sum(), "large": x > 0.5}


def cubic(x):
    return moments(x, WEIGHTS)["sum"]


@pytest.fixture
def compilations():
    """The names of what XLA compiles during the test."""
    names = []

    def listen(event, duration_secs, **details):
        if event.endswith("backend_compile_duration"):
            names.append(details["fun_name"])

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield names
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.mark.parametrize("first", [jax.grad, jax.jacfwd])
def test_derivatives_of_each_order_and_direction_are_the_closed_form(first, compilations):
    np.testing.assert_allclose(first(cubic)(X), 3 * WEIGHTS * X**2)
    for second in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(second(first(cubic))(X), np.diag(6 * WEIGHTS * X))
    np.testing.assert_allclose(np.einsum("iii->i", jax.hessian(first(cubic))(X)), 6 * WEIGHTS)
    assert not [name for name in compilations if "moments" in name or "deferred" in name]


def test_a_mixed_derivative_and_one_through_complex_numbers():
    mixed = jax.jacfwd(jax.grad(lambda x, weights: moments(x, weights, power=2)["sum"]), 1)(X, WEIGHTS)
    np.testing.assert_allclose(mixed, np.diag(2 * X))
    np.testing.assert_allclose(jax.grad(lambda x: moments(x, WEIGHTS)["waves"].imag.sum())(X), np.cos(X))


def test_an_output_that_does_not_depend_on_what_moves_stays_plain():
    def function(x):
        results = moments(x, WEIGHTS)
        assert {name for name, result in results.items() if is_traced(result)} == {"sum", "waves"}
        return float(results["total"]) * results["sum"]

    np.testing.assert_allclose(jax.grad(function)(X), 1.5 * 3 * WEIGHTS * X**2)


def test_the_functions_that_vjp_and_linearize_return_can_be_compiled():
    (backwards,) = jax.jit(jax.vjp(cubic, X)[1])(2.0)
    np.testing.assert_allclose(backwards, 6 * WEIGHTS * X**2)
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.linearize(cubic, X)[1]))(np.eye(3)), 3 * WEIGHTS * X**2)


def test_a_derivative_holds_for_the_arguments_as_they_were_at_the_call():
    weights = WEIGHTS.copy()
    _, backwards = jax.vjp(lambda x: moments(x, weights)["sum"], X)
    weights[:] = 0
    np.testing.assert_allclose(backwards(1.0)[0], 3 * WEIGHTS * X**2)


def test_a_program_is_traced_once_for_each_set_of_shapes():
    traces = []

    @program()
    def squares(x):
        traces.extend([x.shape] * is_traced_for_numpy())
        return xp.sum(x * x)

    jax.grad(squares)(X)
    assert set(traces) == {(3,)}
    traces.clear()
    for x in (2 * X, X[:2]):
        np.testing.assert_allclose(jax.grad(squares)(x), 2 * x)
    assert set(traces) == {(2,)}


def test_a_value_goes_with_its_derivative_where_a_trace_chooses_another_sign():
    @program()
    def signed(x):
        return x if on_host() else -x

    value, slope = jax.value_and_grad(signed)(2.0)
    assert value == 2 * slope


def test_a_known_result_is_kept_and_given_its_derivative():
    @program()
    def doubled(x):
        return 2 * x

    assert jax.value_and_grad(lambda x: with_derivatives(np.float64(7), doubled, x))(1.0) == (7, 2)


def test_an_iteration_is_left_to_the_host_and_what_is_unused_is_not_differentiated():
    @jax.custom_jvp
    def refusing(x):
        return x

    refusing.defjvp(lambda *_: pytest.fail("a derivative was taken of what nothing uses"))

    def halved(x):
        while x.max() > 0.1:
            x = x / 2
        return x

    @program()
    def function(x):
        factor = halved(x) if on_host() else iterated(halved, x, jax.lax.stop_gradient(x))
        return xp.sum(factor * without_unused(lambda x: (refusing(x), x)[1])(x))

    np.testing.assert_allclose(jax.jacfwd(function)(X), X / 16)


def test_the_gradient_of_a_campbell_diagram_compiles_no_program(compilations):
    model = point_rotor(standing=(1e3, 4e3), external=0.2)
    gradient = jax.grad(lambda model: jnp.abs(rj.campbell(model, [50.0], 2).eigenvalues[0, 0]))(model)
    assert gradient["bearing.0.kxx"] == pytest.approx(0.5 / np.sqrt(1e3 * 0.1))
    assert gradient["point_mass.0.mass"] == pytest.approx(-0.5 * np.sqrt(1e3 / 0.1**3))
    # JAX compiles each small operation that it is given outside a program, under that operation's name.
    names = {name.removeprefix("jit(").removesuffix(")") for name in compilations}
    assert not [name for name in names if not hasattr(jax.lax, f"{name}_p") and not hasattr(jnp, name.lstrip("_"))]
    assert not names & {"scan", "while", "cond"}


@pytest.mark.parametrize("steps", [201, 1500])
def test_a_transient_has_its_gradient_although_the_host_steps_only_the_freedoms_that_its_loads_reach(steps):
    """A force along x alone leaves the host with fewer unknowns than a trace has."""
    parts = [rj.Node(name="n"), rj.PointMass(node="n", mass=10.0), rj.Force(node="n", force=[100.0, 0.0, 0.0])]
    model = rj.Model([*parts, rj.Bearing(name="b", node="n", kxx=1e5, cxx=50.0, kzz=1e6)])

    def last(stiffness):
        changed = model.replace({"bearing.b.kxx": stiffness})
        return rj.transient_response(changed, None, np.linspace(0, 0.1, steps), 0.0).at("n")[-1, 0]

    assert jax.grad(last)(1e5) == pytest.approx((last(1e5 + 10) - last(1e5 - 10)) / 20, rel=1e-5)
