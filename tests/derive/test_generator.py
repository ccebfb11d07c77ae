"""The generator: what it prints, what it refuses, and when it derives a theory again."""

import os
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from sympy import sympify

from rotorjax_derive import KERNELS, THEORIES
from rotorjax_derive.generator.expressions import SPECIAL

MASS_ON_A_SPRING = """
import rotorjax as rj
parts = rj.Node(name="a"), rj.PointMass(node="a", mass=2.0), rj.Bearing(node="a", kxx=800.0)
print(rj.campbell(rj.Model(parts), [0.0], modes=1).frequency[0, 0])
"""


@pytest.fixture
def theories(tmp_path):
    folder = tmp_path / "theories"
    folder.mkdir()
    shutil.copy(THEORIES / "point_mass.py", folder)
    return folder


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_kernels_do_not_depend_on_the_hash_seed(theories, tmp_path):
    # `make lint` compares all of them, with whatever seed it happens to have.
    shutil.copy(THEORIES / "disk.py", theories)
    derive = [sys.executable, "-c", "from rotorjax.cli import main; main()", "derive"]
    folders = "--theories", theories, "--output", tmp_path / "new"
    subprocess.run([*derive, *folders], env=os.environ | {"PYTHONHASHSEED": "12345"}, check=True)
    for name in ("disk.py", "point_mass.py"):
        assert (tmp_path / "new" / name).read_bytes() == (KERNELS / name).read_bytes()


def test_four_times_the_kinetic_energy_halves_the_frequency(command, theories, tmp_path):
    edit(theories / "point_mass.py", "(kinetic_energy(", "(4 * kinetic_energy(")
    assert command("derive", "--theories", theories, "--output", tmp_path / "new")[0] == 0
    shutil.copytree(KERNELS, tmp_path / "rotorjax_kernels")
    shutil.copy(tmp_path / "new/point_mass.py", tmp_path / "rotorjax_kernels")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    frequency = subprocess.check_output([sys.executable, "-c", MASS_ON_A_SPRING], env=environment)
    assert float(frequency) == pytest.approx(np.sqrt(800 / 2) / 2)


def test_check_names_stale_missing_and_orphaned_files_and_writes_nothing(command, theories, tmp_path):
    output = tmp_path / "kernels"
    folders = "--theories", theories, "--output", output
    command("derive", *folders)
    assert command("derive", "--check", *folders)[0] == 0

    edit(output / "point_mass.py", "(0, 0): mass", "(0, 0): 2 * mass")
    shutil.copy(output / "point_mass.py", output / "old.py")
    (output / "__init__.py").unlink()
    status, text, _ = command("derive", "--check", *folders)
    assert status == 1
    assert all(fault in text for fault in ("point_mass.py: out of date", "old.py: orphaned", "__init__.py: missing"))
    assert (output / "old.py").exists()

    command("derive", *folders)
    assert command("derive", "--check", *folders)[0] == 0


def test_a_faulty_theory_leaves_the_kernels_as_they_were(command, theories, tmp_path):
    folders = "--theories", theories, "--output", tmp_path / "kernels"
    command("derive", *folders)
    before = (tmp_path / "kernels/point_mass.py").read_text()
    edit(theories / "point_mass.py", "(motion, mass,", "(motion, mass * sp.Symbol('ballast'),")
    status, _, errors = command("derive", *folders)
    assert status == 2
    assert "ballast" in errors
    assert (tmp_path / "kernels/point_mass.py").read_text() == before


def test_files_written_by_hand_are_never_replaced(command, theories):
    status, _, errors = command("derive", "--theories", theories, "--output", theories)
    assert status == 2
    assert "was not generated" in errors
    assert "def kernels" in (theories / "point_mass.py").read_text()


FUNCTIONS = """
Max(x, y, 0.3) + Min(x, 1), Heaviside(x - y), Piecewise((x, (x > y) & (y > 0)), (y, (x < 0) | (y < 2)), (0, True)),
sign(x), floor(9 * x), Mod(x, y), atan2(x, y), sinc(x), sec(x), acot(x), asinh(x), E * EulerGamma * x, x ** y,
erf(x), erfc(x), erfinv(x), gamma(x), loggamma(x), factorial(x), digamma(x), polygamma(1, x), beta(x, y),
lowergamma(x, y), uppergamma(x, y), rf(x, y), Ei(x), expint(2, x), Si(x), Ci(x), fresnels(x), fresnelc(x),
besseli(0, x), besseli(1, x), polylog(2, x), hyper([y], [2], x), hyper([y, 1], [3], x), zeta(1 + x), zeta(1 + x, y)
"""


def own_theory(folder, expressions, start="from _symbols import x, y"):
    (folder / "_symbols.py").write_text("import sympy\nx, y = sympy.symbols('x y', real=True)\n")
    kernel = f"Kernel('own', 'Some functions.', dict.fromkeys([x, y], 'm'), ({expressions},))"
    text = f"from sympy import *\nfrom rotorjax_derive import Kernel\n{start}\nkernels = lambda: [{kernel}]\n"
    (folder / "own.py").write_text(text)
    return "derive", "--theories", folder, "--output", folder.parent / "kernels"


def test_the_functions_that_jax_has_are_printed_and_broadcast(command, theories):
    assert command(*own_theory(theories, FUNCTIONS, "from ._symbols import x, y"))[::2] == (0, "")
    printed = runpy.run_path(theories.parent / "kernels/own.py")["own"](np.array([0.3, 0.6]), 0.5)
    wanted = [
        [complex(function.subs({"x": x, "y": 0.5})) for x in (0.3, 0.6)]
        for function in sympify(f"({FUNCTIONS})".replace("\n", ""))
    ]
    np.testing.assert_allclose(printed, wanted, rtol=1e-10)


@pytest.mark.parametrize(
    ("expression", "named"),
    [
        ("besselj(1, x)", "besselj"),
        ("LambertW(x)", "LambertW"),
        ("Function('f')(x)", "uses f"),
        ("besseli(2, x)", "besseli"),
        ("Integral(sin(sin(y)), (y, 0, x))", "Integral"),
    ],
)
def test_a_function_that_jax_lacks_is_refused_by_name(command, theories, expression, named):
    status, _, errors = command(*own_theory(theories, expression))
    assert (status, named in errors) == (2, True)
    assert not (theories.parent / "kernels").exists()


def test_a_kernel_that_differs_from_its_expression_is_not_written(command, theories, monkeypatch):
    monkeypatch.setitem(SPECIAL, "erf", "special.erfc({})")
    status, _, errors = command(*own_theory(theories, "erf(x)"))
    assert (status, "in SymPy" in errors) == (2, True)


def test_only_the_theories_that_changed_are_derived_again(command, theories):
    verb = own_theory(theories, "x * SCALE", "from _symbols import *\nfrom _scale import SCALE\nprint('deriving')")
    (theories / "_scale.py").write_text("SCALE = 2")
    assert ["deriving" in command(*verb)[1] for _ in range(2)] == [True, False]
    edit(theories / "point_mass.py", "(kinetic_energy(", "(4 * kinetic_energy(")
    assert command(*verb)[1].startswith(f"{verb[-1] / 'point_mass.py'}: written")
    assert "deriving" in command(*verb, "--all")[1]
    (theories / "_scale.py").write_text("SCALE = 3")
    command(*verb)
    assert "3 * x" in (verb[-1] / "own.py").read_text()
