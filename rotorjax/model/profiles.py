"""Properties that vary along a part. Between its steps, each is a polynomial."""

from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar

import equinox as eqx
import numpy as np

from rotorjax.backend.arrays import Array
from rotorjax.backend.tracing import known, namespace
from rotorjax.errors import InputError
from rotorjax.linalg.polynomials import chebyshev, through
from rotorjax.model.fields import Bound, Number, Option, Quantity, is_integer, number
from rotorjax.model.numbering import ZERO, as_numbers
from rotorjax.model.part import Part, nested_in

# A function is sampled at as few of these points as follow it closely. One that is traced gets the second.
SAMPLES = (9, 17, 33)
CLOSE, TOO_FAR = 1e-9, 1e-3
MOST_DEGREE = 60
DEGREE = Option(f"a whole number from 3 to {MOST_DEGREE}", lambda x: is_integer(x) and 3 <= x <= MOST_DEGREE)


@dataclass(frozen=True)
class Profile(Quantity):
    """A number; or one for each stretch between steps; or for each stretch its values at Chebyshev's points."""


def profile(unit: str, bound: Bound = "positive", default: Any = None) -> Array:
    return eqx.field(default=default, kw_only=True, metadata={"schema": Profile(unit, bound, None)})


def required_profile(unit: str) -> Array:
    return profile(unit, default=MISSING)


class Profiled(Part):
    """A function of position that is given for a profile is sampled at once, so the part holds only numbers."""

    # The fields between which the position runs. With no first one, it starts at zero.
    extent: ClassVar[tuple[str | None, str]] = (None, "length")

    steps: Number = number("m", "positive", None, default=None)

    def __post_init__(self) -> None:
        for key, function in self.profiles().items():
            if callable(function):
                place = f"{self.section}.{key}"
                ends = [as_numbers(place, 0.0 if name is None else getattr(self, name)) for name in self.extent]
                inside = as_numbers(place, [] if self.steps is None else self.steps)
                edges = namespace(ends, inside).hstack([ends[0], inside, ends[1]])
                object.__setattr__(self, key, _sampled(place, function, edges))

    def profiles(self) -> dict[str, Any]:
        return {key: value for key, value in self.given().items() if isinstance(self.schema()[key], Profile)}

    @property
    def edges(self) -> np.ndarray:
        """The slots of the ends of the stretches."""
        start, end = (ZERO if key is None else getattr(self, key) for key in self.extent)
        return np.r_[start, [] if self.steps is None else self.steps, end].astype(int)

    @property
    def most_samples(self) -> int:
        return max((self._rows(key).shape[1] for key in self.profiles()), default=1)

    def value(self, key: str, values: Array, stretches: np.ndarray, fractions: Array) -> Array:
        """(rows, points), from the stretch of each row and the fractions of it. What is not given is zero."""
        return through(values[self._rows(key)[stretches]], fractions)

    def check(self) -> None:
        if np.ndim(self.steps) > 1:
            raise InputError("steps", "must be a list of positions")
        count = len(self.edges) - 1
        for key, slots in self.profiles().items():
            fits = slots.ndim == 0 or (slots.ndim == 1 and count == 1) or (slots.ndim <= 2 and len(slots) == count)
            if not fits or not slots.size or self._rows(key).shape[1] > SAMPLES[-1]:
                rows = f"a number or a row of up to {SAMPLES[-1]} for each of the {count} stretch(es) between steps"
                raise InputError(key, f"has the shape {slots.shape}; give one number, or {rows}")

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        if self.extent[0] is not None or self.steps is not None:
            edges = self.edges[self.extent[0] is None :]
            yield edges[:-1], edges[1:], "positions must rise from the start, through the steps, to the end"

    def margins(self, value: Callable[[str], Any]) -> Iterator[tuple[str, Any, str]]:
        """What must stay above zero between the samples too: a field, the margin, and the fault."""
        for key in self.profiles():
            field: Any = self.schema()[key]
            if field.bound != "any":
                slack = 1e-9 * abs(value(key)).max() + 1e-300 if field.bound == "not negative" else 0.0
                yield key, value(key) + slack, "falls below zero"

    def _rows(self, key: str) -> np.ndarray:
        slots, count = getattr(self, key), len(self.edges) - 1
        return np.full((count, 1), ZERO if slots is None else slots) if not np.ndim(slots) else slots.reshape(count, -1)

    def sampled(self, values: np.ndarray, *keys: str) -> list[np.ndarray]:
        """For a drawing: some positions, and each of these profiles there."""
        edges, fractions = values[self.edges], np.linspace(0, 1, 25)[None]
        rows = [self.value(key, values, np.arange(len(edges) - 1), fractions) for key in keys]
        return [np.ravel(each) for each in (edges[:-1, None] + np.diff(edges)[:, None] * fractions, *rows)]


def check_profiles(label: str, whole: Part, values: np.ndarray) -> None:
    for part in nested_in(whole):
        if isinstance(part, Profiled):
            place, edges = label if part is whole else f"{label}.{part.section}", values[part.edges]
            stretches, fractions = np.arange(len(edges) - 1), chebyshev(129)[None]
            for key, margin, fault in part.margins(lambda key: part.value(key, values, stretches, fractions)):  # noqa: B023
                for stretch, point in np.argwhere(margin <= 0):
                    position = np.interp(stretch + fractions[0, point], np.arange(len(edges)), edges)
                    raise InputError(f"{place}.{key}", f"{fault} at {position:.6g} m; correct it, or add a step")


def _sampled(place: str, function: Callable[[Any], Any], edges: Array) -> Array:
    def at(fractions: np.ndarray) -> Array:
        # Just inside, so that a function that jumps at a step is read on the right side.
        positions = edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * np.clip(fractions, 1e-13, 1 - 1e-13)[None]
        try:
            values = as_numbers(place, function(positions))
        except InputError as error:
            raise InputError(place, error.problem) from None
        except (TypeError, ValueError) as error:
            raise InputError(place, f"is called with an array of positions, and failed: {error}") from error
        if values.shape not in ((), positions.shape):
            raise InputError(place, f"gave the shape {values.shape} for positions of the shape {positions.shape}")
        return values + np.zeros(positions.shape)

    between = np.linspace(0, 1, 2000)
    if (wanted := known(at(between))) is None:
        return at(chebyshev(SAMPLES[1]))
    for count in SAMPLES:
        samples = at(chebyshev(count))
        miss = abs(through(known(samples), between[None]) - wanted).max() / (abs(wanted).max() + 1e-300)
        if miss <= CLOSE:
            break
    if not miss <= TOO_FAR:
        raise InputError(place, "is not finite and smooth; list the positions where it jumps or kinks as `steps`")
    return samples
