"""Rotors that several tests use, and ways to look at them."""

from functools import partial
from pathlib import Path

import jax
import numpy as np
import pytest
import scipy.linalg
from hypothesis import settings
from scipy.optimize import linear_sum_assignment

import rotorjax as rj
from rotorjax.assembly.elements.context import Form
from rotorjax.assembly.system import System

ROOT = Path(__file__).parents[2]
RPM, HZ = np.pi / 30, 2 * np.pi
STEEL = rj.Material(name="steel", density=7810, youngs_modulus=211e9, shear_modulus=81.2e9)
MASSLESS = rj.Material(name="massless", density=0, youngs_modulus=211e9, shear_modulus=81.2e9)


def steel_disk(diameter, **place):
    return rj.Disk(outer_diameter=diameter, inner_diameter=0.05, width=0.07, material=STEEL, **place)


def two_disk(*more, elements=6, **coefficients):
    """Friswell, Penny, Garvey and Lees, chapter 5."""
    coefficients = {"kxx": 1e6, "kyy": 1e6, "cxx": 0.0} | coefficients
    return rj.Model(
        [
            rj.Shaft(length=1.5, outer_diameter=0.05, material=STEEL, elements=elements),
            steel_disk(0.28, at=0.5),
            steel_disk(0.35, at=1.0),
            rj.Bearing(name="near", at=0, **coefficients),
            rj.Bearing(name="far", at=1.5, **coefficients),
            *more,
        ]
    )


def three_disk(*more):
    """Lalanne and Ferraris, as in Code_Aster's SHLL102."""
    steel = rj.Material(density=7800, youngs_modulus=200e9, poisson_ratio=0.3)
    disks = {
        0.2: (14.580130, 0.1232021, 0.06463858),
        0.5: (45.945793, 0.97634809, 0.4977460),
        1.0: (55.134951, 1.1716177, 0.6023493),
    }
    return rj.Model(
        [
            rj.Shaft(length=1.3, outer_diameter=0.1, material=steel, shear_factor=0.9, elements=13),
            *(rj.Disk(at=at, mass=m, polar_inertia=ip, diametral_inertia=i) for at, (m, ip, i) in disks.items()),
            *(rj.Bearing(at=at, kxx=5e7, cxx=500, kyy=7e7, cyy=700) for at in (0, 1.3)),
            *more,
        ]
    )


def cross_coupled():
    """Code_Aster's SDLL125."""
    steel = rj.Material(density=7800, youngs_modulus=200e9, poisson_ratio=0.3)
    stations = np.array([0, 17.5, 35, 45, 70, 102.5, 135, 167.5, 200, 225, 250, 275, 300]) / 1e3
    sections = 2 * [(0.04, 0)] + [(0.07, 0.01)] + 7 * [(0.04, 0.01)] + 2 * [(0.07, 0.01)]
    return rj.Model(
        [
            *(
                rj.Shaft(length=length, outer_diameter=outer, inner_diameter=inner, material=steel, elements=1)
                for length, (outer, inner) in zip(np.diff(stations), sections, strict=True)
            ),
            rj.Disk(node=0, mass=3.5, polar_inertia=0.007, diametral_inertia=0.0035),
            rj.Disk(node=12, mass=3.0, polar_inertia=0.006, diametral_inertia=0.003),
            rj.Bearing(node=4, kxx=1e8, kxy=-6e7, kyx=-1e7, kyy=8e7, cxx=12e3, cxy=-3e3, cyx=-3e3, cyy=8e3),
            rj.Bearing(node=8, kxx=7e7, kxy=-4e7, kyx=-2e6, kyy=5e7, cxx=8e3, cxy=-1.5e3, cyx=-1.5e3, cyy=6e3),
        ]
    )


def pinned(*more, length=1.0, **shaft):
    shaft = {"outer_diameter": 0.05, "material": STEEL} | shaft
    near, far = rj.Support(at=0, holds=["ux", "uy", "uz", "rz"]), rj.Support(at=length)
    return rj.Model([rj.Shaft(length=length, **shaft), near, far, *more])


