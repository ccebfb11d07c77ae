"""Evaluates a traced program in NumPy, which for a derivative that is wanted a few times is far quicker than compiling.

primitives.py has NumPy's version of each of JAX's primitives. What it lacks is left to JAX, one operation at a time, so
every program can be run. A loop is left to JAX too, once it would take longer here than its compilation does.
"""

from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import NamedTuple, cast

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Var, subjaxprs
from jax.interpreters.partial_eval import dce_jaxpr

from rotorjax.backend.activity import watch_compilation
from rotorjax.backend.arrays import Array
from rotorjax.backend.primitives import has_only, in_numpy, is_numeric, type_of

# About what XLA takes to compile a loop, in seconds: for any loop, and for each operation in it.
LEAST_COMPILATION, COMPILATION_PER_OPERATION = 0.3, 2e-3
# The primitives that only call a traced function with their operands, by the parameter that holds it.
_CALLS = {
    "jit": "jaxpr",
    "closed_call": "call_jaxpr",
    "eval_jaxpr": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "remat2": "jaxpr",
    "keeping_rule": "jaxpr",
}

Values = Sequence[np.ndarray]
Operation = Callable[..., Values]


class _Step(NamedTuple):
    """One operation, with the places of its operands and results among the program's values."""

    operation: Operation
    operands: list[int]
    results: list[int]
    spent: list[int]  # the values that nothing needs after it


class Interpreted:
    """A traced program as a list of NumPy's operations. What depends on constants alone is worked out at once.

    Without `constants`, they are the first arguments of a call.
    """

    def __init__(self, jaxpr: Jaxpr, constants: Sequence[Array] = ()) -> None:
        jaxpr = pruned(jaxpr, range(len(jaxpr.outvars)))
        self._fixed: list[np.ndarray | None] = []
        places: dict[Var, int] = {}

        def place_of(variable: Var | Literal) -> int:
            if isinstance(variable, Literal):
                self._fixed.append(np.asarray(variable.val, type_of(variable).dtype))
                return len(self._fixed) - 1
            if variable not in places:
                places[variable] = len(self._fixed)
                self._fixed.append(None)
            return places[variable]

        self._arguments = [place_of(variable) for variable in (*jaxpr.constvars, *jaxpr.invars)]
        for constant in constants:
            self._fixed[self._arguments.pop(0)] = _on_host(constant)
        self._steps: list[_Step] = []
        for equation in jaxpr.eqns:
            step = _Step(
                _operation(equation), [*map(place_of, equation.invars)], [*map(place_of, equation.outvars)], []
            )
            operands = [self._fixed[place] for place in step.operands]
            if any(operand is None for operand in operands) or equation.effects:
                self._steps.append(step)
                continue
            for place, value in zip(step.results, step.operation(*operands), strict=True):
                self._fixed[place] = value
        self._outputs = [place_of(variable) for variable in jaxpr.outvars]
        needed = set(self._outputs)
        for step in reversed(self._steps):
            step.spent.extend({*step.operands, *step.results} - needed)
            needed.update(step.operands)
        self._fixed = [value if place in needed else None for place, value in enumerate(self._fixed)]

    @classmethod
    def of(cls, traced: Jaxpr | ClosedJaxpr) -> "Interpreted":
        """Returns the program with the constants that it holds."""
        return cls(_open(traced), getattr(traced, "consts", ()))

    def __call__(self, *arguments: np.ndarray) -> list[np.ndarray]:
        values = self._fixed.copy()
        for place, argument in zip(self._arguments, arguments, strict=True):
            values[place] = argument
        for operation, operands, results, spent in self._steps:
            for place, value in zip(results, operation(*[values[place] for place in operands]), strict=True):
                values[place] = value
            for place in spent:
                values[place] = None
        return [values[place] for place in self._outputs]  # type: ignore[misc]


def pruned(jaxpr: Jaxpr, outputs: Sequence[int]) -> Jaxpr:
    """Returns the program for the outputs at these rising places, without the operations that they do not need."""
    return dce_jaxpr(jaxpr, [place in outputs for place in range(len(jaxpr.outvars))], instantiate=True)[0]


def dependent_outputs(jaxpr: Jaxpr, inputs: Sequence[int]) -> tuple[int, ...]:
    """Returns the places of the outputs that a derivative by these inputs can reach."""
    reached: set[Var] = {jaxpr.invars[place] for place in inputs}

    def is_reached(variable: Var | Literal) -> bool:
        return isinstance(variable, Var) and variable in reached

    for equation in jaxpr.eqns:
        if equation.primitive.name != "stop_gradient" and any(map(is_reached, equation.invars)):
            reached.update(result for result in equation.outvars if _is_inexact(result))
    return tuple(place for place, output in enumerate(jaxpr.outvars) if is_reached(output))


def _open(traced: Jaxpr | ClosedJaxpr) -> Jaxpr:
    return traced if isinstance(traced, Jaxpr) else traced.jaxpr


def _is_inexact(variable: Var) -> bool:
    return jax.dtypes.issubdtype(getattr(variable.aval, "dtype", bool), np.inexact)


def _on_host(value: Array) -> np.ndarray:
    """Returns a value as NumPy's array. A random key has none, so it stays JAX's, and only JAX's operations get it."""
    is_key = isinstance(value, jax.Array) and not isinstance(value.dtype, np.dtype)
    return cast(np.ndarray, value) if is_key else np.asarray(value)


