"""Building models in Python: meshes, addresses and refusals."""

import jax
import numpy as np
import pytest

import rotorjax as rj
from helpers.rotors import STEEL, two_disk


def shaft(**fields):
    return rj.Shaft(**({"length": 1.0, "outer_diameter": 0.05, "material": STEEL} | fields))


def test_the_mesh_has_a_node_under_each_part_and_no_slivers():
    parts = [
        shaft(length=0.1 + 0.2),
        shaft(length=0.7),
        *(rj.PointMass(at=at, mass=1) for at in (0.3, 0.512, 0.512)),
    ]
    _, first, second, *masses = rj.Model(parts).parts
    assert (first.elements, second.elements) == (12, (9, 20))
    np.testing.assert_allclose([mass.at for mass in masses], [0.3, 0.512, 0.512])


def test_a_longer_segment_moves_what_stands_beyond_it():
    masses = [rj.PointMass(at=at, mass=1) for at in (0.4, 1.0, 1.5)]
    model = rj.Model([shaft(name="first"), shaft(), *masses]).replace({"shaft.first.length": 1.25})
    np.testing.assert_allclose([mass.at for mass in model.parts[3:]], [0.4, 1.25, 1.75])


def test_replace_changes_numbers_and_keeps_the_structure():
    model = two_disk(speeds=[0, 100], cxx=[1, 2])
    changed = model.replace({"bearing.far.kxx": 3e6, "bearing.near.cxx.1": 7, "materials.steel.density": 1})
    assert (changed["bearing.far.kxx"], model["bearing.far.kxx"]) == (3e6, 1e6)
    assert changed["bearing.near.cxx"].tolist() == [1, 7]
    assert jax.tree.structure(changed) == jax.tree.structure(two_disk(speeds=[5, 9], cxx=[0, 0], kxx=1.0))
    assert jax.tree.structure(changed) != jax.tree.structure(two_disk())
    with pytest.raises(rj.InputError, match=r"did you mean 'bearing\.far\.kxx'"):
        model["bearing.fr.kxx"]
    with pytest.raises(rj.InputError, match=r"density: is -1 kg/m\^3"):
        model.replace({"materials.steel.density": -1})


def test_a_model_can_be_built_from_traced_numbers_but_not_meshed_from_them():
    slope = jax.jit(jax.grad(lambda d: rj.Model([shaft(outer_diameter=d)])["shaft.0.outer_diameter"] ** 2))
    assert slope(3.0) == 6
    with pytest.raises(rj.InputError, match="then use replace"):
        jax.jit(lambda length: rj.Model([shaft(length=length)]))(1.0)


def test_free_nodes_are_numbered_after_the_shaft_or_as_told():
    nodes = [rj.Node(name="a"), rj.Node(number=10), rj.Node(name="b", at=0.5)]
    assert rj.Model([shaft(elements=2), *nodes]).nodes == (0, 1, 2, 11, 10)


WRONG = {
    r"shaft.0.length: is -1 m, but must be positive": lambda: [shaft(length=-1)],
    r"shaft.0.inner_diameter.1: is 0.06 m, but the bore": lambda: [shaft(inner_diameter=(0, 0.06))],
    r"shaft.0.torque: is nan": lambda: [shaft(torque=np.nan)],
    r"shaft.0.length: is '1 m', but must be plain": lambda: [shaft(length="1 m")],
    r"shaft.0.outer_diameter: has 3 value": lambda: [shaft(outer_diameter=[1, 2, 3])],
    r"shaft.0.shear: is 'no'": lambda: [shaft(shear="no")],
    r"shaft.0.elements: is 0": lambda: [shaft(elements=0)],
    r"the limit is 100000": lambda: [shaft(elements=10**9)],
    r"cut it into 1": lambda: [shaft(elements=[2, 3])],
    r"must be a rotorjax.Material": lambda: [shaft(material="steel")],
    r"two different materials": lambda: [shaft(), shaft(material=STEEL.changed(density=1))],
    r"poisson_ratio and shear_modulus exclude": lambda: [shaft(material=STEEL.changed(poisson_ratio=0.3))],
    r"poisson_ratio: is 3, but": lambda: [rj.Material(density=1, youngs_modulus=1, poisson_ratio=3)],
    r"bearing.b.at: is 1.2 m, off the shaft": lambda: [shaft(), rj.Bearing(name="b", at=1.2, kxx=1)],
    r"bearing.0: give either at": lambda: [shaft(), rj.Bearing(kxx=1)],
    r"there is no node 41": lambda: [shaft(), rj.Bearing(node=41, kxx=1)],
    r"no node or part is named 'casing'": lambda: [shaft(), rj.Bearing(at=0, to="casing", kxx=1)],
    r"stands itself": lambda: [shaft(), rj.Bearing(at=0, to=0, kxx=1)],
    r"kxxx: is not a key of a bearing; did you mean": lambda: [rj.Bearing(at=0, kxxx=1)],
    r"kxx: has 2 values for 3 speeds": lambda: [shaft(), rj.Bearing(at=0, speeds=[1, 2, 3], kxx=[1, 2])],
    r"speeds.1: is 3 rad/s, but the axis": lambda: [shaft(), rj.Bearing(at=0, speeds=[1, 3, 2], kxx=1)],
    r"disk.0.polar_inertia: is missing": lambda: [shaft(), rj.Disk(at=0, mass=1)],
    r"name of two parts": lambda: [shaft(name="a"), shaft(name="a")],
    r"give node = 1 or 2": lambda: [shaft(elements=1), rj.Coupling(), shaft(), rj.PointMass(at=1, mass=1)],
    r"the model is empty": list,
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_part_is_named_with_its_value(message):
    with pytest.raises(rj.InputError, match=message):
        rj.Model(WRONG[message]())


def test_a_model_is_built_again_from_its_parts_with_one_taken_out_or_added():
    model = two_disk(rj.Seal(at=0.7, kxx=1e5), elements=24)
    without = rj.Model([part for part in model.parts if not isinstance(part, rj.Seal)])
    with_more = rj.Model([*model.parts, rj.PointMass(at=0.33, mass=0.0)])
    for rebuilt, wanted in ((without, two_disk(elements=24)), (with_more, model)):
        assert rebuilt.nodes == model.nodes
        frequencies = [np.sort(rj.campbell(machine, [300.0], modes=4).frequency) for machine in (rebuilt, wanted)]
        np.testing.assert_allclose(*frequencies, rtol=1e-4)
