"""The validation page's trains, magnetic bearings and balancing."""

import warnings

import numpy as np

import rotorjax as rj
from helpers.rotors import HZ, RPM
from helpers.trains import chain, gears, helical_pair, levitated, marine, on_magnets, polar, spur_pair, torsional

FOILES = """9.8@117 17@124 7.2@114 38.5@77 55@259; 2.7@43 14.3@317 4.5@213 14.3@270 45@118;
12.5@323 25@261 15.2@158 30@238 124@21; 22.4@92 32.6@45 23.3@315 27.8@210 138@349; 26@94 40.3@9 25@330 34@213 107@349;
40.3@355 43@144 29.6@61 65.4@322 90@280; 20.6@339 32.3@152 36.7@41 61.8@322 58@354;
12.6@226 37.6@52 18.8@153 26@176 108@201; 13.4@209 26.9@76 47.5@98 71.7@312 88@190;
13.4@154 22.4@307 52@299 102@165 56@48; 5.4@24 7.2@199 22.4@2 27.8@99 73@158"""


def frequencies(parts, speed, count):
    """The published models have one element for each length, which is coarse."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*element")
        return np.sort(rj.campbell(rj.Model(parts), [speed], count).frequency[0]) / HZ


def friswell():
    parts = chain("a", [0.0035, 0.0035, 0.0035, 0.15, 0.05], [12e3, 12e3, 14e3, 10e3])
    yield "A chain of five inertias, Hz", [81.21, 141.21, 378.95, 536.36], torsional(parts, 4), (0, 0.01)
    parts = [
        *chain("a", [400e-6, 25e-6, 700e-6], [1e4, 5e3]),
        *chain("b", [25e-6, 700e-6], [5e3]),
        gears("a1", "b0", 1, 1),
    ]
    yield "A branch, Hz", [425.4, 634.1, 3247.2], torsional(parts, 3), (0, 0.1)
    first, second = 68e9 * np.pi / 32 * np.array([0.2**4 / 2.5, 0.25**4 / 3.5])
    parts = [
        *chain("a", [3200, 200], [first]),
        *chain("b", [200], []),
        *(x for name in "cd" for x in chain(name, [800, 450], [second])),
    ]
    parts += [gears("a1", "b0", 5, 5), gears("a1", "c0", 5, 8), gears("b0", "d0", 5, 8)]
    yield "Two pinions and two wheels, Hz", [10.304, 20.479, 24.423], torsional(parts, 3), (0, 0.001)
    steel = rj.Material(density=8000, youngs_modulus=200e9, shear_modulus=75e9)
    tube = rj.Shaft(length=800, outer_diameter=0.78, inner_diameter=0.65, material=steel, elements=50)
    ends = [rj.Disk(node=node, mass=0, diametral_inertia=0, polar_inertia=x) for node, x in ((0, 200), (50, 10))]
    yield "A drill string of 50 elements, Hz", [1.9106, 3.8232, 5.7394, 7.6613], torsional([tube, *ends], 4), (0, 1e-4)
    published = [11.641, 12.284, 17.268, 18.458, 23.956, 37.681, 49.889, 50.861, 56.248, 57.752, 59.188, 63.113, 74.203]
    yield "Rao's spur pair at 1500 rpm, Hz", published, frequencies(spur_pair(), 1500 * RPM, 13), (0, 0.001)


def chen():
    yield "A marine steam turbine, cpm", [177.7, 220.2, 1282.6], 60 * torsional(marine(), 3), (0, 0.1)


def computed():
    parts = chain("a", [1e7, 5770, 97030], [3.67e8, 5.496e9])
    yield "openTorsion's wind turbine, Hz", [9.2851, 164.584], torsional(parts, 2), 1e-5
    dampers = [
        rj.Spring(node=node, freedom="rz", c=0.11298 * c)
        for node, c in (("p0", 3.86e6), ("lp1", 108.77), ("hp1", 42.738))
    ]
    blades = rj.SineForce(node="p0", freedom="rz", amplitude=0.11298 * 2.224e6, order=5, rated_speed=85 * RPM)
    response = rj.harmonic_response(rj.Model([*marine(), *dampers]), blades, np.array([35.59, 85]) * RPM)
    yield (
        "The marine turbine's propeller shaft at 35.59 and 85 rpm, kN m",
        [519.6, 48.89],
        abs(rj.torques(response)["spring.p01"].torque) / 1e3,
        5e-3,
    )
    yield (
        "A helical pair at 300 rad/s, Hz",
        [193.016, 224.109, 233.689, 251.077, 262.271, 277.854],
        frequencies(helical_pair(), 300.0, 6),
        1e-5,
    )
    roots = np.array([rj.campbell(levitated(kd=kd), [0.0], 1).eigenvalues[0, 0] for kd in (25.0, 20.0, 17.0, 12.0)])
    yield (
        "A mass on a magnetic bearing, for four gains: frequencies, rad/s",
        [236.688, 241.167, 242.929, 244.504],
        roots.imag,
        1e-4,
    )
    yield "Their decays, 1/s", [76.943, 55.954, 43.746, 23.985], -roots.real, 1e-4
    peaks = [rj.loop_sensitivity(levitated(kd=kd)).peak for kd in (25.0, 20.0, 17.0, 12.0)]
    yield "Their peaks of sensitivity", [2.5978, 3.4873, 4.4017, 7.8654], np.array(peaks), 1e-4
    yield (
        "A rotor on two, at 500 rad/s: frequencies, rad/s",
        [212.0332, 212.0336, 250.627, 427.455, 1710.446],
        HZ * frequencies(on_magnets(), 500.0, 5),
        1e-5,
    )
    yield "Its peak of sensitivity", [1.480], [float(rj.loop_sensitivity(rj.Model(on_magnets()), 500.0).peak)], 1e-3


def balancing():
    def rows(name, published, weights):
        yield f"{name}: weights", abs(polar(published)), abs(weights), 0.04
        yield (
            "Their angles, degrees",
            np.degrees(np.angle(polar(published))) % 360,
            np.degrees(np.angle(weights)) % 360,
            (0, 5),
        )

    yield (
        "Goodman (1964), least squares",
        [0.81, 1.48],
        rj.balance([[3, -2], [5, -2], [5, -3]], [1, -1, 0]).weights.real,
        0.04,
    )
    before, *trials = polar("170@112 53@78; 235@94 58@68; 189@115 77@104")
    yield from rows("Two planes", "1.96@238 1.06@121", rj.balance((trials - before).T / 1.15, before).weights)
    runs = polar("0.68@32 0.56@86 1.94@231 2.07@335; 1.31@1 1.25@75 0.93@251 1@342; 0.54@9 0.52@75 0.81@196 0.9@296")
    yield from rows(
        "Feese and Grazier (2004)",
        "15.3@3 6.6@113",
        rj.balance(np.diff(runs, axis=0).T / polar("11.1@35 3.7@135"), runs[0]).weights,
    )
    problem = polar(FOILES)[:, :4], polar(FOILES)[:, 4], "least_maximum"
    yield from rows(
        "Foiles et al. (2000), least maximum", "4.42@88 2.92@352 1.588@322 1.928@304", rj.balance(*problem).weights
    )
    yield from rows(
        "With no weight above 3.402",
        "3.402@91 2.325@354 1.361@318 1.786@305",
        rj.balance(*problem, max_weight=3.402).weights,
    )


SOURCES = {
    "Friswell et al. (2010), chapter 9, as quoted by openTorsion and ROSS": friswell,
    "Chen and Gunter, as quoted by openTorsion": chen,
    "Trains and magnetic bearings that a separate program computed, with no published figure": computed,
    "Balancing, as quoted in hsbalance's tests": balancing,
}
