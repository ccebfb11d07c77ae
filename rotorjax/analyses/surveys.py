"""The whole survey of a model's modes over speed: the diagram, its critical speeds, its unstable bands and more."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorjax.analyses.common import arguments
from rotorjax.analyses.common.reduction import Reduction
from rotorjax.analyses.modes.campbell import warn_of_missing_modes
from rotorjax.analyses.modes.diagram import Campbell
from rotorjax.analyses.modes.energy import EnergyShares, energy_shares
from rotorjax.analyses.modes.sweep import MAX_DAMPING, Sweep
from rotorjax.analyses.modes.synchronous import has_constant_coefficients
from rotorjax.analyses.response.orders import groups_following_speed
from rotorjax.analyses.stability.floquet import FloquetSweep
from rotorjax.analyses.stability.survey import Shape, Survey, critical_shapes, survey
from rotorjax.backend.arrays import Array
from rotorjax.errors import InputError
from rotorjax.model.model import Model, layout_of

# A mode counts as a rotor's if the rotor has this share of its strain or its kinetic energy.
LEAST_SHARE = 0.1


class CampbellSurvey(NamedTuple):
    """A Campbell diagram with its critical speeds and unstable bands, and what its tables and pictures also need."""

    survey: Survey
    orders: list[float]  # whose critical speeds were looked for
    shares: EnergyShares | None  # of each rotor in each mode, if there are several rotors or `modes_of` was given
    shapes: list[Shape]  # at the critical speeds, if they were asked for


def campbell_survey(
    model: Model,
    speeds: Array,
    modes: int = 8,
    *,
    orders: Sequence[float] = (),
    undamped: bool | None = None,
    frame: str | None = None,
    azimuths: Array | None = None,
    reduction: Reduction | None = None,
    method: str = "auto",
    max_damping: float = MAX_DAMPING,
    kind: str | None = None,
    modes_of: str | None = None,
    least_share: float = LEAST_SHARE,
    with_shapes: bool = False,
) -> CampbellSurvey:
    """Returns a Campbell diagram with its critical speeds, its unstable bands and the rotors' shares of energy.

    Without `orders`, the critical speeds are those at the running speed and at the orders of the model's own loads.
    The `undamped` ones are found too if that is true, or if it is None and no coefficient varies. With `modes_of`, the
    diagram keeps only the modes in which that rotor has `least_share` of the energy. `with_shapes` adds the mode shapes
    at the critical speeds. The other arguments are those of `campbell`.
    """
    check_least_share(least_share)
    layout = layout_of(model)
    speeds, azimuths = arguments.with_azimuths(speeds, azimuths)
    orders = [float(arguments.positive("orders", order)) for order in orders]
    orders = orders or sorted({1.0, *(float(group.order.multiple) for group in groups_following_speed(model))})
    if modes_of is not None:
        layout.rotor_index(modes_of, "modes_of")
    sweep = Sweep(model, speeds, modes, frame, reduction, method, max_damping, azimuths, kind)
    surveyed = survey(
        sweep, np.asarray(speeds), orders, has_constant_coefficients(layout) if undamped is None else undamped
    )
    warn_of_missing_modes(surveyed.diagram)
    shares = None
    if modes_of is not None or (len(layout.rotors) > 1 and azimuths is None):
        shares = energy_shares(model, surveyed.diagram)
        if modes_of is not None:
            surveyed = surveyed._replace(diagram=modes_of_rotor(surveyed.diagram, shares, modes_of, least_share))
    return CampbellSurvey(surveyed, orders, shares, critical_shapes(sweep, surveyed) if with_shapes else [])


def floquet_survey(model: Model, speeds: np.ndarray, modes: int, method: str, reduction: Reduction | None) -> Survey:
    """Returns the Floquet exponents at these speeds, with the unstable bands between the lowest and the highest."""
    return survey(FloquetSweep(model, speeds, modes, None, reduction, method), speeds, [], False)


def check_least_share(least_share: float) -> None:
    """Raises unless `least_share` lies from 0 to 1."""
    if not 0 <= least_share <= 1:
        raise InputError("least_share", f"is {least_share}, but must lie from 0 to 1")


def modes_of_rotor(diagram: Campbell, shares: EnergyShares, rotor: str, least_share: float) -> Campbell:
    """Returns the diagram with only the modes in which a rotor has this share of the strain or the kinetic energy."""
    return diagram.where(np.maximum(shares.strain[rotor], shares.kinetic[rotor]) >= least_share)
