"""How a tilting pad loses its load as the journal moves away from it.

As the gap's curvature falls, the tilt at which a pad balances its pressure comes to a fold, where it meets an unstable
one. Beyond that fold no tilt balances a pressure. So the load of a pad whose pivot lies behind its middle drops to
nothing at once, and that of a pad with a central pivot falls with an infinite slope. A bearing whose load lies within
such a drop has no steady state: the pad flutters between carrying and not.

The drop is spread over a little curvature here. Just before the fold the film comes to a halt, and its load fades out.
The progress of that fading is 0 for a pad that carries in full, and about 1 once the pad has let go.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.motion import rate

from .reynolds import SHAPE, curvature, tilt

progress, load = sp.symbols("progress load", real=True)
FILM_SLOPES = sp.Matrix(2, 2, sp.symbols("load_by_curvature load_by_tilt moment_by_curvature moment_by_tilt"))

# The fold lies near the curvature -FOLD * tilt².
FOLD = sp.Rational(5, 2)
# The film halts within this share of the fading. At the end of the fading, sech²(STEEPNESS) of its load is left.
HALTING, STEEPNESS = sp.Rational(1, 4), 3

# The curvature at which the fading starts, and how much of the curvature it takes.
start = sp.Rational(5, 1000) - FOLD * tilt**2
width = sp.Rational(2, 100) + sp.Rational(3, 10) * FOLD * tilt**2
progress_of_gap = (start - curvature) / width
# The film follows the gap ever more slowly beyond the start, and then stands still.
followed = sp.Piecewise((progress - progress**2 / (2 * HALTING), progress < HALTING), (HALTING / 2, True))
film_curvature = curvature + width * (progress - followed)
# The share of its film's load that the pad carries is sech², in a form that cannot overflow.
engaged = 4 * sp.exp(-2 * STEEPNESS * progress) / (1 + sp.exp(-2 * STEEPNESS * progress)) ** 2


def root_of_line(equation: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """Solves an equation that is linear in the unknown, and leaves its piecewise terms as they are."""
    return -equation.subs(unknown, 0) / equation.diff(unknown)


def tilt_stiffness() -> sp.Expr:
    """Returns the stiffness against tilt with which a pad's static stiffness is the slope of its fading load.

    The fading belongs to the tilt, which follows only a slow motion. As a spring on the journal, it would stiffen the
    bearing at every frequency, beyond what it is with the pad either loaded or not.
    """
    # These are the changes that a unit of the gap's curvature makes, while the pad stays balanced.
    tilting = sp.Symbol("tilting")
    changes = {curvature: sp.Integer(1), tilt: tilting}
    changes[progress] = rate(progress_of_gap, changes).subs(curvature, start - progress * width)
    load_change, moment_change = FILM_SLOPES * sp.Matrix([rate(film_curvature, changes), tilting])
    fading = load * rate(sp.expand_log(sp.log(engaged), force=True), changes)
    slope = (load_change + fading).subs(tilting, root_of_line(moment_change, tilting))

    # A pad with this stiffness against tilt, once condensed, gives the journal that slope.
    stiffness, wanted = sp.symbols("stiffness wanted")
    condensed = FILM_SLOPES[0, 0] - FILM_SLOPES[0, 1] * FILM_SLOPES[1, 0] / stiffness
    return sp.solve(condensed - wanted, stiffness)[0].subs(wanted, slope)


def kernels() -> list[Kernel]:
    # A tilt against the spin brings the fold no nearer, so the caller passes zero for it.
    with_spin = {tilt: "the tilt that narrows the film in the direction of the spin, or else 0"}
    shape = {curvature: SHAPE[curvature]} | with_spin
    faded = {progress: "the progress of the fading, from 0"}
    film = {load: "the film's radial load"} | dict.fromkeys(FILM_SLOPES, "a slope of the film, without the fading")
    return [
        Kernel("fading_start", "Returns the curvature at which a pad starts to lose its load.", with_spin, start),
        Kernel("fading_progress", "Returns the progress of the fading, negative before it.", shape, progress_of_gap),
        Kernel(
            "faded_film",
            "Returns the curvature at which the film is solved, and the share of its load that the pad carries.",
            shape | faded,
            (film_curvature, engaged),
        ),
        Kernel(
            "fading_tilt_stiffness",
            "Returns the stiffness against tilt with which a pad's static stiffness is the slope of its fading load.",
            with_spin | faded | film,
            tilt_stiffness(),
        ),
    ]
