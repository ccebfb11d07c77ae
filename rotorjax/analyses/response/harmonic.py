"""The harmonic response: to unbalance over speed, or to a force over frequency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.frames import choose_frame
from rotorjax.analyses.common.memory import check_memory
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.response.base import Conditions, Nodes, Response, kept_nodes
from rotorjax.analyses.response.growth import warn_of_growth
from rotorjax.analyses.response.orbits import with_orbits
from rotorjax.analyses.response.orders import chosen_group
from rotorjax.analyses.response.solves import HARMONICS, Excitation, Lines, conditions_of, joined_conditions
from rotorjax.analyses.response.steady import MOST_HARMONICS, SteadyMotion, steady_motion, within_bounds
from rotorjax.assembly.loads.loading import Loading, Loads
from rotorjax.assembly.loads.roles import Oscillation, RotorLoad
from rotorjax.assembly.system import System
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.guarded import safe_root
from rotorjax.backend.tracing import known, namespace, sliced
from rotorjax.errors import InputError, first_of, warn
from rotorjax.model.answers import Analysis
from rotorjax.model.model import Model, layout_of
from rotorjax.model.probes import Place

# For each point and node that is kept, as measured.
BYTES_PER_NODE = 220


class Orbit(NamedTuple):
    """The semi-axes are zero to peak. `angle` is that of the major axis, from x towards y."""

    semi_major: Array
    semi_minor: Array
    angle: Array
    whirl: Array  # +1 a circle with the spin, -1 one against it, 0 a straight line

    @property
    def peak_to_peak(self) -> Array:
        return 2 * self.semi_major


class HarmonicResponse(Response):
    """Complex amplitudes, zero to peak: the motion is Re(amplitude * exp(i * frequency * t)).

    A frequency that is an order of a speed has that speed's sign.
    """

    speeds: Array
    frequencies: Array
    _motion: Array
    _excitation: Excitation
    _lines: Lines
    _hand: Array
    # Of a periodic response: the loads and the excitation of each further motion, whose solves follow the first's.
    _further: tuple[tuple[Loading, Excitation], ...] = ()
    _solves: tuple[int, ...] = eqx.field(static=True, default=())  # how many each motion has

    @property
    def azimuths(self) -> Array | None:
        """Where the equations were frozen, if they were."""
        return self._excitation.azimuths

    def at(self, node: Place, sideband: float = 0) -> Array:
        """(points, 6) displacements. An unsymmetric rotor also moves `sideband` speeds off the frequency."""
        return self._read(node, lambda place: self._amplitudes(place, sideband))

    def _amplitudes(self, place: int, sideband: float) -> Array:
        if len(self._motion) == 1 and sideband == 0:
            return sliced(self._motion, np.s_[0, :, place])
        return self._lines.at(self.frequencies, self._motion[:, :, place], self._axes([place]), sideband)

    def velocity(self, node: int | str) -> Array:
        return 1j * self.frequencies[:, None] * self.at(node)

    def acceleration(self, node: int | str) -> Array:
        return -(self.frequencies[:, None] ** 2) * self.at(node)

    def probe(self, node: Place, angle: Array = 0.0, derivative: int = 0) -> Array:
        """What a probe at `angle` from x towards y reads: the displacement, or its first or second derivative.

        For the name of one of the model's probes, `angle` counts from its own, and the motion of its `to` is taken off.
        """
        return super().probe(node, angle) * (1j * self.frequencies) ** derivative

    def orbit(self, node: Place) -> Orbit:
        """Returns the ellipse on which a node moves. For a probe that has a `to`, it is relative to that node."""
        x, y = self._lateral(node)
        xp, (forward, backward) = namespace(x), _radii(x, y)
        sense = xp.where(self.frequencies < 0, -1.0, 1.0) * self._hand
        whirl = sense * (forward**2 - backward**2) / xp.where(forward + backward == 0, 1.0, forward**2 + backward**2)
        return Orbit(
            forward + backward, abs(forward - backward), xp.angle((x + 1j * y) * (x - 1j * y).conj()) / 2, whirl
        )

    def _as_leads(self, amplitudes: Array) -> Array:
        """Turns complex amplitudes (points,) into those whose angle is a lead in time.

        At a negative frequency, as on a rotor that turns backwards, a greater angle comes later.
        """
        return namespace(self.frequencies, amplitudes).where(self.frequencies < 0, amplitudes.conj(), amplitudes)

    def _conditions(self, system: System) -> Conditions:
        causes = (self._loading, self._excitation), *self._further
        motions = xp.split(self._motion, np.cumsum(self._solves)[:-1])
        parts = [conditions_of(system, *cause, motion) for cause, motion in zip(causes, motions, strict=True)]
        return joined_conditions(parts, len(self.speeds))

    def _in_fixed_frame(self, vectors: Array, axes: np.ndarray) -> Array:
        by_solve = vectors.reshape(len(self._motion), -1, *vectors.shape[1:])
        return self._lines.at(self.frequencies, by_solve, axes)

    def _largest(self, x: Array, y: Array) -> Array:
        forward, backward = _radii(x, y)
        return forward + backward


def harmonic_response(
    model: Model,
    load: Loads | None,
    speeds: ArrayLike,
    *,
    order: ArrayLike | None = None,
    frequencies: ArrayLike | None = None,
    rotor: str | None = None,
    nodes: Nodes | None = None,
    frame: str | None = None,
    reduction: Reduction | None = None,
    harmonics: int = HARMONICS,
    azimuth: ArrayLike | None = None,
    check_stability: bool = True,
) -> HarmonicResponse:
    """The steady response to a load, a list of them, or with None the model's own.

    Over `speeds`, the frequency is `order` times the speed of `rotor`, and only the loads at that frequency act. Both
    may be left out if the loads have only one. With `frequencies` instead, the speed is one number. Only the `nodes`
    that are named are kept. Unless `check_stability` is false, it warns if the rotor would never settle.

    Periodic equations are solved by harmonic balance, from `harmonics` up, unless they are frozen at an `azimuth`.
    """
    kept, loading = kept_nodes(model, nodes), Loading.of(model, load, Analysis.HARMONIC)
    response = respond(model, loading, speeds, kept, order, frequencies, rotor, frame, reduction, harmonics, azimuth)
    if check_stability:
        warn_of_growth(model, response.speeds, reduction)
    return response


def respond(
    model: Model,
    loading: Loading,
    speeds: ArrayLike,
    kept: tuple[int, ...],
    order: Array | None = None,
    frequencies: ArrayLike | None = None,
    rotor: str | None = None,
    frame: str | None = None,
    reduction: Reduction | None = None,
    harmonics: int = HARMONICS,
    azimuth: ArrayLike | None = None,
) -> HarmonicResponse:
    """Is `harmonic_response` for loads that have been looked up, and with no check of stability."""
    speeds, layout = arguments.series("speeds", speeds), layout_of(model)
    exciting, sound = None if rotor is None else layout.rotor_index(rotor), True
    if frequencies is None:
        for item in (item for item in loading.of_kind(Oscillation) if item.load.frequency is not None):
            remedy = "give it an `order`, or ask for a response over frequencies"
            warn(f"{item.label} acts at an order of the speed here, and not at its own `frequency`; {remedy}")
        order = None if order is None else arguments.positive("order", order)
        ((exciting, order, _), loading), sound = chosen_group(model, loading, exciting, order)
        frequencies = np.zeros(len(speeds))
    elif order is not None or len(speeds) > 1:
        raise InputError("frequencies", "take one speed and no order; leave out one or the other")
    elif (turning := first_of(loading.of_kind(RotorLoad))) is not None:
        problem = "has the speed of its own rotor as its frequency"
        raise InputError(turning.label, f"{problem}; over `frequencies`, give only loads such as a SineForce")
    else:
        order, frequencies = np.float64(0), arguments.series("frequencies", frequencies)
    points, azimuths = arguments.with_azimuths(frequencies, azimuth)
    harmonics, exciting = (
        arguments.count("harmonics", harmonics, MOST_HARMONICS),
        layout.lead if exciting is None else exciting,
    )
    excitation = Excitation(speeds + np.zeros(len(points)), points, order, azimuths, int(exciting), harmonics)
    response = solve_harmonic(model, [(loading, with_orbits(model, loading, excitation))], frame, reduction, kept)
    return response if sound is True else replace(response, converged=response.converged & sound)


def solve_harmonic(
    model: Model,
    causes: Sequence[tuple[Loading, Excitation]],
    frame: str | None,
    reduction: Reduction | None,
    kept: tuple[int, ...],
) -> HarmonicResponse:
    """Returns the sum of the steady motions that each of the `causes` has. The first gives the frequencies."""
    loading, excitation = causes[0]
    points = len(excitation.speeds)
    work, remedy = f"{points:,} points at {len(kept):,} nodes", "keep fewer nodes, or take fewer points"
    needed = len(causes) * BYTES_PER_NODE * len(kept) + 16 * len(layout_of(model).addresses)
    check_memory(points * needed, work, remedy)
    frozen, steady = excitation.azimuths is not None, loading.steady
    chosen = choose_frame(model, excitation.speeds, frame, periodic=True, frozen=frozen, loaded=True, steady=steady)
    motions, excitations, forms = zip(
        *(steady_motion(model, *cause, chosen, reduction, kept) for cause in causes), strict=True
    )
    motion, lines = _where_carried(motions[0]), motions[0].lines
    if len(motions) > 1:
        motion = jnp.concatenate([motion, *map(_where_carried, motions[1:])])
        lines = replace(lines, rates=jnp.concatenate([each.lines.rates for each in motions]))
    return HarmonicResponse(
        converged=within_bounds(model, excitation.speeds, motions),
        nodes=tuple(model.nodes[index] for index in kept),
        _model=model,
        _loading=loading,
        _form=forms[0],
        speeds=excitation.speeds,
        frequencies=motions[0].frequencies,
        _motion=motion,
        _excitation=excitations[0],
        _lines=lines,
        _hand=motions[0].hand,
        _further=tuple((cause[0], each) for cause, each in zip(causes[1:], excitations[1:], strict=True)),
        _solves=tuple(len(each.motion) for each in motions),
    )


def _where_carried(steady: SteadyMotion) -> Array:
    """Returns the motion, with NaN where a load acts on something that nothing holds."""
    if (carried := known(steady.carried)) is not None and carried.all():
        return steady.motion
    if carried is not None:
        warn("at zero frequency a load acts on something that nothing holds; the response there is NaN")
    return jnp.where(steady.carried[None, :, None, None], steady.motion, np.nan)


def _radii(x: Array, y: Array) -> tuple[Any, Any]:
    """Of the forward and the backward circle that make up an ellipse."""
    forward, backward = (safe_root(each.real**2 + each.imag**2) / 2 for each in (x + 1j * y, x - 1j * y))
    return forward, backward