def _operation(equation: JaxprEqn) -> Operation:
    """Returns what evaluates one equation of a program."""
    name, parameters = equation.primitive.name, equation.params
    if name in _CALLS and _CALLS[name] in parameters:
        called = parameters[_CALLS[name]]
        # Some calls pass the function's constants as their first operands.
        return (
            Interpreted(_open(called)) if len(equation.invars) > len(_open(called).invars) else Interpreted.of(called)
        )
    if name == "pure_callback" and has_only(equation, "callback"):
        return lambda *operands: [np.asarray(result) for result in parameters["callback"](*operands)]
    if name == "cond" and has_only(equation, "branches"):
        branches = [Interpreted.of(branch) for branch in parameters["branches"]]
        return lambda index, *operands: branches[min(max(int(index), 0), len(branches) - 1)](*operands)
    if name == "custom_linear_solve" and has_only(equation, "jaxprs", "const_lengths"):
        solve, lengths = Interpreted.of(parameters["jaxprs"].solve), parameters["const_lengths"]
        first = lengths.matvec + lengths.vecmat
        return lambda *operands: solve(*operands[first : first + lengths.solve], *operands[sum(lengths) :])
    if name == "scan" and (counts := _counts_of_scan(equation)):
        return partial(_Loop(equation).scan, *counts)
    if name == "while" and has_only(equation, "cond_jaxpr", "cond_nconsts", "body_jaxpr", "body_nconsts"):
        return _Loop(equation).repeat
    return in_numpy(equation) or _by_jax(equation)


def _by_jax(equation: JaxprEqn) -> Operation:
    def operation(*operands: np.ndarray) -> Values:
        # A plain derivative may get here before anything else has been compiled.
        watch_compilation()
        results = equation.primitive.bind(*operands, **equation.primitive.get_bind_params(equation.params))
        return [_on_host(result) for result in (results if equation.primitive.multiple_results else [results])]

    return operation


def _equations(jaxpr: Jaxpr) -> list[JaxprEqn]:
    """Returns the equations of a program and of all programs inside it."""
    return [*jaxpr.eqns, *(equation for inner in subjaxprs(jaxpr) for equation in _equations(inner))]


class _Loop:
    """A scan or a while loop, which runs in NumPy until the time that it takes, over all calls, would pay for XLA."""

    def __init__(self, equation: JaxprEqn) -> None:
        self._equation, self._compiled = equation, _by_jax(equation)
        body = equation.params["jaxpr" if equation.primitive.name == "scan" else "body_jaxpr"]
        self._body = Interpreted.of(body)
        self._goes_on = Interpreted.of(equation.params["cond_jaxpr"]) if "cond_jaxpr" in equation.params else None
        names = [inner.primitive.name for inner in _equations(_open(body))]
        # The time of a loop that calls back goes to the host's own solvers.
        calls_back = "pure_callback" in names
        self._seconds_left = np.inf if calls_back else LEAST_COMPILATION + COMPILATION_PER_OPERATION * len(names)

    def scan(self, fixed: int, carried: int, *operands: np.ndarray) -> Values:
        parameters, start = self._equation.params, perf_counter()
        length = parameters["length"]
        constants, state, inputs = operands[:fixed], operands[fixed : fixed + carried], operands[fixed + carried :]
        outputs = [np.empty(result.shape, result.dtype) for result in map(type_of, self._equation.outvars[carried:])]
        for done, row in enumerate(range(length)[:: -1 if parameters["reverse"] else 1]):
            # The steps so far tell how long all will take.
            if self._seconds_left < ((perf_counter() - start) * length / done if done > 2 else 0.0):
                self._seconds_left = -np.inf
                return self._compiled(*operands)
            results = self._body(*constants, *state, *(array[row] for array in inputs))
            state = tuple(results[:carried])
            for output, result in zip(outputs, results[carried:], strict=True):
                output[row] = result
        self._seconds_left -= perf_counter() - start
        return [*state, *outputs]

    def repeat(self, *operands: np.ndarray) -> Values:
        assert self._goes_on is not None
        for_test, for_body = self._equation.params["cond_nconsts"], self._equation.params["body_nconsts"]
        constants, state = operands[: for_test + for_body], operands[for_test + for_body :]
        # Under `vmap` the test has a batch, whose items stop one by one.
        while (moving := np.asarray(self._goes_on(*constants[:for_test], *state)[0])).any():
            if self._seconds_left < 0:
                return self._compiled(*constants, *state)
            start, stepped = perf_counter(), self._body(*constants[for_test:], *state)
            state = tuple(
                np.where(moving.T, np.transpose(new), np.transpose(old)).T if moving.ndim else new
                for new, old in zip(stepped, state, strict=True)
            )
            self._seconds_left -= perf_counter() - start
        return state


def _counts_of_scan(equation: JaxprEqn) -> tuple[int, int] | None:
    """Returns how many of a scan's operands are constants and how many are carried, or None if it is left to JAX."""
    parameters, common = equation.params, ("jaxpr", "length", "reverse")
    if has_only(equation, *common, "num_consts", "num_carry"):
        fixed, carried = parameters["num_consts"], parameters["num_carry"]
    elif has_only(equation, *common, "ft_in", "ft_out"):
        # Newer releases of JAX give the three groups of operands as a tree.
        fixed, carried, _ = map(len, parameters["ft_in"].unpack())
    else:
        return None
    return (fixed, carried) if all(map(is_numeric, equation.outvars[carried:])) else None
