"""The units that are read without pint mean what they mean to pint."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorjax.units import parsing
from rotorjax.units.usual import USUAL_UNITS, usual_size

BASE_UNITS = "meter", "kilogram", "second", "ampere", "radian"
POWERS = st.sampled_from(["", "", "", "^2", "**3", "^-1", "**-2", "²", "³"])
JOINTS = st.sampled_from(["*", "*", "/", "/", " ", "·"])


def products(factors):
    further = st.lists(st.tuples(JOINTS, factors, POWERS).map("".join), max_size=3).map("".join)
    return st.tuples(st.sampled_from(["", "", "1/"]), factors, POWERS, further).map("".join)


NAMES = st.sampled_from(sorted(USUAL_UNITS))


def assert_as_in_pint(unit):
    size, base = usual_size(unit), parsing._registry().Quantity(1.0, unit).to_base_units()
    assert float(size.number) == pytest.approx(base.magnitude, rel=1e-14, abs=0)
    assert {name: power for name, power in zip(BASE_UNITS, size.powers, strict=True) if power} == dict(
        base.unit_items()
    )


def test_each_name():
    for name in USUAL_UNITS:
        assert_as_in_pint(name)


@settings(max_examples=600)
@given(products(NAMES | NAMES | products(NAMES).map("({})".format)))
def test_products_quotients_and_powers(unit):
    if usual_size(unit) is not None:
        assert_as_in_pint(unit)


@pytest.mark.parametrize(
    "unit", ["furlong", "Hz", "K", "m*", "*m", "1/", "m//s", "(m", "m)", "()", "m (s)", "m^", "m^2^2"]
)
def test_anything_else_is_left_to_pint(unit):
    assert usual_size(unit) is None


def test_the_units_of_drawings_and_data_sheets_do_not_start_pint(monkeypatch):
    pairs = [(written, unit) for system in parsing.UNIT_SYSTEMS.values() for unit, written in system.items()]
    pairs += [("bar", "Pa"), ("um", "m"), ("mils", "m"), ("kNs/m", "N*s/m"), ("lbf-s/in", "N*s/m"), ("%", "")]
    pairs += [("kg m²", "kg*m^2"), ("g/cm3", "kg/m^3"), ("mPa s", "Pa*s"), ("cSt", "m^2/s"), ("°", "rad")]
    monkeypatch.setattr(parsing, "_registry", None)
    assert all(parsing.conversion.__wrapped__(*pair) > 0 for pair in pairs)
