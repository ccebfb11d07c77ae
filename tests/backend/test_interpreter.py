"""The interpreter of traces against JAX's own results: for each primitive, for loops, and for what it leaves to JAX."""

import itertools
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.extend.core import jaxpr_as_fun

from rotorjax.backend import interpreter, primitives
from rotorjax.backend.extremes import jax_numpy
from rotorjax.backend.interpreter import Interpreted
from rotorjax.backend.rules import keeping_rule

X = np.random.default_rng(0).uniform(0.1, 0.9, (3, 4))
# Ties, halves, numbers next to them, and all that no integer holds.
ODD = np.array([np.nan, 2.5, -np.inf, -0.0, 0.0, np.inf, -2.5, 0.5 - 2.0**-54, 2.0**52 + 1, np.nan, 1e30, -1e30])
WHOLE = np.array([7, -7, 0, 2, -2, 1])
MODES = "clip", "fill", "promise_in_bounds"
OUTSIDE = np.array([-9, 1, 3, -1, 40])
SMOOTH = "abs sign square sqrt rsqrt cbrt exp expm1 log log1p sin cos tan sinh cosh tanh asin acos atan asinh atanh neg"


def elementwise(x):
    smooth = [getattr(lax, name)(x) for name in SMOOTH.split()]
    powers = [(-x) ** power for power in (-3, 0, 1, 2, 5)]
    return smooth, powers, lax.acosh(1 + x), lax.atan2(x, x - 0.5), x**x, x / (x - 2), lax.rem(-7 * x, 1 + x * x)


def complex_numbers(x):
    z = lax.complex(x, 1 - 3 * x)
    return z.conj() * z, z.real, z.imag, abs(z), jnp.sqrt(-z), jnp.exp(z) / z, z @ x.T, x.astype(complex)


def choices(x):
    chosen = lax.select_n((3 * x).astype(np.int32), x, 2 * x, 3 * x), jnp.where(x > 0.5, x, -x), lax.clamp(0.3, x, 0.6)
    return chosen, jax_numpy.maximum(x, 0.5), jax_numpy.min(x, 0), lax.stop_gradient(x) * x, jnp.sort(x, 0)


def shapes(x):
    moved = x.T, x[::-1], x[1:, ::2], lax.reshape(x, (2, 6), (1, 0)), x[:1].squeeze(0), jnp.tile(x, (2, 1))
    joined = jnp.concatenate([x, x[:1]]), jnp.stack([x, -x], 1), jnp.unstack(x, axis=1), jnp.split(x, [1, 1], 1)
    padded = [lax.pad(x, x[0, 0], [rows, (1, 0, 0)]) for rows in [(1, 2, 1), (-1, -2, 2), (-5, 4, 0), (4, -5, 0)]]
    kept = jnp.copy(x), jax.device_put(x), lax.optimization_barrier((x, -x))
    return moved, joined, padded, kept, lax.broadcast_in_dim(x, (3, 2, 4), (0, 2)), lax.broadcasted_iota(int, (2, 3), 1)


def sums(x):
    running = jnp.cumsum(x, 1), lax.cumsum(x, 0, reverse=True), jnp.cumprod(x[0])
    cube = x.reshape(2, 3, 2)
    return running, x.sum(), x.sum(1), x[0].prod(), x @ x[0], jnp.einsum("ijb,bjk->bki", cube, cube * cube)


def indices(x):
    places = (4 * x[0]).astype(int)
    windows = [
        (lax.dynamic_slice(x, (start, 1), (2, 2)), lax.dynamic_update_slice(x, x[:2, :2] ** 2, (start, 3)))
        for start in (places[0], -8, 8)
    ]
    along = jnp.take_along_axis(x, (4 * x).astype(int), 1), x[:, places], x[np.array([[0], [2]]), places[None]]
    return windows, along, x.at[:, places].add(x), x.at[np.array([2, 0]), 1:3].set(x[:2, :2] ** 2)


def out_of_bounds(x):
    taken = [x.at[OUTSIDE].get(mode=mode) for mode in MODES], x.at[:, OUTSIDE].get(mode="fill", fill_value=2.0)
    return taken, [(x.at[OUTSIDE].add(x[0, 0], mode=mode), x.at[OUTSIDE[1::3]].set(x[:2], mode=mode)) for mode in MODES]


def factorisations(x):
    square = x[:, :3] + np.eye(3)[::-1]
    return jnp.linalg.solve(square, x), jnp.linalg.cholesky(square @ square.T), lax.linalg.lu(x)


def loops(x):
    def step(state, row):
        return (jnp.sin(state[0]) * row + x[0], state[1] + 1), state[0].sum()

    start, rows = (x[1], 0), jnp.tile(x, (2, 1))
    return lax.scan(step, start, rows), lax.scan(step, start, x, reverse=True), lax.scan(step, start, x[:0])


