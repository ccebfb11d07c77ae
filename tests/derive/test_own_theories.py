"""What a linearisation leaves out of a user's theory, and coordinates that do not fit the nodes."""

import runpy
import warnings

import numpy as np
import pytest
import sympy as sp

import rotorjax as rj
from rotorjax_derive import SPEED, Motion, TheoryWarning, generate, matrices
from rotorjax_derive.mechanics.bodies import FIXED, kinetic_energy, rotating

pytestmark = pytest.mark.filterwarnings("error::rotorjax_derive.TheoryWarning")

SIX = "x y z rx ry rz"
MOTION = Motion(SIX)
x, y, z = MOTION["x y z"]
k, k3, force = sp.symbols("k k3 force", real=True)
length = sp.Symbol("length", positive=True)


@pytest.mark.parametrize(
    ("strain", "lost"),
    [
        (k * x**2 + k3 * x**4, "k3 has no effect"),
        (k * x**2 + k * y**4, "y has no effect"),
        (k * x**2 + k3 * sp.Max(x - length, 0) ** 2, "(k3|length) has no effect"),
        (k * ((x + 1) ** 2 + y**2) / 2, "a preload of -k along x"),
        (k * x**2 - force * x, "force has no effect|a preload of force along x"),
        (k * x**2 + SPEED**2 * x, r"a preload of -speed\*\*2"),
    ],
)
def test_what_has_no_effect_is_named(strain, lost):
    with pytest.warns(TheoryWarning, match=f"({lost}).* linear"):
        matrices(MOTION, strain=strain)


@pytest.mark.parametrize(
    "rough",
    [
        sp.Max(x, 0) ** 2,
        sp.Min(x, y) ** 2,
        sp.Abs(x) ** 3,
        sp.Heaviside(x - y) * x**2,
        sp.sign(MOTION.rate(x)) * x**2,
        sp.Piecewise((x**2, x > 0), (2 * x**2, True)),
        x**2.5,
        x**k3,
        1 / x,
        (sp.sqrt(x**2 + y**2) - length) ** 2,
        x**3 * sp.log(x),
        sp.floor(x) * y**2,
    ],
    ids=str,
)
def test_an_energy_that_is_not_smooth_at_zero_is_refused(rough):
    with pytest.raises(ValueError, match=r"not smooth .* linear"):
        matrices(MOTION, strain=k * (z**2 + rough))


@pytest.mark.parametrize(
    ("strain", "stiffness"),
    [
        (k * (1 - sp.cos(x)), k),
        (force * sp.sqrt((length + z) ** 2 + x**2), force / length),
        (-k * (1 / (length - x) + 1 / (length + x)), -4 * k / length**3),
        (k * (sp.Max(1 + x, 0) ** 2 + sp.Max(1 - x, 0) ** 2) / 2, 2 * k),
    ],
    ids=["pendulum", "string", "magnets", "preloaded contacts"],
)
def test_a_smooth_energy_has_its_tangent_and_no_warning(strain, stiffness):
    assert matrices(MOTION, strain=strain) == {("stiffness", "1"): {(0, 0): stiffness}}


@pytest.mark.parametrize("frame", [FIXED, rotating()])
def test_a_spinning_body_has_no_warning(frame):
    motion = Motion("ux uy uz rx ry rz")
    assert ("damping", "speed") in matrices(motion, kinetic_energy(motion, k, sp.diag(k3, k3, length), frame))


def theory(folder, coordinates, result, arguments="k"):
    """Writes a theory of a spring, whose energies may use the coordinates by their names."""
    (folder / "theories").mkdir(exist_ok=True)
    (folder / "theories/own.py").write_text(f"""
import sympy as sp
from rotorjax_derive import *
k, k3 = sp.symbols("k k3", real=True)
motion = Motion("{coordinates}")
globals().update(zip(motion.names, motion.coordinates))
kernels = lambda: [Kernel("spring", "A spring.", dict.fromkeys([{arguments}], "N/m"), {result})]
""")
    return "derive", "--theories", folder / "theories", "--output", folder / "kernels"


def kernel(folder, coordinates, result):
    theory(folder, coordinates, result)
    (folder / "own.py").write_text(generate(folder / "theories")["own.py"])
    return runpy.run_path(folder / "own.py")["spring"]


@pytest.mark.parametrize("strain", ["k * x**2 + k3 * x**4", "k * x**2"])
def test_the_command_warns_once_on_each_run(command, tmp_path, strain):
    verb = theory(tmp_path, SIX, f"matrices(motion, strain={strain})", "k, k3")
    warnings.simplefilter("default", TheoryWarning)
    for status, _, errors in (command(*verb), command(*verb)):
        assert (status, errors.count("warning"), "k3" in errors, "linear" in errors) == (0, 1, True, True)


@pytest.mark.parametrize(
    ("coordinates", "strain", "cause"),
    [(SIX, "k * x**4", "linear"), (SIX, "k * sp.Max(x, 0)**2", "not smooth"), ("x y z x y z", "k * x**2", "'x' is")],
)
def test_the_command_refuses_and_writes_nothing(command, tmp_path, coordinates, strain, cause):
    status, _, errors = command(*theory(tmp_path, coordinates, f"matrices(motion, strain={strain})"))
    assert (status, cause in errors, (tmp_path / "kernels").exists()) == (2, True, False)


def frequency(spring, nodes):
    """Of a unit mass at the node b, which only the spring holds along x."""
    parts = [rj.Node(name="a"), rj.Node(name="b"), rj.Support(node="a"), rj.Support(node="b", holds=["uy", "uz"])]
    parts += [rj.PointMass(node="b", mass=1.0), rj.element(spring)(nodes=nodes, k=400.0)]
    return rj.campbell(rj.Model(parts), [0.0], modes=1).frequency[0, 0]


@pytest.mark.parametrize(
    ("coordinates", "cause"), [("x y ax ay", "has the 4 coordinates"), ("x y z ax ay az", "have 12 freedoms")]
)
def test_coordinates_must_be_six_for_each_node_also_in_merged_matrices(tmp_path, coordinates, cause):
    merged = "matrices(motion, strain=k * (x - ax)**2) | matrices(motion, dissipation=motion.rate(x)**2)"
    with pytest.raises(rj.InputError, match=cause):
        frequency(kernel(tmp_path, coordinates, merged), ["a", "b"])


@pytest.mark.parametrize("coordinates", ["x y rx ry z rz", "rx ry rz x y z", "x z y rx rz ry"])
def test_names_out_of_order_are_warned_of(tmp_path, coordinates):
    with pytest.warns(rj.RotorWarning, match="its name suggests otherwise"):
        rj.element(kernel(tmp_path, coordinates, "matrices(motion, strain=k * x**2)"))


def test_names_are_free(tmp_path):
    names = "u v axial pitch yaw twist x2 y2 z2 theta_x2 theta_y2 theta_z2"
    spring = kernel(tmp_path, names, "matrices(motion, strain=k * (u - x2)**2 / 2)")
    assert frequency(spring, ["a", "b"]) == pytest.approx(20)


def test_a_kernel_of_an_earlier_release_works_and_warns_if_it_misses_a_node():
    def grounded(k):
        return {("stiffness", "1"): {(0, 0): k}}

    assert frequency(grounded, ["b"]) == pytest.approx(np.sqrt(400))
    with pytest.warns(rj.RotorWarning, match="no entry for its last node"):
        frequency(grounded, ["b", "a"])
