"""The periodic response: the motion over a turn under gravity, unbalance and other loads that repeat with it.

It is solved by harmonic balance, and kept as one `HarmonicResponse` that holds all the harmonics. An order is picked
from that by setting its frequencies.
"""

from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.frames import PERIODIC_FRAME
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.common.result import Result
from rotorjax.analyses.response.base import Nodes, kept_nodes
from rotorjax.analyses.response.growth import warn_of_growth
from rotorjax.analyses.response.harmonic import HarmonicResponse, solve_harmonic
from rotorjax.analyses.response.orbits import with_orbits
from rotorjax.analyses.response.orders import grouped_by_order, synchronous
from rotorjax.analyses.response.solves import HARMONICS, Excitation
from rotorjax.analyses.response.steady import MOST_HARMONICS
from rotorjax.assembly.frames.speeds import speeds_of_rotors
from rotorjax.assembly.loads.loading import Loading, Loads
from rotorjax.assembly.loads.roles import Oscillation, RotorLoad, SteadyLoad
from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.tracing import is_traced, known, namespace
from rotorjax.errors import InputError
from rotorjax.model.answers import Analysis
from rotorjax.model.model import Model, layout_of

# In rad/s. A speed of zero is taken as this one: the rotor is turned over slowly.
CRAWL = 1e-9
# The orders that are always listed, and the share of the largest vibration from which any other is.
USUAL_ORDERS, NOTABLE = (0, 1, 2, 3, 4), 0.01


class PeriodicResponse(Result):
    """The steady periodic motion of a rotor at each speed, as `periodic_response` returns it.

    The rotor reaches this motion only where it is stable. `order` gives one harmonic, and `at` their sum over a turn.
    `plot(path, node=..., orders=[1, 2], unit="rpm")` draws some orders over the speed.

    Attributes:
        speeds: The speeds in rad/s, with shape (speeds,).

    Example:
        >>> loads = [rj.Gravity(), rj.Unbalance(node="small", magnitude=1e-4)]
        >>> response = rj.periodic_response(rj.example("two_disk"), loads, [100.0], check_stability=False)
        >>> print(response.orders)
        [0, 1, 2, 3, 4]
        >>> heights = np.asarray(response.at("small", [0.0, np.pi]))[0, :, 1]
        >>> print(np.round(heights * 1e3, 3), "mm")
        [-1.305 -1.302] mm
    """

    speeds: Float[Array, " speeds"]
    _mean: HarmonicResponse  # it holds every harmonic, and its frequencies are zero
    _load_orders: Float[Array, "speeds loads"]  # of each group of loads that is not steady

    @property
    def converged(self) -> Bool[Array, " speeds"]:
        """Whether the result is sound at each speed. Under `jit` or `vmap`, it is the only sign of a failure."""
        return self._mean.converged

    @property
    def nodes(self) -> tuple[int, ...]:
        """The numbers of the nodes whose motion was kept."""
        return self._mean.nodes

    @property
    def orders(self) -> list[float]:
        """The orders worth a look: 0 to 4, and then any other that is loaded or has 1 % of the largest vibration."""
        lines, motion = jax.device_get((self._mean._lines, self._mean._motion))
        sizes, solved_orders = np.nan_to_num(abs(motion[..., :3])).max((2, 3)), abs(lines.rates / lines.turning[None])
        largest_vibration = np.where(solved_orders > 0, sizes, 0.0).max(0, keepdims=True)
        is_notable = sizes > NOTABLE * largest_vibration + 1e-9 * sizes.max()
        notable = np.unique(np.round(np.r_[solved_orders[is_notable], np.ravel(self._load_orders)], 12))
        return [*USUAL_ORDERS, *(float(order) for order in notable if order not in USUAL_ORDERS)]

    def order(self, order: ArrayLike) -> HarmonicResponse:
        """Returns one harmonic of the motion as a `HarmonicResponse`, with its orbits, reactions and stresses.

        Args:
            order: Its frequency as a multiple of the rotor's speed. Order 0 is the mean.
        """
        multiple = arguments.number("order", order)
        if (plain := known(multiple)) is not None and plain < 0:
            raise InputError("order", f"is {plain}, but must not be negative")
        return replace(self._mean, frequencies=multiple * self._mean._lines.turning)

    def at(self, node: int | str, angles: ArrayLike) -> Float[Array, "speeds angles 6"]:
        """Returns a node's whole translations in m and rotations in rad over a turn, with shape (speeds, angles, 6).

        Args:
            node: The node's number or name, or the name of a probe, for the motion that the probe sees.
            angles: The angles in rad by which the rotor has turned.
        """
        lines, motion = self._mean._lines, self._mean._read(node, lambda place: self._mean._motion[:, :, place])
        phases = (lines.rates / lines.turning[None])[:, :, None] * arguments.series("angles", angles)[None, None]
        return xp.einsum("ksa,ksf->saf", xp.exp(1j * phases), motion).real


