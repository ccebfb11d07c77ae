"""Evaluates a traced program in NumPy, which for a derivative that is wanted a few times is far quicker than compiling.

primitives.py has NumPy's version of each of JAX's primitives. What it lacks is left to JAX, one operation at a time, so
every program can be run. A loop is left to JAX too, once it would take longer here than its compilation does.
"""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import NamedTuple

import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Var, subjaxprs
from jax.interpreters.partial_eval import dce_jaxpr

from rotorjax.backend.primitives import in_numpy

# About what XLA takes to compile a loop, in seconds: for any loop, and for each operation in it.
LEAST_COMPILATION, COMPILATION_PER_OPERATION = 0.3, 2e-3
# The primitives that only call a traced function with their operands, by the parameter that holds it.
_CALLS = {
    "jit": "jaxpr",
    "closed_call": "call_jaxpr",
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

    def __init__(self, jaxpr: Jaxpr, constants: Sequence[object] | None = None) -> None:
        jaxpr = pruned(jaxpr, range(len(jaxpr.outvars)))
        self._fixed: list[np.ndarray | None] = []
        places: dict[Var, int] = {}

        def place_of(variable: Var | Literal) -> int:
            if isinstance(variable, Literal):
                self._fixed.append(np.asarray(variable.val, variable.aval.dtype))
                return len(self._fixed) - 1
            if variable not in places:
                places[variable] = len(self._fixed)
                self._fixed.append(None)
            return places[variable]

        self._arguments = [place_of(variable) for variable in (*jaxpr.constvars, *jaxpr.invars)]
        for constant in constants or ():
            self._fixed[self._arguments.pop(0)] = np.asarray(constant)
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
        return (
            cls(traced.jaxpr, traced.consts) if hasattr(traced, "consts") and len(traced.consts) else cls(_open(traced))
        )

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
            reached.update(result for result in equation.outvars if np.issubdtype(result.aval.dtype, np.inexact))
    return tuple(place for place, output in enumerate(jaxpr.outvars) if is_reached(output))


def _open(traced: Jaxpr | ClosedJaxpr) -> Jaxpr:
    return getattr(traced, "jaxpr", traced)


def _operation(equation: JaxprEqn) -> Operation:
    """Returns what evaluates one equation of a program."""
    name, parameters = equation.primitive.name, equation.params
    if name in _CALLS:
        return Interpreted.of(parameters[_CALLS[name]])
    if name == "pure_callback":
        return lambda *operands: [np.asarray(result) for result in parameters["callback"](*operands)]
    if name == "cond":
        branches = [Interpreted.of(branch) for branch in parameters["branches"]]
        return lambda index, *operands: branches[min(max(int(index), 0), len(branches) - 1)](*operands)
    if name == "custom_linear_solve":
        solve, lengths = Interpreted.of(parameters["jaxprs"].solve), parameters["const_lengths"]
        first = lengths.matvec + lengths.vecmat
        return lambda *operands: solve(*operands[first : first + lengths.solve], *operands[sum(lengths) :])
    if name in ("scan", "while"):
        loop = _Loop(equation)
        return loop.scan if name == "scan" else loop.repeat
    return in_numpy(equation) or _by_jax(equation)


def _by_jax(equation: JaxprEqn) -> Operation:
    def operation(*operands: np.ndarray) -> Values:
        results = equation.primitive.bind(*operands, **equation.params)
        return [np.asarray(result) for result in (results if equation.primitive.multiple_results else [results])]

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

    def scan(self, *operands: np.ndarray) -> Values:
        parameters, start = self._equation.params, perf_counter()
        length, (fixed, carried) = parameters["length"], _counts_of_scan(parameters)
        constants, state, inputs = operands[:fixed], operands[fixed : fixed + carried], operands[fixed + carried :]
        outputs = [np.empty(result.aval.shape, result.aval.dtype) for result in self._equation.outvars[carried:]]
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


def _counts_of_scan(parameters: dict[str, object]) -> tuple[int, int]:
    """Returns how many of a scan's operands are constants, and how many are carried."""
    return parameters["num_consts"], parameters["num_carry"]
