"""The walk through adding a part, in docs/architecture.md: one class is all that it takes."""

import jax
import numpy as np
import pytest

import rotorjax as rj
from rotorjax.assembly.coefficients.connections import Connection, coefficient, connection_entries
from rotorjax.assembly.elements.element import Element
from rotorjax.model.fields import number
from rotorjax.model.part import Located
from rotorjax.model.sketch import Symbol
from rotorjax.plots.drawing import drawing


class ORing(Connection):
    kind = "o_ring"
    symbol = Symbol("O-ring", "o", "green")

    stiffness: float = number("N/m", "positive")

    @classmethod
    def entries(cls, context, parts):
        coefficients = [
            coefficient(context, index, "stiffness", axis, axis, ring.stiffness)
            for index, ring in parts.items()
            for axis in (0, 1)
        ]
        yield connection_entries(context, coefficients)


FILE = """
format = 1
[[node]]
name = "hub"
[[point_mass]]
node = "hub"
mass = 4
[[bearing]]
kind = "o_ring"
name = "soft"
node = "hub"
stiffness = "1 MN/m"
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "ring.toml").write_text(FILE)
    return rj.load(tmp_path / "ring.toml")


def test_it_loads_solves_and_has_a_derivative(model):
    def frequency(model):
        return rj.campbell(model, [0.0], modes=2).frequency.mean()

    value, gradient = jax.value_and_grad(frequency)(model)
    np.testing.assert_allclose([value, gradient["bearing.soft.stiffness"]], [500, 500 / 2e6], rtol=1e-9)


def test_it_carries_its_load(model):
    np.testing.assert_allclose(rj.static_response(model, rj.Gravity()).reaction("soft")[1], 4 * 9.80665, rtol=1e-9)


def test_it_is_drawn(model):
    assert "O-ring" in [text.get_text() for text in drawing(model).legends[0].get_texts()]


def test_it_is_saved(model, tmp_path):
    rj.save(model.replace({"bearing.soft.stiffness": 2e6}), tmp_path / "saved.toml")
    ring = rj.load(tmp_path / "saved.toml").parts[-1]
    assert (type(ring), ring.stiffness) == (ORing, 2e6)


def test_its_numbers_are_checked(model):
    with pytest.raises(rj.InputError, match=r"bearing\.soft\.stiffness.*must be positive"):
        model.replace({"bearing.soft.stiffness": -1.0})


def test_a_part_that_nothing_assembles_is_refused():
    class Idle(Located):
        section = "idle"

    class Unfinished(Located, Element):
        section = "idle"

    with pytest.raises(rj.InputError, match="Idle would add nothing"):
        rj.Model([rj.Node(name="hub"), Idle(node="hub")])
    with pytest.raises(TypeError, match="entries"):
        Unfinished(node="hub")


def test_a_subclass_with_other_defaults_is_saved_as_its_parent(tmp_path):
    class Steel(rj.Material):
        density: float = number("kg/m^3", default=7850.0)

    class Slender(rj.Shaft):
        shear: bool = False

    class House(rj.Bearing):
        def doubled(self):
            return self.changed(kxx=2 * self.coefficients["kxx"])

    steel = Steel(youngs_modulus=2e11, poisson_ratio=0.3)
    parts = [Slender(length=1.0, outer_diameter=0.02, material=steel), House(at=0.0, kxx=1e6).doubled()]
    rj.save(rj.Model(parts), tmp_path / "saved.toml")
    material, shaft, bearing = rj.load(tmp_path / "saved.toml").parts
    assert (material.density, shaft.shear, type(bearing), bearing.coefficients["kxx"]) == (7850, False, rj.Bearing, 2e6)


def test_a_subclass_that_a_file_could_not_restore_is_not_saved(tmp_path):
    class Doubled(rj.PointMass):
        @classmethod
        def entries(cls, context, parts):
            yield from 2 * list(super().entries(context, parts))

    model = rj.Model([rj.Node(name="hub"), Doubled(node="hub", mass=2.0), rj.Bearing(node="hub", kxx=1e6)])
    np.testing.assert_allclose(rj.campbell(model, [0.0], modes=2).frequency, 500, rtol=1e-9)
    with pytest.raises(rj.InputError, match="give its class a `kind`"):
        rj.save(model, tmp_path / "saved.toml")
    assert not list(tmp_path.iterdir())


def test_a_kind_is_not_taken_twice():
    with pytest.raises(rj.InputError, match="which JournalBearing has already"):

        class Rival(rj.Bearing):
            kind = "journal"