def periodic_response(
    model: Model,
    load: Loads | None,
    speeds: ArrayLike,
    *,
    rotor: str | None = None,
    nodes: Nodes | None = None,
    harmonics: int = HARMONICS,
    reduction: Reduction | None = None,
    check_stability: bool = True,
) -> PeriodicResponse:
    """Returns the steady periodic motion under loads that are steady or that go with a rotor's speed.

    The result has all the harmonics of the speed. It suits equations that change over a turn, such as those of an
    unsymmetric rotor, which vibrates twice a turn under gravity.

    Args:
        model: The machine.
        load: A load, such as `Gravity` or an `Unbalance`; a list of them; or None for the model's own.
        speeds: The speeds in rad/s, with shape (speeds,).
        rotor: The name of the rotor in whose turns the orders and angles count. By default it is the leading one.
        nodes: The nodes or probes whose motion is kept, by number or name. By default all are.
        harmonics: The number with which the harmonic balance starts. It takes more as needed, but under `jit` it
            cannot.
        reduction: The modes on which to solve, such as `NormalModes`. By default all freedoms are kept.
        check_stability: Whether to warn if the rotor is unstable, and so would never settle into this motion.

    Returns:
        The `PeriodicResponse`, which gives each order and the whole motion.

    Raises:
        InputError: If `rotor` stands still, or if the rotors' speeds share no period.
        ConvergenceError: If 64 harmonics are too few, or the equations have no accurate solution.

    Example:
        >>> loads = [rj.Gravity(), rj.Unbalance(node="small", magnitude=1e-4)]
        >>> response = rj.periodic_response(rj.example("two_disk"), loads, [100.0])
        >>> sag, whirl = (abs(np.asarray(response.order(order).at("small"))[0, 1]) for order in (0, 1))
        >>> print(f"{sag * 1e6:.0f} µm, {whirl * 1e6:.1f} µm")
        1303 µm, 3.7 µm
    """
    kept, points, layout = kept_nodes(model, nodes), arguments.series("speeds", speeds), layout_of(model)
    loading = Loading.of(model, load, Analysis.PERIODIC)
    over_a_period = Excitation(
        speeds=namespace(points).where(points == 0, CRAWL, points),
        frequencies=np.zeros(len(points)),
        order=np.float64(0),
        rotor=layout.lead if rotor is None else layout.rotor_index(rotor),
        harmonics=arguments.count("harmonics", harmonics, MOST_HARMONICS),
        repeating=True,
    )
    spins = speeds_of_rotors(model, over_a_period.speeds)
    spins = spins if is_traced(spins) else np.asarray(spins)
    if (turning := known(spins[:, over_a_period.rotor])) is not None and not turning.all():
        problem = f"{layout.rotor_names[over_a_period.rotor]} stands still, so it has no orders"
        raise InputError("rotor", f"{problem}; name another")

    def at_own_orders(roles: tuple[type, ...]) -> list[tuple[Loading, Excitation]]:
        """Returns the loads that have these roles, in groups of one frequency, each with its excitation."""
        groups = grouped_by_order(model, loading.only(loading.of_kind(roles)), synchronous(over_a_period.rotor))
        return [
            (loads, replace(over_a_period, order=order.multiple, rotor=order.rotor, repeating=False))
            for order, loads in groups
        ]

    # The equations are linear, so an oscillating load is solved at its own order, however high that is, and added.
    causes = [(loading.only(loading.of_kind((SteadyLoad, RotorLoad))), over_a_period), *at_own_orders((Oscillation,))]
    vibrating = at_own_orders((RotorLoad, Oscillation))
    # The dampers have one set of coefficients, for their orbits under the first of these groups.
    orbits = with_orbits(model, *vibrating[0]).orbits if vibrating else None
    causes = [(loads, replace(excitation, orbits=orbits)) for loads, excitation in causes]
    mean = solve_harmonic(model, causes, PERIODIC_FRAME, reduction, kept)
    if check_stability:
        warn_of_growth(model, points, reduction, loading.steady)
    orders = [
        excitation.order * spins[:, excitation.rotor] / spins[:, over_a_period.rotor] for _, excitation in vibrating
    ]
    load_orders = abs(namespace(orders).stack(orders, 1)) if orders else np.zeros((len(points), 0))
    return PeriodicResponse(points, mean, load_orders)
