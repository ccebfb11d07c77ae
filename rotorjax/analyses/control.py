"""The loops of magnetic bearings: their sensitivity function, and the currents in their coils."""

import equinox as eqx
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments, choices
from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.modes.sweep import MOST_MODES, Sweep
from rotorjax.analyses.response.base import Response
from rotorjax.analyses.response.peaks import following_peaks
from rotorjax.assembly.coefficients.computed import SENSING, ControlLoop
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.system import System
from rotorjax.backend import control
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.derivatives import without_derivative
from rotorjax.backend.programs import program
from rotorjax.backend.tracing import is_eager, known, namespace
from rotorjax.errors import InputError, warn
from rotorjax.linalg.eigen.jobs import TOLERANCE
from rotorjax.linalg.pencil.solve import Prepared
from rotorjax.model.model import Model, layout_of
from rotorjax.model.numbering import with_constants

# The peaks at which zones A, B and C of ISO 14839-3 end.
ZONES = {"A": 3.0, "B": 4.0, "C": 5.0, "D": np.inf}
# In rad/s. The sweep ends at the greater of this and three times the speed.
LOWEST, LEAST_TOP = 1.0, 2 * np.pi * 2000
POINTS, BANDS, ROUNDS, MODES = 240, 6, 4, 12
# Further frequencies about each root, in units of its decay.
AROUND = np.linspace(-2, 2, 9)


class LoopSensitivity(Result):
    """How much a loop amplifies an error of its sensor, while all other loops are closed."""

    frequencies: Array
    values: Array  # (frequencies, loops), complex
    peak: Array  # the largest size of any
    stable: Array  # if not, the rest means nothing
    converged: Array
    _peaks: Array  # (bands, loops), which are smoother than their largest
    loops: tuple[str, ...] = eqx.field(static=True)

    @property
    def zone(self) -> str:
        """By ISO 14839-3. A loop that is not stable is in D."""
        return next(name for name, end in ZONES.items() if name == "D" or (self.stable and self.peak < end))


def loop_sensitivity(model: Model, speed: ArrayLike = 0.0) -> LoopSensitivity:
    """Of each axis of each magnetic bearing, up to 2 kHz or three times the speed."""
    arguments.check_model(model)
    layout, speed = layout_of(model), arguments.number("speed", speed)
    if not (loops := layout.of_kind(ControlLoop)):
        raise InputError("model", "has no magnetic bearing")
    frame, top = (
        choose_frame(model, speed[None], "fixed"),
        stop_gradient(namespace(speed).maximum(3 * abs(speed), LEAST_TOP)),
    )
    roots, found = _roots(*stop_gradient((model, speed)), top)
    frequencies, highest, inside = _searched(*stop_gradient((model, speed)), roots, top)
    peaks, accurate = following_peaks(_sizes, (model, speed), highest, inside)
    stable = ~(roots.real > 1e-7 * abs(roots)).any()
    if known(stable) is not None and not stable:
        warn("the closed loop is unstable, so its sensitivity means nothing; see `campbell` for its roots")
    names = tuple(f"{layout.labels[index]}.{axis}" for index in loops for axis in "xy")
    values = _values(model, speed, frequencies)[0]
    if not is_eager(model, speed):
        # The frequencies follow the roots, and that is not followed.
        frequencies, values = (
            without_derivative(x, model.numbers, "a sensitivity's curve") for x in (frequencies, values)
        )
    peak = namespace(peaks).max(peaks)
    return LoopSensitivity(frequencies, values, peak, stable, found & accurate.all() & frame.sound, peaks, names)


def coil_currents(response: Response, bearing: str) -> Array:
    """(..., 2): the control currents in x and y of a magnetic bearing, in any response."""
    layout = layout_of(response._model)
    index = layout.part_index(bearing, list(layout.of_kind(ControlLoop)), "magnetic bearings")
    nodes = [layout.node_numbers[node] for node in (layout.node_of(index), *layout.nodes_of(index, "to"))]
    motion = response.at(nodes[0]) - sum(response.at(node) for node in nodes[1:])
    current, position = layout.parts[index].stiffnesses(with_constants(response._model.numbers))
    return (response.reaction(layout.labels[index]) - position * motion)[..., :2] / current


