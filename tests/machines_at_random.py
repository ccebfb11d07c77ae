"""Hypothesis strategies for whole machines, on a few fixed layouts."""

import re
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import rotorjax as rj
from rotors import STEEL

LAYOUTS = ["between bearings", "overhung on housings", "with seals", "with whirl tables", "two spools"]


class Machine(NamedTuple):
    model: rj.Model
    top: float  # the highest speed
    knots: np.ndarray  # the speeds of its tables
    seed: int


def machines(layout):
    """The numbers come from a drawn seed, since Hypothesis's own floats crowd at round values and at their bounds."""
    return st.integers(0, 2**32 - 1).map(lambda seed: machine(layout, seed))


def machine(layout, seed):
    random = np.random.default_rng(seed)

    def between(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    length, diameter, top = between(0.8, 2.0), between(0.05, 0.11), between(400, 1600)
    knots = np.r_[0, np.sort(random.uniform(0.05, 0.95, 4)), 1] * top
    interpolation = str(random.choice(["linear", "pchip"]))

    def varying(size, spread=4.0, count=6):
        return size * between(1 / spread, spread, count)

    def bearing(**place):
        k, c = between(3e6, 1e8), between(1e3, 1.5e5)
        cross = c * knots * random.uniform(0, 0.5) * varying(1.0, 2.0)
        table = {
            "kxx": varying(k),
            "kyy": varying(k),
            "cxx": varying(c),
            "cyy": varying(c),
            "kxy": cross,
            "kyx": -cross,
        }
        return rj.Bearing(speeds=knots, interpolation=interpolation, **table, **place)

    def disk(node):
        mass = between(8, 70)
        polar = mass * between(0.08, 0.2) ** 2
        return rj.Disk(node=node, mass=mass, polar_inertia=polar, diametral_inertia=polar * random.uniform(0.52, 0.9))

    def seal(node):
        c = between(200, 4e3)
        cross = c * knots * random.uniform(0.2, 0.9) * varying(1.0, 2.0)
        direct = -between(1e4, 1e6) * knots / top
        return rj.Seal(node=node, speeds=knots, interpolation=interpolation, kxx=direct, cxx=c, kxy=cross, kyx=-cross)

    shaft = rj.Shaft(length=length, outer_diameter=diameter, material=STEEL, elements=8)
    if layout == "overhung on housings":
        parts = [shaft, disk(4), disk(8)]
        for node, name in ((0, "near"), (6, "far")):
            pedestal = rj.Bearing(node=name, kxx=between(2e7, 5e8), kyy=between(2e7, 5e8), cxx=between(1e3, 1e5))
            parts += [
                rj.Node(name=name),
                rj.PointMass(node=name, mass=between(20, 200)),
                pedestal,
                bearing(node=node, to=name),
            ]
    elif layout == "two spools":
        ratio = between(1.1, 1.9) * random.choice([-1, 1])
        rotors = [rj.Rotor(name="low"), rj.Rotor(name="high", speed_ratio=ratio, origin=[0, 0, 0.3 * length])]
        outer = rj.Shaft(
            rotor="high",
            length=0.4 * length,
            outer_diameter=2 * diameter,
            inner_diameter=1.7 * diameter,
            material=STEEL,
            elements=3,
        )
        steady = [
            rj.Bearing(node=node, to=to, kxx=between(5e6, 1e8), cxx=between(500, 3e4))
            for node, to in ((9, None), (12, 6))
        ]
        parts = [
            *rotors,
            shaft.changed(rotor="low"),
            outer,
            disk(1),
            disk(7),
            disk(11),
            bearing(node=0),
            bearing(node=8),
            *steady,
        ]
    else:
        parts = [shaft, disk(3), disk(5), bearing(node=0), bearing(node=8)]
    if layout == "with seals":
        parts += [seal(2), seal(4)]
    if layout == "with whirl tables":
        cross, frequencies = between(1e4, 1e6), np.array([0, 0.1, 0.3, 0.7, 2.0, 3.0]) * top
        table = {"kxx": varying(between(1e5, 3e6)), "cxx": varying(between(200, 4e3)), "kxy": varying(cross)}
        table = {key: np.r_[values[:-1], values[-2]] for key, values in table.items()}
        parts.append(
            rj.Seal(node=4, whirl_frequencies=frequencies, interpolation=interpolation, kyx=-table["kxy"], **table)
        )
    return Machine(rj.Model(parts), top, knots, seed)


def varied(model, spread, seed):
    """With its masses and its bearings' coefficients scaled at random, and one of them ten times as far."""
    random = np.random.default_rng(seed)
    addresses = [each for each in model.addresses if re.search(r"\.([kc][xy][xy]|mass)$", each)]
    powers = spread * random.standard_normal(len(addresses))
    powers[random.integers(len(powers))] *= 10
    return model.replace({each: np.asarray(model[each]) * np.exp(x) for each, x in zip(addresses, powers, strict=True)})
