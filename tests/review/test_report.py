"""The report, the rule that it applies, and the commands that a new user starts with."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import rotorjax as rj
from helpers.rotors import MASSLESS, ROOT, RPM, STEEL
from rotorjax.analyses.common.mass import masses_by_rotor
from rotorjax.plots.drawing import drawing
from rotorjax.plots.style import legend, panels
from rotorjax.review import margins, variations
from rotorjax.review.rules import Rules
from rotorjax.review.scales import stamp_scales

MASS, OMEGA, ZETA = 20.0, 300.0, 0.05
NAME = "<script>alert(1)</script> $\\oops$"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def single_mass(speeds, zeta):
    return abs(speeds**2 / (1 - speeds**2 + 2j * zeta * speeds))


@pytest.mark.parametrize("zeta", [0.005, 0.02])
def test_the_amplification_factor_of_a_single_mass(zeta):
    speeds = np.linspace(0.5, 1.5, 20001)
    (peak,) = margins.peaks(speeds, single_mass(speeds, zeta))
    assert peak.speed == pytest.approx((1 - 2 * zeta**2) ** -0.5, rel=1e-4)
    assert peak.amplification == pytest.approx(1 / (2 * zeta), rel=3e-3)
    # With the far flank cut off, the near one stands for both.
    near = speeds < peak.speed + zeta / 4
    (cut,) = margins.peaks(speeds[near], single_mass(speeds[near], zeta))
    assert cut.amplification == pytest.approx(peak.amplification, rel=0.05)


def test_the_hump_before_an_antiresonance_is_at_no_critical_speed():
    speeds = np.linspace(0.1, 1.5, 20001)
    # This probe stands still at 0.9 of the one critical speed.
    hump, resonance = margins.peaks(speeds, single_mass(speeds, 0.01) * abs(1 - speeds**2 / 0.81))
    assert hump.speed == pytest.approx((1 - 0.19**0.5) ** 0.5, rel=1e-3)
    assert (margins.is_critical(hump, [1.0]), margins.is_critical(resonance, [1.0])) == (False, True)


@pytest.mark.parametrize("zeta", [1e-5, 0.05, 0.2, 0.3])
def test_the_peak_of_a_single_mass_is_at_its_damped_critical_speed(zeta):
    speeds = np.linspace(0.1, 5, 2000)
    (peak,) = margins.peaks(speeds, single_mass(speeds, zeta))
    assert margins.is_critical(peak, [np.sqrt(1 - zeta**2)])


@pytest.mark.parametrize(
    ("speed", "amplification", "required", "kept"),
    [(150, 2.4, None, True), (150, 3.5, 0.185, False), (91, 3.5, 0.085, True), (92, 3.5, 0.085, False),
     (83, 99, 0.16, True), (236, 3.5, 0.185, False), (238, 3.5, 0.185, True), (253, 99, 0.26, True)],
)  # fmt: skip
def test_the_rule_for_an_operating_range(speed, amplification, required, kept):
    peak = margins.Peak(speed, 1.0, amplification)
    assert margins.required_margin(peak, (100, 200), Rules()) == pytest.approx(required)
    assert (margins.spare_margin(peak, (100, 200), Rules()) >= 0) == kept


def test_mass_properties_of_a_cylinder_with_a_disk_on_a_slanted_axis():
    rotor = rj.Rotor(axis=(1, 2, 2), origin=(1, 0, 3))
    disk = rj.Disk(at=0.8, mass=7, polar_inertia=0.2, diametral_inertia=0.1)
    shaft = rj.Shaft(length=0.8, outer_diameter=0.1, material=STEEL, elements=2)
    (found,) = masses_by_rotor(rj.Model([rotor, shaft, disk, rj.Bearing(at=0, kxx=1, mxx=5)])).values()
    own = 7810 * np.pi * 0.05**2 * 0.8
    centre = (0.4 * own + 0.8 * 7) / (own + 7)
    diametral = own * (0.8**2 / 12 + 0.05**2 / 4 + (centre - 0.4) ** 2) + 0.1 + 7 * (0.8 - centre) ** 2
    np.testing.assert_allclose(found, [own + 7, centre, own * 0.05**2 / 2 + 0.2, diametral], rtol=1e-10)


def test_refining_leaves_every_part_in_its_place():
    shaft = rj.Shaft(length=1.0, outer_diameter=0.05, material=STEEL, elements=2)
    parts = [rj.Rotor(first_node=1), shaft, rj.Coupling(length=0.1), shaft, rj.Node(number=7), rj.Node(number=9)]
    parts += [rj.Bearing(node=5, to=9, kxx=1), rj.PointMass(at=0.25, mass=1), rj.RigidLink(node=3, to=[7])]
    *_, bearing, mass, link = (fine := variations.refined(rj.Model(parts))).parts
    assert fine.nodes == tuple(range(12))
    assert (bearing.node, bearing.to, mass.at, link.node, link.to) == (7, 11, 0.25, 4, (10,))


@pytest.fixture
def laval(tmp_path):
    """A mass between two bearings, on a shaft that is all but rigid. Its tilt lies far above the speeds."""
    stiff = MASSLESS.changed(name=NAME, density=1.0, youngs_modulus=2e14, shear_modulus=8e13)
    bearing = rj.Bearing(at=0, kxx=MASS * OMEGA**2 / 2, cxx=MASS * OMEGA * ZETA)
    parts = [
        rj.Shaft(length=0.4, outer_diameter=0.05, material=stiff, elements=2),
        rj.Disk(at=0.2, mass=MASS, polar_inertia=0.002, diametral_inertia=0.01),
        bearing.changed(name=NAME),
        bearing.changed(at=0.4),
        rj.Support(at=0, holds=["uz", "rz"]),
    ]
    rj.save(rj.Model(parts), tmp_path / "laval.toml")
    return tmp_path / "laval.toml"


def report(command, model, *options):
    output = model.with_suffix(".html")
    status, said, errors = command("report", model, "--unit", "rad/s", "--modes", 4, "--output", output, *options)
    assert errors == ""
    return status, said, output


def test_the_report_of_a_single_mass_has_its_closed_forms(command, laval):
    status, said, output = report(command, laval, "--operating", "360:400", "--strict", "--json")
    found, text = json.loads(said), output.read_text("utf-8")
    assert (status, found["holds"], found["onset"]) == (0, True, None)
    (peak,) = found["peaks"]
    # The two half-power speeds of the unbalance response solve a quadratic.
    centre, spread = 1 - 2 * ZETA**2, 2 * ZETA * np.sqrt(1 - ZETA**2)
    width, top = (centre - spread) ** -0.5 - (centre + spread) ** -0.5, centre**-0.5
    assert (peak["speed"], peak["amplification"]) == pytest.approx((OMEGA * top, top / width), rel=3e-3)
    eccentricity = 2 * 6350e-6 / (400 / RPM)
    assert peak["amplitude"] == pytest.approx(eccentricity / spread, rel=3e-3)
    assert f"<td>{MASS * 9.80665 / 2:.2f}</td>" in text
    assert f"least log decrement is {2 * np.pi * ZETA / np.sqrt(1 - ZETA**2):.3g}" in text
    assert f"zero with {2 * ZETA * MASS * OMEGA**2 / 1e6:.3g} MN/m" in text
    assert "<script" not in text
    assert "&lt;script&gt;" in text
    assert "Not assessed" not in text
    assert "no lateral critical speed" not in text
    assert set(re.findall(r'(?:src|href)="(\w+):', text)) == {"data"}


def test_python_saves_the_document_that_the_command_prints(command, laval):
    options = "--operating", "3500:3800", "--modes", 4, "--output", laval.with_suffix(".json"), "--json"
    printed = command("report", laval, *options)[1]
    rj.report(rj.load(laval), (3500 * RPM, 3800 * RPM), modes=4).save(laval.with_name("saved.json"))
    assert json.loads(laval.with_name("saved.json").read_text()) == json.loads(printed)


def test_the_summary_has_the_verdicts_and_the_closed_forms_of_a_single_mass(laval):
    review = rj.report(rj.load(laval), (340.0, 400.0), modes=4, units="us", remedies=False)
    figure = review.plot(laval.with_suffix(".png"), title=NAME)
    assert laval.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    verdicts, diagram, damping, response, screening = figure.axes
    written = " ".join(text.get_text() for text in verdicts.texts)
    assert all(text in written for text in (NAME, review.verdict, *(check.found for check in review.checks)))
    (critical,) = (line for line in diagram.lines if line.get_label() == "critical speed")
    damped = OMEGA * np.sqrt(1 - ZETA**2)
    np.testing.assert_allclose(critical.get_xydata(), [[damped / RPM, damped / (2 * np.pi)]] * 2, rtol=1e-3)
    assert damping.lines[0].get_ydata()[0] == pytest.approx(2 * np.pi * ZETA * OMEGA / damped, rel=1e-3)
    peak = 2 * 6350e-6 / (400 / RPM) / (2 * ZETA * np.sqrt(1 - ZETA**2))
    assert response.lines[0].get_ydata().max() == pytest.approx(2 * peak / 25.4e-6, rel=3e-3)
    assert "lbf/in" in screening.get_xlabel()


def test_a_summary_with_no_operating_range_judges_nothing(laval):
    model = rj.load(laval)
    verdicts = rj.report(model, modes=4).plot().axes[0]
    assert "nothing is judged" in verdicts.texts[-1].get_text()
    with pytest.raises(rj.InputError, match=r"^speeds: must reach from"):
        rj.report(model, (300.0, 400.0), speeds=[0.0, 450.0])


def test_the_exit_status_shows_a_broken_margin(command, laval):
    status, said, _ = report(command, laval, "--operating", "340:400", "--strict")
    assert status == 3
    assert "fail: Separation margins" in said.splitlines()[0]
    for options in (["--strict"], ["--operating", "9:1"], ["--operating", "300:400", "--speeds", "0:450:9"]):
        assert command("report", laval, "--output", laval.with_suffix(".html"), *options)[0] == 2


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_browser_shows_every_figure_and_needs_no_sideways_scrolling(command, laval, tmp_path):
    output = report(command, laval, "--operating", "360:400")[2]
    probe = """const page = this.contentDocument; document.title = JSON.stringify([
        [...page.images].map(image => image.naturalWidth), page.documentElement.scrollWidth, page.scripts.length,
        page.querySelector('h2').innerText])"""
    (tmp_path / "frame.html").write_text(f'<iframe src="{output.name}" width="420" onload="{probe}"></iframe>')
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update "
    flags += "disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    call = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.run([*call, (tmp_path / "frame.html").as_uri()], capture_output=True, text=True, timeout=90).stdout
    widths, page_width, scripts, first = json.loads(re.search("<title>(.*)</title>", dom)[1])
    assert (len(widths), min(widths) > 0, page_width <= 420, scripts, first) == (7, True, True, 0, "1. Verdict")


def test_init_writes_a_model_that_check_accepts_and_draws(command, tmp_path):
    assert command("init", tmp_path / "a.toml")[0] == 0
    status, said, _ = command("check", tmp_path / "a.toml", "--json", "--plot", tmp_path / "a.svg")
    areas = np.pi / 4 * np.array([0.05**2, 0.07**2 - 0.02**2, (0.055**3 - 0.045**3) / 0.03, 0.32**2 - 0.07**2])
    assert status == 0
    assert json.loads(said)["masses"]["rotor"]["mass"] == pytest.approx(4 + 7850 * areas @ [0.15, 0.7, 0.25, 0.05])
    assert "bearing" in (tmp_path / "a.svg").read_text()


def test_a_drawing_is_to_scale():
    (axes,) = drawing(rj.load(ROOT / "examples/two_disk.toml")).axes
    corners = np.concatenate([patch.get_xy() for patch in axes.patches])
    np.testing.assert_allclose([corners.min(0), corners.max(0)], [[0, -175], [1500, 175]])
    assert axes.get_aspect() == 1


def test_the_examples_are_copied_and_an_edited_one_is_kept(command, tmp_path):
    folder = tmp_path / "mine"
    assert [command("examples", folder)[0] for _ in range(2)] == [0, 0]
    assert rj.load(folder / "overhung_pump.toml").addresses == rj.example("overhung_pump").addresses
    (folder / "two_disk.toml").write_text("edited")
    status, _, errors = command("examples", folder)
    assert (status, "--force" in errors, (folder / "two_disk.toml").read_text()) == (2, True, "edited")
    with pytest.raises(rj.InputError, match="two_disk"):
        rj.example("two_disks")


def assorted_axes():
    figure, (top, middle, bottom) = panels([2.0, 1.0, 1.0], "A title", shared=False)
    top.loglog([0.02, 300.0], [200.0, 900.0], label="a curve")
    top.set(xlabel="Stiffness", ylabel="A label that is far longer than its axis is")
    legend(top)
    middle.plot([1e7, 3e7], [5.0001, 5.0002])
    middle.invert_yaxis()
    middle.twinx().plot([1e7, 2e7], [-3, 4])
    bottom.plot([0, 1], [-1, 1])
    bottom.set(yticks=[], xlabel="Along")
    bottom.set_xticks([0, 0.4], ["near", "far"], color="red", fontsize="small")
    return figure


def test_stamped_scales_look_as_matplotlibs_own_do():
    own, stamped = assorted_axes(), assorted_axes()
    stamp_scales(stamped)
    pixels = []
    for canvas in map(FigureCanvasAgg, (own, stamped)):
        canvas.draw()
        pixels.append(np.asarray(canvas.buffer_rgba(), int))
    assert not stamped.axes[0].xaxis.get_visible()
    assert (abs(pixels[0] - pixels[1]).max(2) > 30).mean() < 1e-4
