"""Call each printed kernel, on NumPy and on JAX, and compare it with its SymPy expressions."""

from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np
import sympy as sp

from rotorjax_derive.generator.kernel import Kernel, TheoryError, expressions

# Points that are tried for one at which every entry is real.
MOST_POINTS = 8
TOLERANCE = 1e-8


def try_out(kernel: Kernel, function: Callable[..., object]) -> None:
    point, wanted = max(_points(kernel), key=lambda each: np.isfinite(each[1]).sum())
    numbers = [np.array(argument.xreplace(point), float) for argument in kernel.arguments]
    numbers = [each.ravel() if each.ndim else each for each in numbers]
    real, name = np.isfinite(wanted), f"kernel {kernel.name}"
    for library in (np, jnp):
        try:
            with np.errstate(all="ignore"), jax.enable_x64(True):
                found = np.array(list(_leaves(function(*map(library.asarray, numbers)))), complex)
        except Exception as error:
            raise TheoryError(f"{name} does not run on {library.__name__}: {type(error).__name__}: {error}") from error
        allowed = TOLERANCE * (abs(wanted) + 1e-3 * abs(wanted[real]).max(initial=0))
        if (wrong := np.flatnonzero(real & ~(abs(found - wanted) <= allowed))).size:
            at = ", ".join(f"{symbol} = {float(value):g}" for symbol, value in point.items())
            problem = f"gives {found[wrong[0]].real:.9g} on {library.__name__}, but {wanted[wrong[0]]:.9g} in SymPy"
            raise TheoryError(f"{name} {problem}, at {at}")


def _points(kernel: Kernel) -> Iterator[tuple[dict[sp.Symbol, sp.Number], np.ndarray]]:
    """Values of the symbols, and the results there, with NaN for those that are not real."""
    symbols = sorted(set().union(*(argument.free_symbols for argument in kernel.arguments)), key=str)
    random = np.random.default_rng(0)
    for attempt in range(MOST_POINTS):
        draws = random.uniform(0.2, 0.9 * 2 ** (attempt // 2), len(symbols))
        point = {symbol: _allowed(symbol, draw) for symbol, draw in zip(symbols, draws, strict=True)}
        wanted = np.array([_real(value, point) for value in expressions(kernel.result)])
        yield point, wanted
        if np.isfinite(wanted).all():
            return


def _real(value: sp.Expr, point: dict[sp.Symbol, sp.Number]) -> float:
    try:
        found = complex(value.xreplace(point).evalf(30))
    except (ArithmeticError, TypeError, ValueError):
        return np.nan
    return found.real if abs(found.imag) <= 1e-20 * abs(found.real) else np.nan


def _allowed(symbol: sp.Symbol, draw: float) -> sp.Number:
    value = sp.Integer(2 + int(3 * draw)) if symbol.is_integer else sp.Float(draw, 30)
    return -value if symbol.is_nonpositive else value


def _leaves(result: object) -> Iterator[object]:
    """In the order of `expressions`."""
    if isinstance(result, dict | tuple):
        for item in result.values() if isinstance(result, dict) else result:
            yield from _leaves(item)
    else:
        yield result
