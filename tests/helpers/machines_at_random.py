"""Hypothesis strategies for whole machines, on a few fixed layouts."""

import re
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import rotorjax as rj
from helpers.rotors import STEEL

LAYOUTS = ["between bearings", "overhung on housings", "with seals", "with whirl tables", "two spools"]
# Their coefficients follow from their drawings and their loads, and each stands on housings.
MACHINERY = ["on short films", "on pads", "on dampers", "geared", "on magnets"]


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

    def housing(name):
        pedestal = rj.Bearing(node=name, kxx=between(2e7, 5e8), kyy=between(2e7, 5e8), cxx=between(1e3, 1e5))
        return [rj.Node(name=name), rj.PointMass(node=name, mass=between(20, 200)), pedestal]

    def from_drawing(node, to):
        """The parts between a journal and its housing."""
        place = {"node": node, "to": to}
        film = {"diameter": diameter, "clearance": diameter * between(1e-3, 2e-3), "viscosity": between(0.01, 0.025)}
        if layout == "on short films":
            return [rj.JournalBearing(length=diameter * between(0.15, 0.3), **film, **place)]
        if layout == "on pads":
            film |= {"length": diameter * between(0.25, 0.4), "preload": random.uniform(0.2, 0.6), "density": 860.0}
            tilting = rj.TiltingPadBearing(pad_angles=np.radians([45, 135, 225, 315]), pad_arc=1.2, **film, **place)
            return [
                tilting if node else rj.FixedPadBearing(pad_angles=np.radians([90, 270]), pad_arc=2.7, **film, **place)
            ]
        if layout == "on dampers":
            cage = f"{to}_cage"
            balls = {"elements": 12, "ball_diameter": 0.012, "pitch_diameter": 0.09, "contact_angle": 0.3}
            film |= {"length": diameter * between(0.15, 0.25), "cavitated": bool(node), "diameter": 1.5 * diameter}
            return [
                rj.Node(name=cage),
                rj.PointMass(node=cage, mass=between(1, 4)),
                rj.RollingBearing(node=node, to=cage, preload=between(500, 3000), **balls),
                rj.SqueezeFilmDamper(node=cage, to=to, centring_stiffness=between(3e7, 1e8), **film),
            ]
        if layout == "on magnets":
            pull, stiffness = between(1e5, 1e6), between(2e6, 8e6)
            gains = {"kp": (stiffness + pull) / 300, "kd": between(6e3, 2e4) / 300, "ki": between(1e4, 1e5)}
            return [
                rj.MagneticBearing(
                    current_stiffness=300.0, position_stiffness=pull, bandwidth=between(1e4, 3e4), **gains, **place
                )
            ]
        return [bearing(**place)]

    if layout in MACHINERY:
        parts = [
            rj.Rotor(name="main"),
            shaft.changed(rotor="main", elements=6, damping=rj.Damping(beta=between(2e-6, 1e-5))),
        ]
        parts += [
            disk(2),
            disk(4),
            rj.Gravity(),
            rj.Spring(node=0, freedom="rz", k=between(1e4, 1e5), c=between(5, 50)),
        ]
        for node, name in ((0, "near"), (6, "far")):
            parts += [*housing(name), *from_drawing(node, name)]
        parts += [
            rj.Support(node=node, holds=["uz"])
            for node in [0, "near", "far", *["near_cage", "far_cage"] * (layout == "on dampers")]
        ]
        if layout == "geared":
            origin, teeth = [0.15, 0, length / 2], [40, int(random.integers(17, 30))]
            parts += [rj.Rotor(name="fast", origin=origin), rj.Node(name="pinion", rotor="fast", position=origin)]
            parts += [
                disk("pinion"),
                rj.Bearing(node="pinion", kxx=between(5e7, 5e8), cxx=between(1e4, 1e5), krxrx=1e7, crxrx=300.0),
            ]
            pitch = 0.3 * np.array(teeth) / sum(teeth)
            mesh = {
                "teeth": teeth,
                "pitch_diameters": pitch,
                "stiffness": between(5e7, 5e8),
                "damping": between(1e3, 1e4),
            }
            parts += [rj.GearMesh(nodes=[3, "pinion"], **mesh), rj.Support(node="pinion", holds=["uz"])]
    elif layout == "overhung on housings":
        parts = [shaft, disk(4), disk(8)]
        for node, name in ((0, "near"), (6, "far")):
            parts += [*housing(name), bearing(node=node, to=name)]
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
