"""A thin ring that its own spin stretches (Genta and Silvagni, 2012, section 3), and its closed forms."""

import sympy as sp

from rotorjax_derive.generator.kernel import Kernel
from rotorjax_derive.mechanics.lagrange import matrices
from rotorjax_derive.mechanics.motion import SPEED
from rotorjax_derive.mechanics.waves import (
    AZIMUTH,
    OVER,
    RADIUS,
    WAVES,
    around,
    centrifugal_force,
    circle_energy,
    displacement,
    mean,
    motion,
)
from rotorjax_derive.mechanics.whirl import FREQUENCY, both_roots, dynamic_stiffness, in_whirl

line_mass, ea, in_plane, out_of_plane, gj = sp.symbols(
    "line_mass axial_rigidity in_plane_rigidity out_of_plane_rigidity torsional_rigidity", positive=True
)
tension = sp.Symbol("tension", real=True)
circumference = 2 * sp.pi * RADIUS
gradient = around(displacement())
stretch = gradient[1]


def elastic_energy() -> sp.Expr:
    """Returns the energy of the ring's stretch, its bending in and out of its plane, and its twist."""
    u, _, w = displacement()
    # The section's twist has no inertia, so it is whatever stores the least energy.
    x, y = sp.symbols("twist_x twist_y", real=True)
    twist = x * sp.cos(WAVES * AZIMUTH) + y * sp.sin(WAVES * AZIMUTH)
    strains = sp.Matrix(
        [
            stretch,
            (u + u.diff(AZIMUTH, 2)) / RADIUS**2,
            (twist - w.diff(AZIMUTH, 2) / RADIUS) / RADIUS,
            (twist + w / RADIUS).diff(AZIMUTH) / RADIUS,
        ]
    )
    energy = circumference * mean(strains.dot(sp.diag(ea, in_plane, out_of_plane, gj) * strains) / 2)
    return energy.subs(sp.solve([energy.diff(x), energy.diff(y)], [x, y]))


def prestress_energy(force: sp.Expr) -> sp.Expr:
    """Returns the work of the hoop force on the second-order part of Green's strain."""
    return circumference * force * SPEED**2 * mean(gradient.dot(gradient) / 2)


def hoop_force() -> sp.Expr:
    """Returns the hoop force at a unit speed, by virtual work in a uniform expansion."""
    internal = tension * circumference * stretch.diff(motion["u_0"][0])
    return sp.solve(internal - centrifugal_force(line_mass * circumference), tension)[0]


def without_stretch() -> sp.Expr:
    """Returns v over u, in a wave that keeps the ring's length."""
    u, v = motion["u_x v_x"]
    return sp.solve(stretch.expand().coeff(sp.cos(WAVES * AZIMUTH)), v)[0] / u


def closed_forms() -> dict[str, sp.Matrix]:
    """Returns the frequencies of each family of waves, or the polynomial whose roots they are."""
    strain = elastic_energy() + prestress_energy(hoop_force())
    terms = matrices(motion, circle_energy(line_mass * circumference), strain)
    waves = sp.expand(in_whirl(motion, terms, "u_x u_y", "v_x v_y", "w_x w_y") / (line_mass * sp.pi * RADIUS))
    bending, uniform = sp.Matrix([1, without_stretch()]), [motion.names.index(name) for name in ("u_0", "v_0")]
    breathing = sp.cancel(dynamic_stiffness(motion, terms).extract(uniform, uniform).det() / FREQUENCY**2)
    return {
        "inextensional": both_roots(bending.dot(waves[:2, :2] * bending)),
        "out_of_plane": both_roots(waves[2, 2]),
        "breathing": both_roots(-breathing),
        "extensional_polynomial": sp.Matrix(sp.Poly(waves[:2, :2].det(), FREQUENCY).all_coeffs()).applyfunc(sp.factor),
    }


def kernels() -> list[Kernel]:
    section = {
        WAVES: "no unit",
        RADIUS: "the centre line's, m",
        ea: "EA, N",
        in_plane: "EI, N m²",
        out_of_plane: "EI, N m²",
        gj: "GJ, N m²",
    }
    stiffness = matrices(motion, strain=elastic_energy() + prestress_energy(tension))
    loaded = {line_mass: "ρA, kg/m", RADIUS: "m"}
    return [
        Kernel(
            "ring_stiffness",
            f"Returns the stiffness of the whole ring, {OVER}",
            section | {tension: "at a unit speed, N"},
            stiffness,
        ),
        Kernel(
            "ring_load",
            "Returns the mass of the ring, and its hoop force at a unit speed.",
            loaded,
            {"mass": line_mass * circumference, "tension": hoop_force()},
        ),
        Kernel("without_stretch", "Returns v over u in an inextensional wave.", {WAVES: "from 1"}, without_stretch()),
        Kernel(
            "ring_frequencies",
            "Returns the frequencies in the rotor's frame, positive for a forward wave. "
            "The polynomial has its highest power first.",
            section | {line_mass: "ρA, kg/m", SPEED: "rad/s"},
            closed_forms(),
        ),
    ]
