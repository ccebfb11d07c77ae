"""Several rotors, flexible supports, links, and modal methods."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import COARSE, ROOT, STEEL, assert_among, assert_gradient, examples, matrices, scipy_roots, two_disk
from rotorjax.formats.csv.matrices import read_matrix


def overhung(name, length=0.6, **rotor):
    return [
        rj.Rotor(name=name, **rotor),
        rj.Shaft(rotor=name, length=length, outer_diameter=0.04, material=STEEL, elements=2),
        rj.Disk(rotor=name, at=length, mass=8, polar_inertia=0.1, diametral_inertia=0.06),
        *(rj.Bearing(rotor=name, at=at, kxx=4e6, cxx=300.0) for at in (0, length / 2)),
    ]


@COARSE
@settings(max_examples=examples(10))
@given(st.floats(0.4, 1), st.floats(-3, 3), st.floats(0, 800))
def test_uncoupled_rotors_give_the_union_of_their_own_results_whatever_their_axes(length, ratio, speed):
    both = rj.Model(overhung("a") + overhung("b", length, speed_ratio=ratio, axis=(1, 2, -2), origin=(1, 0, 0)))
    own = [scipy_roots(rj.Model(overhung("a", each)), at, 6) for each, at in ((0.6, speed), (length, ratio * speed))]
    assert_among(rj.campbell(both, [speed], modes=6).eigenvalues, sorted(np.ravel(own), key=abs)[:6], 1e-8)


def twin_spool(**outer):
    return rj.Model(
        [
            *overhung("inner"),
            rj.Node(name="seat", rotor="inner", at=0.6),
            rj.Rotor(name="outer", **outer),
            rj.Shaft(rotor="outer", length=0.3, outer_diameter=0.1, inner_diameter=0.09, material=STEEL, elements=2),
            rj.Disk(rotor="outer", at=0.15, mass=5, polar_inertia=0.08, diametral_inertia=0.05),
            rj.Bearing(rotor="outer", at=0, kxx=6e6),
            rj.Bearing(rotor="outer", at=0.3, to="seat", kxx=3e6, cxx=200.0),
        ]
    )


def test_coaxial_rotors_agree_in_every_frame_and_with_either_as_the_reference():
    model = twin_spool(speed_ratio=-1.5)
    wanted = rj.campbell(model, [400.0], modes=4).eigenvalues
    for frame in ("inner", "outer"):
        assert_among(rj.campbell(model, [400.0], modes=12, frame=frame).in_frame("fixed").eigenvalues, wanted, 1e-8)
    assert_among(rj.campbell(twin_spool(speed_ratio=-1.5, reference=True), [-600.0], modes=4).eigenvalues, wanted, 1e-9)
    assert abs(rj.campbell(twin_spool(speed_ratio=1.5), [400.0], modes=4).eigenvalues / wanted - 1).max() > 1e-2


def test_a_reversed_axis_is_a_reversed_spin():
    def hub(name, **rotor):
        disk = rj.Disk(node=name, mass=1, polar_inertia=0.3, diametral_inertia=0.2)
        return [
            rj.Rotor(name=name, **rotor),
            rj.Node(name=name, rotor=name),
            disk,
            rj.Bearing(node=name, kxx=1e4, krxrx=1e3),
        ]

    link = rj.Bearing(node="a", to="b", krxrx=500.0, crxrx=1.0)
    flipped, negative = (
        rj.Model([*hub("a"), *hub("b", **b), link]) for b in ({"axis": (0, 0, -1)}, {"speed_ratio": -1})
    )
    assert_among(scipy_roots(flipped, 50, 8), scipy_roots(negative, 50, 8), 1e-9)
    rotating = rj.campbell(flipped, [50.0], frame="rotating").in_frame("fixed")
    assert_among(rotating.eigenvalues, scipy_roots(negative, 50, 8), 1e-9)


@pytest.mark.parametrize(
    ("table", "speed"),
    [
        ({"speed_ratio": [1, 2]}, 400.0),
        ({"rotor_speeds": [200, 1000]}, 400.0),
        ({"speed_ratio": [1, 2], "reference": True}, 600.0),
    ],
)
def test_tabulated_speeds(table, speed):
    found = matrices(twin_spool(speeds=[0, 800], **table), speed)[1]
    np.testing.assert_allclose(found, matrices(twin_spool(speed_ratio=1.5), 400)[1], atol=1e-9)


def test_each_rotor_has_its_own_critical_speeds_and_whirl_is_against_the_leading_rotor_in_every_result():
    both = rj.Model(overhung("a") + overhung("b", 0.8, speed_ratio=-2))
    alone = rj.critical_speeds(rj.Model(overhung("b", 0.8)), 300, damped=False)
    found = rj.critical_speeds(both, 150, rotor="b", damped=False)
    assert_among(found.speeds * found.whirl, -alone.speeds * alone.whirl / 2, 1e-8)
    damped = rj.critical_speeds(both, 150, rotor="b")
    driven = damped.speeds[damped.whirl < -0.5][0]
    orbit = rj.harmonic_response(both, rj.Unbalance(node=both.nodes[-1], magnitude=1e-4), [0.999 * driven]).orbit(
        both.nodes[-1]
    )
    assert driven == pytest.approx(alone.speeds[alone.whirl > 0.5][0] / 2, rel=1e-3)
    assert orbit.whirl[0] == pytest.approx(-1)


def test_energy_shares_tell_the_rotors_modes_apart():
    both = rj.Model(overhung("a") + overhung("b", 0.8, speed_ratio=-2))
    diagram = rj.campbell(both, [100.0], modes=4)
    shares = rj.energy_shares(both, diagram)
    np.testing.assert_allclose(shares.kinetic["a"] + shares.kinetic["b"], 1)
    kept = diagram.where(shares.kinetic["a"] > 0.5)
    assert_among(kept.eigenvalues, scipy_roots(rj.Model(overhung("a")), 100, 2), 1e-8)
    assert (kept.branch < 0).sum() == 2

    # What is not in a shaft is in its bearings.
    column, k = np.argmax(shares.kinetic["a"][0]), matrices(both)[0]
    shape = np.asarray(diagram.shapes[0, column])
    in_bearings = 4e6 * (abs(shape[:2, :2]) ** 2).sum() / (shape.ravel().conj() @ k @ shape.ravel()).real
    assert shares.strain["a"][0, column] == pytest.approx(1 - in_bearings)


def on_a_pedestal(*pedestal):
    parts = [part for part in two_disk().parts if part.name != "far"]
    return rj.Model(
        [*parts, rj.Node(name="cap", position=(0, 0, 1.5)), rj.Bearing(at=1.5, to="cap", kxx=2e6), *pedestal]
    )


def test_a_pedestal_of_beams_equals_its_springs_and_its_superelement():
    light = STEEL.changed(name="light", density=0)
    column = {"area": 1e-3, "second_moment_x": 2e-7, "second_moment_y": 5e-7, "torsion_constant": 3e-7}
    beams = on_a_pedestal(
        rj.Node(name="foot", position=(0, -0.4, 1.5)),
        rj.Support(node="foot", holds=["ux", "uy", "uz", "rx", "ry", "rz"]),
        rj.Beam(nodes=["foot", "cap"], material=light, x_axis=(1, 0, 0), **column),
        rj.PointMass(node="cap", mass=12),
        rj.Support(node="cap", holds=["uz"]),
    )
    sideways, upright = 3 * 211e9 * 5e-7 / 0.4**3, 211e9 * 1e-3 / 0.4
    springs = [rj.Spring(node="cap", freedom=name, k=k) for name, k in (("ux", sideways), ("uy", upright))]
    # Two springs of twice the stiffness in series, with the point between them as a freedom of its own.
    series = np.array([[2, 0, -2], [0, upright / sideways, 0], [-2, 0, 4]]) * sideways
    given = rj.Superelement(
        nodes=["cap"], freedoms=["ux", "uy"], stiffness_matrix=series, mass_matrix=np.diag([12, 12, 0])
    )
    wanted = scipy_roots(on_a_pedestal(*springs, rj.Bearing(node="cap", mxx=12.0)), 300, 6)
    for model in (beams, on_a_pedestal(given)):
        assert_among(rj.campbell(model, [300.0], modes=6).eigenvalues, wanted, 1e-7)


def test_beams_on_a_skew_axis_make_the_same_rotor_as_shafts():
    axis, area, moment = np.array([2, -1, 2]) / 3, np.pi * 0.04**2 / 4, np.pi * 0.04**4 / 64
    section = {
        "area": area,
        "second_moment_x": moment,
        "second_moment_y": moment,
        "shear_factor_x": 0.9,
        "shear_factor_y": 0.9,
    }
    section |= {"torsion_constant": 2 * moment, "polar_moment": 2 * moment}
    beams = [
        rj.Rotor(name="a", axis=axis),
        *(rj.Node(number=n, rotor="a", position=0.3 * n * axis) for n in range(3)),
        *(rj.Beam(nodes=[n, n + 1], material=STEEL, **section) for n in range(2)),
        rj.Disk(node=2, mass=8, polar_inertia=0.1, diametral_inertia=0.06),
        *(rj.Bearing(node=n, kxx=4e6, cxx=300.0) for n in range(2)),
    ]
    shafts = [
        p.changed(shear_factor=0.9, rotary_inertia=False) if isinstance(p, rj.Shaft) else p for p in overhung("a")
    ]
    found, wanted = (rj.campbell(rj.Model(parts), [500.0], modes=5) for parts in (beams, shafts))
    np.testing.assert_allclose(found.eigenvalues, wanted.eigenvalues, rtol=1e-8)
    np.testing.assert_allclose(found.whirl, wanted.whirl, atol=1e-6)


def nodes_at(*positions):
    return [rj.Node(number=number, position=position) for number, position in enumerate(positions)]


def test_a_chain_of_rigid_links_carries_a_mass_as_an_offset_does():
    turned = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    nodes = nodes_at((0, 0, 0), (1, 0, 0), (0.3, 0.2, -0.5))
    chain = [
        nodes[0],
        nodes[1].changed(axes=turned),
        nodes[2],
        rj.RigidLink(node=1, to=[2]),
        rj.RigidLink(node=0, to=[1]),
    ]
    offset = [nodes[0], rj.RigidBody(node=0, mass=2, offset=(0.3, 0.2, -0.5))]
    found, wanted = (matrices(rj.Model(parts))[2] for parts in ([*chain, rj.PointMass(node=2, mass=2)], offset))
    np.testing.assert_allclose(found, wanted, atol=1e-14)


def test_an_averaging_link_shares_a_mass_by_the_lever_rule_and_a_constraint_can_say_the_same():
    line = [*nodes_at((0, 0, 0), (0, 0, 4), (0, 0, 1)), rj.Bearing(node=2, mxx=16.0, myy=0.0)]
    average = rj.AveragingLink(node=2, freedoms=["ux"], nodes=[0, 1], fitted=["ux", "ux"], weights=[1, 1])
    equation = rj.Constraint(nodes=[2, 0, 1], freedoms=["ux"] * 3, coefficients=[4, -3, -1])
    for link in (average, equation):
        np.testing.assert_allclose(matrices(rj.Model([*line, link]))[2][:2, :2], [[9, 3], [3, 1]], rtol=1e-9)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([rj.RigidLink(node=0, to=[1]), rj.RigidLink(node=1, to=[0])], "loop of links"),
        (
            [rj.RigidLink(node=0, to=[1]), rj.Support(node=1)],
            r"link\.0: makes ux of node 1 follow, which support\.0 fixes",
        ),
        ([rj.AveragingLink(node=0, nodes=[1], fitted=["ux"], weights=[1])], "do not determine"),
        ([rj.Beam(nodes=[0, 1], material=STEEL, area=1, x_axis=(0, 0, 1))], "lies along its x_axis"),
    ],
)
def test_wrong_links_and_beams_are_named(parts, message):
    model = rj.Model([*nodes_at((0, 0, 0), (0, 0, 1)), rj.PointMass(node=0, mass=1), *parts])
    with pytest.raises(rj.InputError, match=message):
        rj.campbell(model, [0.0], modes=1)


@pytest.mark.parametrize(
    "reduction",
    [rj.NormalModes(10), rj.CraigBampton(6), rj.ComplexModes(6, speed=300)],
    ids=lambda each: type(each).__name__,
)
def test_a_reduction_reports_its_true_error(reduction):
    model = rj.load(ROOT / "examples/overhung_pump.toml")
    result = rj.campbell(model, [50.0, 600.0], modes=3, reduction=reduction)
    exact = np.array([scipy_roots(model, speed, 8) for speed in result.speeds])
    errors = abs(np.asarray(result.eigenvalues)[:, :, None] - exact[:, None]).min(2) / abs(result.eigenvalues)
    assert 1e-6 < errors.max() < 0.05
    np.testing.assert_allclose(result.reduction_error, errors, rtol=0.05, atol=1e-8)


def test_selected_modes_are_the_only_ones_left():
    k, _, m, _ = matrices(two_disk(kyy=2e6))
    natural = np.sqrt(abs(scipy.linalg.eigh(k, m, eigvals_only=True)))
    result = rj.campbell(two_disk(kyy=2e6), [0.0], modes=2, reduction=rj.NormalModes(8, select=[1, 4, 6]))
    np.testing.assert_allclose(result.frequency[0], natural[[3, 5]], rtol=1e-9)


@pytest.mark.slow
def test_gradients_reach_node_positions_and_speed_ratios_through_a_reduction():
    model = rj.Model(
        [
            *overhung("a", speed_ratio=1.5),
            *(rj.Node(name=name, position=at) for name, at in (("arm", (0.1, 0.2, 0.1)), ("root", (0.05, -0.1, 0.3)))),
            rj.RigidLink(node="root", to=["arm"]),
            rj.Bearing(node="root", kxx=1e6, kzz=1e6, krxrx=1e4, krzrz=1e4),
            rj.RigidBody(node="root", mass=3, moments=(0.1, 0.2, 0.3)),
            rj.Bearing(rotor="a", at=0.6, to="arm", kxx=1e6),
        ]
    )
    assert_gradient(lambda m: rj.campbell(m, np.array([300.0]), 4, reduction=rj.NormalModes(24)).frequency.sum(), model)


@pytest.mark.parametrize(
    "text",
    [
        "2.5e6 -1.5\n-1.5   4e6 \n",
        "# N/m\n2.5e6,-1.5\n\n-1.5,4e6\n",
        "Pedestal, stiffness\r\n;ux;uy;\r\n;2,5e6;-1,5;\r\n;;;\r\n;-1,5;4e6;\r\n",
        '"2,5e6"\t"-1,5"\n"-1,5"\t"4e6"',
        "\n%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 2.5e6\n2 1 -1.5\n2 2 4e6\n",
    ],
)
def test_a_matrix_is_read_as_people_save_it(text, tmp_path):
    (tmp_path / "matrix.txt").write_bytes(text.encode("utf-16"))
    np.testing.assert_array_equal(read_matrix(tmp_path / "matrix.txt"), [[2.5e6, -1.5], [-1.5, 4e6]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3\n", "line 2: is empty"),
        ("1,250;0\n0;1\n", "decimals or thousands"),
        ("ux,uy\n", "no row of numbers"),
        ("NaN,1\n1,2\n", "line 1: is 'NaN'"),
    ],
)
def test_a_doubtful_matrix_is_refused(text, message, tmp_path):
    (tmp_path / "matrix.txt").write_text(text)
    with pytest.raises(rj.InputError, match=message):
        read_matrix(tmp_path / "matrix.txt")
