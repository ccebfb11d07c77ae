"""One pad of a journal bearing: the gap between it and the journal, and the forces and the moment of its film.

The journal and the pad's face are circles with different centres. So the gap has only two terms in φ, which
`reynolds` calls its curvature and its tilt. The film's radial and tangential loads work against those two, and every
balance of forces or of moments follows by virtual work.
"""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.lagrange import Terms, matrices
from rotorjax_derive.mechanics.motion import Motion
from rotorjax_derive.mechanics.rotations import spin

from .reynolds import PLACE, SHAPE, cos, curvature, depth, gap, machined, radius, sin, tilt

# The lever is the pad's tilt times the radius of its pivot, and the deflection is the pivot's, outwards.
motion = Motion("x y lever deflection")
x, y, lever, deflection = motion.coordinates
angle, clearance, preload, radial, tangential = sp.symbols("angle clearance preload radial tangential", real=True)
inertia, thickness, mass, pivot = sp.symbols("pad_inertia pad_thickness pad_mass pivot_stiffness", real=True)
leading, trailing = sp.symbols("leading trailing", real=True)

# The preload is 1 - assembled / machined clearance.
of_preload = clearance / (1 - preload)
land = gap.subs(depth, 0)
land_slope = cos * land.diff(sin) - sin * land.diff(cos)
pivot_energy = pivot * deflection**2 / 2


def closing() -> sp.Matrix:
    """Returns the curvature and the tilt of the gap, times the machined clearance."""
    outwards, ahead = (spin(angle)[:2, axis] for axis in range(2))
    pad_centre = (deflection - preload * machined) * outwards - lever * ahead
    film = machined - (sp.Matrix([x, y]) - pad_centre).dot(cos * outwards + sin * ahead)
    return -sp.Matrix([film.diff(cos), film.diff(sin)]).applyfunc(lambda term: sp.trigsimp(sp.expand(term)))


def needed_forces() -> sp.Matrix:
    """Returns the force that each coordinate needs against the film and the pivot. Those of the pad must be zero."""
    return sp.Matrix([closing().dot([radial, tangential]) + pivot_energy]).jacobian(motion.coordinates)


def at_edge(expression: sp.Expr, edge: sp.Expr) -> sp.Expr:
    """Returns an expression of the gap at the angle `edge` from the pivot."""
    return expression.subs({cos: sp.cos(edge), sin: sp.sin(edge)})


def tilt_limits() -> dict[str, sp.Expr]:
    """Returns the tilt below which the film nowhere narrows, and that at which the journal touches the pad's face."""
    (least,) = sp.solve(at_edge(land_slope, -leading), tilt)
    # Where the journal touches the face, the gap and its slope are both zero.
    touching = sp.solve([land, land_slope], [curvature, tilt])
    touching = {name: sp.simplify(value.subs(sin, sp.sqrt(1 - cos**2))) for name, value in touching.items()}
    (place,) = sp.solve(touching[curvature] - curvature, cos)
    return {"least": least, "touching": touching[tilt].subs(cos, place), "cos_of_touch": place}


def turning_film() -> sp.Matrix:
    """Returns the slopes of the loads to the tilt in a plain bore, whose whole film turns with the line of centres."""
    turned = spin(sp.atan(tilt / curvature))[:2, :2] * sp.Matrix([radial, tangential])
    return turned.diff(tilt).subs(tilt, 0)


def pad_on_pivot() -> Terms:
    """Returns the matrices of a pad that turns about its pivot, and moves on the pivot's spring."""
    turning, moving = motion.rate(lever / (radius + thickness)), motion.rate(deflection)
    return matrices(motion, (inertia * turning**2 + mass * moving**2) / 2, pivot_energy)


def kernels() -> list[Kernel]:
    bore = {clearance: "radial, as assembled, m", preload: "1 - assembled / machined clearance"}
    pivot_angle = {angle: "from x to the pivot, rad"}
    journal = dict.fromkeys((x, y), "the journal's displacement, m")
    yielding = {deflection: "the pivot's displacement outwards, m"}
    loads = {radial: "the film's load against the curvature", tangential: "the film's load against the tilt"}
    carried_x, carried_y, moment, on_pivot = needed_forces()
    return [
        Kernel(
            "machined_clearance", "Returns the radius of a pad's face less that of the journal, m.", bore, of_preload
        ),
        Kernel(
            "film_shape",
            "Returns the curvature and the tilt of the gap over a pad that is not itself tilted.",
            journal | pivot_angle | bore | yielding,
            (closing().subs(lever, 0) / machined).applyfunc(sp.expand).subs(machined, of_preload),
        ),
        Kernel(
            "film_motions",
            "Returns (curvature or tilt; x, y, lever or deflection) -> how far a unit of that motion closes the gap.",
            pivot_angle,
            dict(sorted(closing().jacobian(motion.coordinates).todok().items())),
        ),
        Kernel("film_gap", "Returns the gap outside any pocket, over the machined clearance.", PLACE | SHAPE, land),
        Kernel(
            "narrowest_angle",
            "Returns the angle φ at which the gap would be least on a pad that went all round.",
            SHAPE,
            sp.atan2(-land.diff(sin), -land.diff(cos)),
        ),
        Kernel(
            "tilt_limits",
            "Returns the least tilt at which the film narrows, that at which the journal touches, and cos φ there.",
            {curvature: SHAPE[curvature], leading: "from the leading edge to the pivot, rad"},
            tilt_limits(),
        ),
        Kernel(
            "tilt_touching_edge",
            "Returns the tilt at which the journal touches the trailing edge.",
            {curvature: SHAPE[curvature], trailing: "from the pivot to the trailing edge, rad"},
            sp.solve(at_edge(land, trailing), tilt)[0],
        ),
        Kernel(
            "carried_load",
            "Returns the load in x and y that one pad takes from the journal.",
            pivot_angle | loads,
            (carried_x, carried_y),
        ),
        Kernel("pad_moment", "Returns the film's moment about the pivot, over the pivot's radius.", loads, moment),
        Kernel(
            "pivot_balance",
            "Returns the force of the pivot's spring less the load on the pivot, N.",
            loads | {pivot: "N/m"} | yielding,
            on_pivot,
        ),
        Kernel(
            "turning_film",
            "Returns the slopes of both loads to the tilt, for a film that starts at the widest gap.",
            loads | {curvature: SHAPE[curvature]},
            turning_film(),
        ),
        Kernel(
            "pad_on_pivot",
            "Returns a tilting pad's mass and its pivot's stiffness, over x, y, the lever and the deflection.",
            {
                radius: "the journal's radius, m",
                inertia: "about the pivot, kg m²",
                thickness: "from the film to the pivot, m",
                mass: "kg",
                pivot: "N/m",
            },
            pad_on_pivot(),
        ),
    ]
