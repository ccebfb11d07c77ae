"""Oil films of finite length: limits, convergence and properties. Published cases are on the validation page."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.optimize import brentq

import rotorjax as rj
from helpers.bearings import FILM, FIVE_PADS, OIL, SPEED, TWO_GROOVES, fixed, mounted, read, tilting
from helpers.rotors import STEEL, examples
from rotorjax.analyses.coefficients import pressure_field
from rotorjax.assembly.coefficients import remembered
from rotorjax.fluids import settling, starts

WARM = {"viscosity": None, "lubricant": OIL}


@st.composite
def bearings(draw):
    count, tilts = draw(st.integers(3, 6)), draw(st.booleans())
    pads = {"pad_angles": 2 * np.pi * np.arange(count) / count, "pad_arc": draw(st.floats(4.5, 5.5)) / count}
    pads |= {"preload": draw(st.floats(0.1, 0.5)), "offset": draw(st.floats(0.5, 0.6))}
    return (tilting if tilts else fixed)(draw(st.floats(500, 5e3)), **pads, **(WARM if draw(st.booleans()) else {}))


def test_a_short_bore_is_ocvirks():
    film = FILM | {"length": 0.004, "load": [3.0, -4.0]}
    finite, short = read(rj.FixedPadBearing(**film, refinement=3)), read(rj.JournalBearing(**film))
    np.testing.assert_allclose(finite.position, short.position, rtol=0.01)
    for key in ("stiffness", "damping"):
        np.testing.assert_allclose(
            getattr(finite, key), getattr(short, key), atol=0.02 * abs(getattr(short, key)).max()
        )


@pytest.mark.filterwarnings("ignore:the grid")
def test_the_middle_of_a_long_bore_has_the_pressure_of_one_dimension():
    film = rj.coefficients(mounted(fixed(2e5, length=1.0, refinement=4)), "b", [SPEED])
    angles = np.linspace(0, 2 * np.pi, 20001)
    gap = 1 + np.hypot(*film.position[0]) / 1e-4 * np.cos(angles)

    def pressure(rupture):
        slope = 6 * (gap - np.interp(rupture, angles, gap)) / gap**3 * (angles < rupture)
        return np.cumsum(slope) * angles[1]

    peak = pressure(brentq(lambda rupture: pressure(rupture)[-1], np.pi, 2 * np.pi)).max()
    assert film.peak_pressure[0] == pytest.approx(peak * 0.02 * SPEED * 500**2, rel=5e-3)


@pytest.mark.parametrize("bearing", [fixed(**TWO_GROOVES), tilting()], ids=["fixed", "tilting"])
def test_the_grid_converges_at_second_order_and_knows_its_error(bearing):
    by_grid = [read(bearing.changed(refinement=grid)) for grid in (1, 2, 8)]
    first, second = (
        max(
            abs(getattr(x, key) - getattr(by_grid[2], key)).max() / abs(getattr(x, key)).max()
            for key in ("stiffness", "damping")
        )
        for x in by_grid[:2]
    )
    assert second < first / 2.5
    off = [np.hypot(*(grid.position - by_grid[2].position)) for grid in by_grid[:2]]
    assert off[1] < off[0] / 3.5
    assert first < 0.01
    assert first / 2 < by_grid[0].error < 2 * first


@settings(max_examples=examples(4))
@given(bearings(), st.floats(0, 6.3))
def test_turning_a_bearing_and_its_load_turns_its_coefficients(bearing, angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    upright, turned = (
        read(bearing),
        read(bearing.changed(pad_angles=bearing.pad_angles + angle, load=turn @ bearing.load)),
    )
    np.testing.assert_allclose(turned.position, turn @ upright.position, atol=1e-10)
    for matrix, other in ((upright.stiffness, turned.stiffness), (upright.damping, turned.damping)):
        np.testing.assert_allclose(other, turn @ matrix @ turn.T, atol=1e-5 * abs(matrix).max())
    np.testing.assert_allclose(upright.damping, upright.damping.T, atol=1e-9 * abs(upright.damping).max())


@settings(max_examples=examples(4))
@given(bearings())
def test_the_pressure_balances_the_load(bearing):
    """The pressure at the middle is known. Along a pad this short it is nearly a parabola."""
    bearing = bearing.changed(length=0.01, load=np.array(bearing.load) / 100)
    angles, pressures = pressure_field(rj.coefficients(mounted(bearing), "b", [SPEED]))
    forces = 2 / 3 * 0.01 * 0.05 * trapezoid(pressures * np.exp(1j * angles), angles)
    assert abs(forces.sum() - 1j * bearing.load[1]) < 0.02 * abs(forces).sum()


def static_stiffness_and_slope(bearing, speed):
    """Returns the stiffness at no frequency, and the slope of the load over the position by central differences."""
    step = 2e-4 * np.hypot(*bearing.load)
    moved = [
        read(bearing.changed(load=bearing.load + nudge), speed).position
        for nudge in step * np.r_[np.eye(2), -np.eye(2)]
    ]
    return read(bearing, speed, 0.0).stiffness, np.linalg.inv(np.subtract(moved[:2], moved[2:]).T / (2 * step))


def test_the_static_stiffness_is_the_slope_of_the_load():
    for bearing in (fixed(**TWO_GROOVES), tilting(pivot_stiffness=5e8), fixed()):
        # The slope of a grid's load swings about the true one by a share that goes with the size of a cell.
        stiffness, slope = static_stiffness_and_slope(bearing.changed(refinement=3), SPEED)
        np.testing.assert_allclose(stiffness @ np.linalg.inv(slope), np.eye(2), atol=2e-3)


@pytest.mark.filterwarnings("ignore::rotorjax.RotorWarning")
@settings(max_examples=examples(10))
@given(st.integers(0, 2**32 - 1))
def test_the_static_stiffness_of_any_pads_is_the_slope_of_their_load(seed):
    """Loads are light and preloads low, so that often a pad is losing its load."""
    random = np.random.default_rng(seed)
    count, hand, tilts = random.integers(3, 7), random.choice([-1, 1]), random.random() < 0.7
    pads = {"pad_angles": random.random() + 2 * np.pi * np.arange(count) / count, "length": random.uniform(0.03, 0.1)}
    pads |= {"pad_arc": random.uniform(4.3, 5.7) / count, "offset": 0.5 + hand * random.choice([0, 0.02, 0.05])}
    pads |= {"preload": random.choice([0, 0, 0.1, 0.4]), "density": random.choice([None, 860.0])}
    if tilts:
        pads["pivot_stiffness"] = random.choice([None, 1e9])
    bearing = (tilting if tilts else fixed)(pads["length"] ** 2 * 10 ** random.uniform(4.5, 6.3), **pads)
    stiffness, slope = static_stiffness_and_slope(bearing, hand * 800.0)
    # As a rupture crosses a cell of a fixed pad, the slope of the grid's load swings, but the stiffness does not.
    np.testing.assert_allclose(stiffness, slope, atol=(0.005 if tilts else 0.035) * abs(slope).max())


def test_a_pad_that_is_losing_its_load_is_named_and_keeps_to_the_slope():
    pads = {"pad_angles": np.radians(38 + 90 * np.arange(4)), "pad_arc": 1.23, "offset": 0.55, "preload": 0.0}
    with pytest.warns(rj.RotorWarning, match="verge of losing its load"):
        stiffness, slope = static_stiffness_and_slope(tilting(14.9e3, length=0.1, **pads), 1514.0)
    np.testing.assert_allclose(stiffness, slope, rtol=1e-3)


def test_the_damping_does_not_jump_as_a_rupture_leaves_its_pad():
    steps = np.diff([read(tilting(load)).damping for load in np.linspace(3400, 3800, 17)], axis=0)
    assert abs(np.diff(steps, axis=0)).max() < 0.05 * abs(steps).max()


@pytest.mark.parametrize(
    "bearing",
    [tilting(1e4, preload=0.3), fixed(**FIVE_PADS, preload=0.3), fixed(1e4, **TWO_GROOVES, preload=0.5, **WARM)],
    ids=["tilting", "five fixed", "lemon"],
)
def test_the_slope_of_the_coefficients_is_smooth_as_a_rupture_passes_nodes(bearing):
    """Each sweep takes a rupture past several nodes, and that on tilting pads takes one through the last cell."""
    speeds = np.geomspace(150, 300, 97)
    film = read(bearing, speeds)
    for matrices in (film.stiffness, film.damping * speeds[:, None, None]):
        slopes = np.diff(matrices.reshape(-1, 4), axis=0) / abs(matrices).max() / np.log(speeds[1] / speeds[0])
        # A linear rupture makes the slope of the damping jump by 0.1 to 0.4, and swing by as much.
        assert abs(np.diff(slopes, axis=0)).max() < 0.015
        trend = np.polynomial.polynomial.polyval(speeds[1:], np.polynomial.polynomial.polyfit(speeds[1:], slopes, 2))
        assert abs(slopes - trend.T).max() < 0.03


def forget_films():
    starts.forget()
    remembered._kept_points.cache_clear()


@pytest.mark.parametrize("bearing", [tilting(**WARM), fixed(**TWO_GROOVES)], ids=["tilting", "fixed"])
def test_a_film_does_not_depend_on_those_solved_before(bearing, monkeypatch):
    steps, step = [], settling._newton_step
    monkeypatch.setattr(settling, "_newton_step", lambda *arguments: steps.append(1) or step(*arguments))

    def solved():
        steps.clear()
        return read(bearing), len(steps)

    forget_films()
    alone, most_steps = solved()
    assert solved()[1] == 0
    for earlier, speed in (bearing.changed(load=[0, -5020]), SPEED), (bearing.changed(clearance=1.05e-4), 1.1 * SPEED):
        forget_films()
        read(earlier, speed)
        again, count = solved()
        assert count < most_steps
        for key in ("stiffness", "damping", "position"):
            wanted = getattr(alone, key)
            np.testing.assert_allclose(getattr(again, key), wanted, atol=1e-8 * abs(wanted).max())
        assert again.error == pytest.approx(alone.error, rel=0.1)


def test_a_reversed_spin_mirrors_the_bearing():
    forward = read(tilting(offset=0.6, **WARM))
    back, mirror = read(tilting(offset=0.4, **WARM), -SPEED), np.diag([-1.0, 1.0])
    np.testing.assert_allclose(back.stiffness, mirror @ forward.stiffness @ mirror, atol=1e-3 * forward.stiffness.max())
    with pytest.warns(rj.RotorWarning, match="pivots ahead"):
        read(tilting(offset=0.45))


def test_no_load_and_a_thin_film():
    idle = read(tilting(0.0))
    np.testing.assert_allclose(idle.stiffness, idle.stiffness[0, 0] * np.eye(2), atol=1e-5 * idle.stiffness[0, 0])
    heavy = read(fixed(1.15e5, **TWO_GROOVES))
    assert np.hypot(*heavy.position) > 0.95e-4
    assert heavy.error < 0.01
    with pytest.warns(rj.RotorWarning, match="cannot carry its load"):
        assert read(tilting(), 0.0).least_film == pytest.approx(2e-6)


def test_a_centred_journal_loses_petrovs_power_and_warms_its_oil_by_that():
    power = 0.02 * (SPEED * 0.05) ** 2 / 1e-4 * 2 * np.pi * 0.05 * 0.05
    assert read(fixed(1e-3)).power_loss == pytest.approx(power, rel=1e-4)
    # A uniform film whose viscosity falls as exp(-β ΔT) warms by ln(1 + 2 β μ U s / (ρ c h²)) / β.
    oil = rj.Lubricant(
        temperature=313.15,
        temperatures=[313.15, 317.15],
        viscosities=0.0277 * np.exp([0, -0.0341 * 4]),
        specific_heat=1951.8,
    )
    pads = {"pad_angles": np.pi / 2 * np.arange(4), "pad_arc": np.radians(75), "carry_over": 0.0}
    film = read(fixed(1e-3, viscosity=None, lubricant=oil.changed(conductivity=0.0), **pads), 4000 * np.pi / 30)
    # The slow oil on the pad warms by a third more than the mean.
    assert film.peak_temperature - 313.15 == pytest.approx(4 / 3 * 4.2074, rel=5e-3)


def test_turbulence_adds_drag_and_is_not_left_out_in_silence():
    fast = fixed(1.0, viscosity=1e-3)
    with pytest.warns(rj.RotorWarning, match="turbulent"):
        laminar = read(fast, 1000.0)
    assert read(fast.changed(density=1000.0), 1000.0).power_loss / laminar.power_loss == pytest.approx(
        1 + 0.0012 * 5000**0.94, rel=1e-3
    )


def test_roots_and_responses_see_the_pads_at_their_own_frequency():
    # A node of the lattice, at which nothing is interpolated.
    speed = np.exp(0.35 * 16)
    bearing = tilting(pad_thickness=0.02, pad_inertia=3e-4, pivot_stiffness=8e8, pad_mass=0.5)
    model = mounted(bearing, rj.Unbalance(node="n", magnitude=1e-3), mass=5000.0)
    root = complex(rj.campbell(model, [speed], 2).eigenvalues[0, 0])
    # The impedance is analytic, so its values on the imaginary axis give it at the root.
    rates = np.linspace(0.3, 1.7, 9) * root.imag
    by_frequency = read(bearing, speed, rates)
    impedance = np.polynomial.Polynomial.fit(
        rates, by_frequency.stiffness[:, 0, 0] + 1j * rates * by_frequency.damping[:, 0, 0], 6
    )
    assert abs(impedance(root / 1j) / (5000 * root**2) + 1) < 2e-3
    response, at_speed = rj.harmonic_response(model, None, [speed], nodes=["n"]), read(bearing, speed)
    felt = at_speed.stiffness[1, 1] + 1j * speed * at_speed.damping[1, 1]
    assert complex(response.at("n")[0, 1]) == pytest.approx(-1e-3j * speed**2 / (felt - 5000 * speed**2), rel=1e-3)
    assert response.reaction("b")[0, 1] == pytest.approx(-felt * complex(response.at("n")[0, 1]), rel=1e-3)


def on_three(lift):
    bearings = [fixed(None, name=name, at=at, **TWO_GROOVES) for name, at in (("a", 0.0), ("b", 2.0), ("c", 4.0))]
    bearings[1] = bearings[1].changed(alignment=[0, lift])
    return rj.Model([rj.Shaft(length=4.0, outer_diameter=0.2, material=STEEL, elements=8), *bearings, rj.Gravity()])


def test_three_bearings_share_the_weight_by_their_alignment():
    films = [rj.coefficients(on_three(2e-5), name, [SPEED]) for name in "abc"]
    loads, positions = (np.array([getattr(film, key)[0] for film in films]) for key in ("load", "position"))
    np.testing.assert_allclose(loads.sum(0), [0, -9.80665 * rj.metrics.Mass()(on_three(0.0))], atol=0.1)
    # The bare shaft, on the outer two and pushed by the middle one, must pass through all three journals.
    pins = [rj.Support(at=at, holds=["ux", "uy"]) for at in (0.0, 4.0)]
    bare = rj.Model(
        [
            rj.Shaft(length=4.0, outer_diameter=0.2, material=STEEL, elements=8),
            *pins,
            rj.Gravity(),
            rj.Force(node=4, force=[*-loads[1], 0]),
        ]
    )
    np.testing.assert_allclose(positions[1] + [0, 2e-5] - positions[0], rj.static_response(bare).at(4)[:2], atol=1e-8)


def test_a_sweep_solves_few_films_and_stays_within_the_error_of_the_grid(monkeypatch):
    solved, settle = [], settling.settle_from
    monkeypatch.setattr(
        settling,
        "settle_from",
        lambda pads, duty, *options: solved.append(len(duty.speed)) or settle(pads, duty, *options),
    )
    model, speeds = (
        mounted(fixed(4321.0, **TWO_GROOVES), rj.Unbalance(node="n", magnitude=1e-3)),
        np.linspace(100, 600, 400),
    )
    forget_films()
    motion = rj.harmonic_response(model, None, speeds).at("n")[::57, :2]
    assert sum(solved) < 25
    exact, rates = read(fixed(4321.0, **TWO_GROOVES), speeds[::57]), speeds[::57, None, None]
    impedance = exact.stiffness + 1j * rates * exact.damping - 50 * rates**2 * np.eye(2)
    np.testing.assert_allclose(motion, np.linalg.solve(impedance, 1e-3 * rates**2 * [[1], [-1j]])[:, :, 0], rtol=0.01)


def test_many_bearings_at_once():
    model = mounted(tilting())

    def stiffness(preload):
        return rj.coefficients(model.replace({"bearing.b.preload": preload}), "b", [SPEED]).stiffness[0]

    batched = jax.jit(jax.vmap(stiffness))(np.array([0.2, 0.6]))
    np.testing.assert_allclose(batched, [stiffness(0.2), stiffness(0.6)], atol=100)


@pytest.mark.parametrize(
    ("bearing", "cause"),
    [
        (tilting(pad_arc=np.radians(75)), "pad 0 overlaps pad 1 by 3°|overlaps pad . by 3°"),
        (tilting(pad_arc=60.0), "60 deg"),
        (tilting(preload=1.2), "preload.*below 1"),
        (tilting(preload=[0.1, 0.2]), "2 values for 5 pad"),
        (tilting(lubricant=OIL), "exclude each other"),
        (tilting(viscosity=None, lubricant=OIL.changed(temperature=45.0)), "45 degC"),
        (tilting(viscosity=None, lubricant=OIL.changed(grade=33)), "ISO VG"),
        (fixed(dam_angle=0.0, dam_depth=1e-4, dam_width=0.03, **TWO_GROOVES), "lies on no pad"),
        (rj.TiltingPadBearing(**FILM, pad_angles=FIVE_PADS["pad_angles"]), "pad_arc"),
    ],
)
def test_a_wrong_drawing_names_its_cause(bearing, cause):
    with pytest.raises(rj.InputError, match=cause):
        mounted(bearing)


def test_a_load_that_no_pad_faces_is_refused():
    with pytest.raises(rj.ConvergenceError, match="presses on its pads"):
        read(fixed(pad_angles=[np.pi / 2], pad_arc=2.0))


def test_a_hot_film_that_cannot_carry_its_load_says_so(monkeypatch):
    monkeypatch.setattr(settling, "STAGES", 2)
    with pytest.raises(rj.ConvergenceError, match=r"at 314.* rad/s; the hot film cannot carry its load"):
        read(tilting(2e5, **WARM))
    with pytest.raises(rj.ConvergenceError, match="most likely the hot film cannot carry its load"):
        rj.coefficients(mounted(tilting(None, **WARM), rj.Gravity(), mass=2e4), "b", [SPEED])
    with pytest.raises(rj.ConvergenceError, match=r"no pad faces the load[^;]*$"):
        read(fixed(pad_angles=[np.pi / 2], pad_arc=2.0, **WARM))


def test_a_film_that_has_not_converged_is_an_error(monkeypatch):
    monkeypatch.setattr(settling, "MOST_STEPS", 1)
    forget_films()
    with pytest.raises(rj.ConvergenceError, match="has no steady state"):
        read(tilting(4321.0))