@jax.custom_jvp
def with_a_rule(x):
    return x * x


with_a_rule.defjvp(lambda primals, tangents: (with_a_rule(*primals), 3 * tangents[0]))


def calls(x):
    branches = [jnp.sin, jnp.exp, lambda x: x * X]
    chosen = lax.cond(x[0, 0] > 0.5, *branches[1:], x), [lax.switch(place, branches, x) for place in (-1, 1, 5)]
    kept = keeping_rule(lambda y: with_a_rule(y) * X + x)(x)
    return chosen, kept, jax.checkpoint(branches[2])(x), lax.platform_dependent(x, cpu=jnp.sin, default=jnp.cos)


def growth(x):
    """Each row of a batch takes its own number of steps."""
    return lax.while_loop(
        lambda state: state[0].sum() < 9 * x[0, 0], lambda state: (state[0] + x / 9, state[1] + 1), (x / 9, 0)
    )


def odd_floats(x):
    rounded = [lax.round(x, method) for method in lax.RoundingMethod], lax.floor(x), lax.ceil(x), lax.is_finite(x)
    compared = [compare(x, x[::-1]) for compare in (lax.eq, lax.ne, lax.lt, lax.le, lax.gt, lax.ge, lax.max, lax.min)]
    extremes = [(y.argmax(), y.argmin(), y.max(), y.min(), lax.cummax(y)) for y in (x, x[1:9], x[3:5])]
    ordered = jnp.argsort(x), jnp.argsort(lax.complex(x[::-1], x)), lax.sort((x > 0, x, np.arange(12)), num_keys=2)
    return rounded, compared, extremes, ordered, [x.astype(dtype) for dtype in (int, np.int32, np.uint8, bool)]


def integers(n):
    top, bottom = jnp.meshgrid(n, n)
    quotients = lax.div(top, bottom), lax.rem(top, bottom), top // bottom, top % bottom
    bits = top & bottom, top | bottom, top ^ bottom, ~n, (top > 0).all(0), (top > bottom).any(1), ~(n > 0)
    small = (17 * top).astype(np.int8)
    return quotients, bits, n**3, n * 0.5, lax.dot(small, small, preferred_element_type=np.int32)


def nothing(x):
    empty, none = x[:0], np.zeros(0, int)
    extremes = [(lax.reduce_max(y, [0]), lax.reduce_min(y, [0])) for y in (empty, empty.astype(int), empty > 0)]
    padded = lax.pad(empty, 1.0, [(1, 1, 2), (0, 0, 0)])
    solved = lax.linalg.triangular_solve(x[:, :3], x[:, :0], left_side=True)
    return extremes, padded, solved, empty.sum(0), empty.T @ empty, jnp.sort(empty, 0), x[none], x.at[none].add(1.0)


def triangles(x):
    z = lax.complex(x[:, :3], x[:, 1:]) + np.eye(3)
    names = "left_side", "lower", "transpose_a", "conjugate_a", "unit_diagonal"
    options = [dict(zip(names, map(bool, row), strict=True)) for row in (*np.eye(5), np.zeros(5), np.ones(5))]
    return [lax.linalg.triangular_solve(z, z.T, **given) for given in options], jnp.linalg.cholesky(-x @ x.T)


def single_precision(x):
    single = x.astype(np.float32)
    return (
        2.0 * single + 1,
        single**2.5,
        lax.complex(single, single),
        lax.dot(single, single.T, preferred_element_type=float),
    )


def callback(x):
    return jax.pure_callback(lambda x: (np.sin(x), x > 0.5), (x, x > 0), x)


def tangent(function):
    def with_change(x):
        leaves = jax.tree.leaves(jax.jvp(function, (x,), (jnp.cos(9 * x),)))
        return [leaf for leaf in leaves if leaf.dtype != jax.dtypes.float0]

    return with_change


def gradient(function):
    def total(x):
        return sum(jnp.nansum(jnp.sin(leaf.real + 2 * leaf.imag)) for leaf in jax.tree.leaves(function(x)))

    return jax.grad(total)


def batch(function):
    return lambda x: jax.vmap(function, 1)(jnp.stack([x, 1 - x], 1))


DIFFERENTIABLE = (
    elementwise,
    complex_numbers,
    choices,
    shapes,
    sums,
    indices,
    out_of_bounds,
    factorisations,
    loops,
    calls,
)
CASES = {
    # A tangent comes with its value.
    **{
        f"{function.__name__}, {transform.__name__}": (transform(function), X)
        for function in DIFFERENTIABLE
        for transform in (tangent, gradient, batch)
    },
    "growth, tangent": (tangent(growth), X),
    "growth, batch": (batch(growth), X),
    "odd_floats": (odd_floats, ODD),
    "integers": (integers, WHOLE),
    **{function.__name__: (function, X) for function in (nothing, triangles, single_precision, callback)},
}


