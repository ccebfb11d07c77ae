"""The stiffening of beams, links and meshes by the steady load of their spin."""

import numpy as np
import pytest
from scipy.optimize import brentq

import rotorjax as rj
from helpers.meshes import bar
from helpers.rotors import MASSLESS, STEEL, assert_among, assert_gradient

ALL = ["ux", "uy", "uz", "rx", "ry", "rz"]
LENGTH, AREA, MOMENT = 0.4, 3.6e-4, 1.08e-9
UNIT = np.sqrt(211e9 * MOMENT / (7810 * AREA * LENGTH**4))


def chain(points, first=0, material=STEEL, **section):
    section = {"area": AREA, "second_moment_x": MOMENT, "second_moment_y": MOMENT, "torsion_constant": MOMENT} | section
    nodes = [rj.Node(number=first + i, position=list(point), rotor="rotor") for i, point in enumerate(points)]
    beams = [rj.Beam(nodes=[first + i, first + i + 1], material=material, **section) for i in range(len(points) - 1)]
    return nodes + beams


def blade(hub=0.0, elements=8, **section):
    points = np.outer(hub + np.linspace(0, LENGTH, elements + 1), [0.6, 0.8, 0])
    return [*chain(points, **section), rj.Support(node=0, holds=ALL)]


@pytest.mark.parametrize(("hub", "speed", "flap"), [(0, 4, 5.5850), (0, 12, 13.1702), (1, 4, 7.4750), (1, 12, 19.7215)])
def test_a_blade_of_beams_has_the_frequencies_of_wright(hub, speed, flap):
    """Wright, Smith, Thresher and Wang (1982), without dimensions."""
    # So slender that the Coriolis forces of its stretching do not count, as in their theory.
    slender, unit = dict.fromkeys(("second_moment_x", "second_moment_y"), MOMENT / 1e4), UNIT / 100
    found = rj.campbell(rj.Model(blade(hub * LENGTH, elements=16, **slender)), [speed * unit], modes=2).frequency[0]
    np.testing.assert_allclose(np.sort(found) / unit, [np.sqrt(flap**2 - speed**2), flap], rtol=1e-4)


def test_a_blade_of_beams_never_diverges():
    assert len(rj.instabilities(rj.Model(blade()), 10 * UNIT, modes=2).start) == 0


def flap_of_a_tip_mass(mass, rigidity, radius, speed):
    """On a massless cantilever, whose stiffness under the tension T is T / (L - tanh(kL) / k)."""
    tension = mass * radius * speed**2
    wave = np.sqrt(tension / rigidity)
    return np.sqrt(tension / (LENGTH - np.tanh(wave * LENGTH) / wave) / mass)


def test_a_tip_mass_pulls_on_its_beam():
    model = rj.Model([*blade(0.1, material=MASSLESS), rj.PointMass(node=8, mass=0.3)])
    found = rj.campbell(model, [300.0], modes=2).frequency.max()
    assert found == pytest.approx(flap_of_a_tip_mass(0.3, 211e9 * MOMENT, 0.5, 300.0), rel=1e-4)


def test_a_tip_mass_pulls_on_its_mesh():
    points, cells = bar(LENGTH, 0.012, 0.006, 20)
    light = rj.Material(density=1e-2, youngs_modulus=211e9, poisson_ratio=0.0)
    root, tip = (np.flatnonzero(np.isclose(points[:, 0], x)).tolist() for x in (0, LENGTH))
    joints = [rj.Joint(name="root", points=root, rigid=True), rj.Joint(name="tip", points=tip, rigid=True)]
    region = rj.Region(shape="hexahedron", cells=cells, material=light)
    mesh = rj.Mesh(points=points + np.array([0.1, 0, 0]), regions=[region], joints=joints, modes=6)
    model = rj.Model([mesh, rj.Support(node="root", holds=ALL), rj.PointMass(node="tip", mass=0.3)])
    found = rj.campbell(model, [100.0], modes=2).frequency[0]
    assert_among(found, flap_of_a_tip_mass(0.3, 211e9 * 0.012 * 0.006**3 / 12, 0.5, 100.0), rtol=3e-3)


ARMS = np.array([[0.3, 0.1, 0.2], [-0.1, 0.25, -0.1], [-0.2, -0.35, 0.05]])


def on_a_hub(*parts):
    mount = rj.Bearing(node=0, kxx=4e4, kzz=3e4, krxrx=900.0, krzrz=500.0)
    return rj.Model(
        [
            rj.Node(number=0, rotor="rotor"),
            rj.Disk(node=0, mass=3, polar_inertia=0.2, diametral_inertia=0.15),
            mount,
            *parts,
        ]
    )


@pytest.mark.parametrize("carrier", ["cranked beams", "chained links"])
def test_masses_on_stiff_arms_move_as_rigid_bodies_do(carrier):
    """A cranked arm carries shear, bending and torque too, and a rigid turn must leave all of them unstrained."""
    parts = []
    for arm, tip in enumerate(ARMS, 1):
        corner, first = 0.4 * tip + np.array([0.05, -0.1, 0.1]), 10 * arm
        stiff = {"area": 1.0, "second_moment_x": 0.01, "second_moment_y": 0.02, "torsion_constant": 0.01}
        *nodes, beam = chain([corner, tip], first, MASSLESS, **stiff)
        links = [rj.RigidLink(node=0, to=[first]), rj.RigidLink(node=first, to=[first + 1])]
        parts += [*nodes, rj.PointMass(node=first + 1, mass=1.0)]
        parts += links if carrier == "chained links" else [beam, beam.changed(nodes=[0, first])]
    bodies = on_a_hub(*(rj.RigidBody(node=0, mass=1.0, offset=list(tip)) for tip in ARMS))
    found, wanted = (
        rj.campbell(model, [25.0], modes=6, frame="rotating").eigenvalues for model in (on_a_hub(*parts), bodies)
    )
    assert_among(found, wanted, rtol=1e-5)


def test_beams_that_point_inwards_buckle_under_the_load_of_their_tip_mass():
    points = np.outer(np.linspace(1.0, 1.0 - LENGTH, 9), [1, 0, 0])
    parts = [*chain(points, material=MASSLESS, second_moment_y=MOMENT, second_moment_x=50 * MOMENT)]
    inward = rj.Model([*parts, rj.Support(node=0, holds=ALL), rj.PointMass(node=8, mass=0.3)])
    onset = rj.instabilities(inward, 200.0, modes=2).start[0]
    # In the plane of rotation, the softening helps the load: tan(kL) = k R at the rim's radius R.
    wave = brentq(lambda k: np.tan(k * LENGTH) - k * 1.0, 0.1, np.pi / 2 / LENGTH - 1e-9)
    assert onset == pytest.approx(wave * np.sqrt(211e9 * MOMENT / (0.3 * 0.6)), rel=1e-4)


@pytest.mark.slow
def test_the_gradient_reaches_the_prestress():
    model = rj.Model([*blade(0.1, elements=3), rj.PointMass(node=3, mass=0.1)])
    assert_gradient(lambda model: rj.campbell(model, [500.0], modes=2, frame="rotating").frequency.sum(), model)


def test_a_load_that_springs_carry_is_warned_of():
    springs = [rj.Spring(node=1, to=0, freedom=name, k=1e5) for name in ALL[:3]]
    model = on_a_hub(rj.Node(number=1, position=[0.3, 0, 0], rotor="rotor"), rj.PointMass(node=1, mass=1.0), *springs)
    with pytest.warns(rj.RotorWarning, match="on springs .* no stiffening"):
        rj.campbell(model, [20.0], modes=2)