def point_rotor(rotating=(0, 0), standing=(0, 0), internal=0.0, external=0.0):
    """The guide's mass of 0.1 on springs and dampers, which turn with it or stand still."""
    springs = [rj.Spring(node=1, freedom=name, k=k, c=internal) for name, k in zip(("ux", "uy"), rotating, strict=True)]
    bearing = rj.Bearing(node=1, kxx=standing[0], kyy=standing[1], cxx=external)
    return rj.Model([rj.Node(number=1, rotor="rotor"), rj.PointMass(node=1, mass=0.1), *springs, bearing])


def generator(kyy=1.5e9, cyy=5e5, loss_factor=None):
    """The two-pole generator of the examples, on a coarse mesh."""
    damping = loss_factor and rj.Damping(loss_factor=loss_factor)
    steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3, damping=damping)
    end = rj.Shaft(length=1.5, outer_diameter=0.45, material=steel, elements=1)
    body = rj.Shaft(length=5.4, outer_diameter=0.95, second_moments=[0.024, 0.032], material=steel, elements=2)
    bearings = [rj.Bearing(node=node, kxx=6e8, kyy=kyy, cxx=3e5, cyy=cyy) for node in (0, 4)]
    return rj.Model([end, body, end, *bearings, rj.Support(node=0, holds=["uz", "rz"])])


@partial(jax.jit, static_argnums=2)
def _matrices(model, speed, view):
    system = System(model, Form(view))
    return system.pencil.at(system.at(speed[None]).factors).entries[..., 0], system.freedoms


def matrices(model, speed=0.0, view=-1):
    """K, C and M, and the freedom (6 * node + i) of each of their rows. `view` is the rotor of the frame."""
    entries, freedoms = _matrices(model, np.asarray(float(speed)), view)
    return *np.asarray(entries), np.asarray(freedoms)


def scipy_roots(model, speed, count, max_damping=0.7):
    """By LAPACK's QZ method, which shares nothing with our solver."""
    k, c, m, _ = matrices(model, speed)
    unit = 1e3
    scale = np.diag((abs(np.diag(k)) + unit**2 * np.diag(m)) ** -0.5)
    k, c, m, zero, eye = (
        scale @ k @ scale,
        scale @ c @ scale * unit,
        scale @ m @ scale * unit**2,
        0 * k,
        np.eye(len(k)),
    )
    roots = scipy.linalg.eigvals(np.block([[zero, eye], [-k, -c]]), np.block([[eye, zero], [zero, m]]))
    roots = unit * roots[np.isfinite(roots)]
    roots = roots[abs(roots) > 0.5]
    roots = roots[(roots.imag >= 0) & (-roots.real < max_damping * abs(roots))]
    return roots[np.argsort(abs(roots))][:count]


def assert_among(found, wanted, rtol):
    """Each wanted value has a match of its own among those found."""
    found, wanted = np.ravel(found), np.ravel(wanted)
    assert len(found) >= len(wanted) > 0
    rows, columns = linear_sum_assignment(np.nan_to_num(abs(wanted[:, None] - found[None]), nan=1e30) ** 0.5)
    np.testing.assert_allclose(found[columns], wanted[rows], rtol=rtol)


def assert_gradient(objective, model, rtol=1e-4):
    """Reverse mode against central differences, along a random scaling of every number."""
    direction = model.numbers * np.random.default_rng(0).uniform(0.2, 1.0, model.numbers.shape)

    def along(step):
        return objective(jax.tree.map(lambda numbers: numbers + step * direction, model))

    slope_at = jax.jit(jax.value_and_grad(along))
    difference = (slope_at(1e-5)[0] - slope_at(-1e-5)[0]) / 2e-5
    assert abs(difference) > 0
    np.testing.assert_allclose(slope_at(0.0)[1], difference, rtol=rtol)


def examples(count):
    """How many examples a costly property takes: so many in a plain run, and more in proportion under `make fuzz`."""
    return count * settings.default.max_examples // 25


# For a test that compares a coarse model with itself.
COARSE = pytest.mark.filterwarnings("ignore:.*is too coarse:rotorjax.RotorWarning")