def _roots(model: Model, speed: Array, top: Array) -> tuple[Array, Array]:
    """All that are lightly damped up to the top frequency, and whether they were found."""
    count = max(MODES, 0 if is_eager(model, speed) else choices.recalled(("loop modes",)))
    while True:
        diagram = Sweep(model, speed[None], count, "fixed", kind="lateral")(speed[None], TOLERANCE).diagram
        enough = (diagram.branch < 0).any() | (abs(diagram.eigenvalues).max() > top)
        if known(enough) is None or enough or count >= MOST_MODES:
            return diagram.eigenvalues[0], enough & diagram.converged[0]
        choices.record(("loop modes",), count := 2 * count)


@program()
def _searched(model: Model, speed: Array, roots: Array, top: Array) -> tuple[Array, Array, Array]:
    """Rising frequencies that show every peak; that of the highest value in each band; and whether that is a peak."""
    edges, near = xp.geomspace(LOWEST, top, BANDS + 1), roots.imag[:, None] + roots.real[:, None] * AROUND[None]
    frequencies = xp.concatenate([xp.geomspace(LOWEST, top, POINTS), xp.nan_to_num(near).ravel()])
    frequencies = xp.sort(xp.clip(frequencies, LOWEST, top))

    def around_the_highest(points: Array, sizes: Array) -> Array:
        best = xp.take_along_axis(points, sizes.argmax(1)[:, None], 1)
        # Repeated roots give the same points twice.
        low = xp.where(points < (1 - 1e-7) * best, points, points[:, :1]).max(1, keepdims=True)
        high = xp.where(points > (1 + 1e-7) * best, points, points[:, -1:]).min(1, keepdims=True)
        return low + (high - low) * np.linspace(0, 1, 21)[None]

    def closer(_: int, points: Array) -> Array:
        return around_the_highest(points, _sizes((model, speed), points.ravel())[0].max(1).reshape(points.shape))

    in_bands = xp.clip(frequencies[None], edges[:-1, None], edges[1:, None])
    sizes = xp.where(in_bands == frequencies[None], _sizes((model, speed), frequencies)[0].max(1)[None], 0.0)
    close = control.fori_loop(0, ROUNDS, closer, around_the_highest(in_bands, sizes))
    at_low, at_high = close[:, 0] < (1 + 1e-9) * edges[:-1], close[:, -1] > (1 - 1e-9) * edges[1:]
    return frequencies, xp.where(at_low, edges[:-1], xp.where(at_high, edges[1:], close[:, 10])), ~at_low & ~at_high


def _sizes(inputs: tuple[Model, Array], frequencies: Array) -> tuple[Array, Array]:
    values, accurate = _values(*inputs, frequencies)
    return abs(values), accurate


@program()
def _values(model: Model, speed: Array, frequencies: Array) -> tuple[Array, Array]:
    system = System.of(model, Form(hysteretic=True))
    factors = system.at(speed + 0 * frequencies, frequencies=frequencies, whirl=frequencies).factors
    loops = system.layout.of_kind(ControlLoop).items()
    sensed = np.searchsorted(
        system.freedoms, [x for index, loop in loops for x in loop.state_freedoms(system.layout, index)[:2]]
    )
    prepared = Prepared(system.pencil, factors, sensed)

    def of_loop(_: None, unit: Array) -> tuple[None, tuple[Array, Array]]:
        found = prepared.solve(factors, 1j * frequencies, SENSING * xp.tile(unit, (len(frequencies), 1)))
        return None, (found.solution @ unit, found.accurate)

    values, accurate = control.scan(of_loop, None, 1.0 * np.equal.outer(sensed, np.arange(len(system.freedoms))))[1]
    return values.T, accurate.all(0)