@cache
def trace_of(name):
    function, argument = CASES[name]
    return jax.make_jaxpr(function)(argument)


def assert_as_jax(traced, argument):
    # The interpreter may hand out views of an argument, but must not write to it.
    argument = np.broadcast_to(argument, argument.shape)
    wanted = jax.jit(jaxpr_as_fun(traced))(argument)
    with np.errstate(all="ignore"):
        program = Interpreted.of(traced)
        runs = program(argument), program(argument)
    for found in runs:
        for place, (values, expected) in enumerate(zip(found, map(np.asarray, wanted), strict=True)):
            assert (values.shape, values.dtype) == (expected.shape, expected.dtype), place
            if expected.dtype.kind in "fc":
                tolerance = 1e-6 if np.finfo(expected.dtype).bits == 32 else 1e-12
                np.testing.assert_allclose(values, expected, tolerance, tolerance, err_msg=f"output {place}")
            else:
                np.testing.assert_array_equal(values, expected, f"output {place}")


@pytest.fixture
def left_to_jax(monkeypatch):
    """The names of the primitives that the interpreter has had JAX evaluate."""
    names, by_jax = set(), interpreter._by_jax

    def watched(equation):
        operation = by_jax(equation)
        return lambda *operands: names.add(equation.primitive.name) or operation(*operands)

    monkeypatch.setattr(interpreter, "_by_jax", watched)
    # A busy machine must not decide where a loop runs.
    monkeypatch.setattr(interpreter, "LEAST_COMPILATION", np.inf)
    return names


@pytest.mark.parametrize("name", CASES)
def test_numpy_alone_gives_the_result_of_jax(name, left_to_jax):
    assert_as_jax(trace_of(name), CASES[name][1])
    assert not left_to_jax


def test_the_cases_have_every_primitive_that_numpy_follows():
    used = {equation.primitive.name for name in CASES for equation in interpreter._equations(trace_of(name).jaxpr)}
    # The first is a mark of the tests' own, and only newer releases of JAX trace the others.
    excused = {"fragile", "one_minus_square", "empty2"}
    assert {*primitives._UFUNCS, *primitives._FUNCTIONS, *primitives._INDEXING} - used <= excused


def test_rounding_is_exact_next_to_a_half():
    traced = jax.make_jaxpr(lax.round)(ODD[6:9])
    assert Interpreted.of(traced)(ODD[6:9])[0].tolist() == [-3, 0, 2**52 + 1]


@pytest.mark.parametrize(("name", "loop"), [("loops, tangent", "scan"), ("growth, batch", "while")])
@pytest.mark.parametrize("steps", [0, 2.5])
def test_a_loop_that_takes_long_is_handed_over_to_jax(name, loop, steps, left_to_jax, monkeypatch):
    monkeypatch.setattr(interpreter, "perf_counter", itertools.count().__next__)
    monkeypatch.setattr(interpreter, "LEAST_COMPILATION", steps - 1)
    monkeypatch.setattr(interpreter, "COMPILATION_PER_OPERATION", 0)
    assert_as_jax(trace_of(name), X)
    assert left_to_jax == {loop}


def test_what_numpy_lacks_is_left_to_jax(left_to_jax):
    def function(x):
        noise = jax.random.bits(jax.random.key((9 * x[0, 0]).astype(int)))
        return lax.erf(x), x.at[np.array([0, 2])].apply(jnp.sin), x.astype(jnp.bfloat16).astype(float), noise

    assert_as_jax(jax.make_jaxpr(function)(X), X)
    assert left_to_jax >= {"erf", "scatter", "convert_element_type", "random_bits"}


@pytest.mark.parametrize("name", ["loops, tangent", "growth, batch", "indices, tangent", "calls, batch", "callback"])
def test_a_parameter_that_is_new_or_renamed_leaves_its_equation_to_jax(name, monkeypatch):
    by_jax = object()
    monkeypatch.setattr(interpreter, "_by_jax", lambda equation: by_jax)
    for equation in trace_of(name).jaxpr.eqns:
        if equation.primitive.name not in interpreter._CALLS:
            assert interpreter._operation(equation.replace(params=equation.params | {"new": 1})) is by_jax
        if any(value is not None for value in equation.params.values()):
            renamed = {f"new_{key}": value for key, value in equation.params.items()}
            assert interpreter._operation(equation.replace(params=renamed)) is by_jax
