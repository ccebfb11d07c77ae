"""Published rings, solids and shells, for the validation page."""

import numpy as np

import rotorjax as rj
from helpers.meshes import at_z, body, pinned_shaft, ring, round_shaft, tube
from helpers.rotors import HZ, RPM, scipy_roots

ALUMINIUM = rj.Material(density=2770, youngs_modulus=73.1e9, poisson_ratio=0.33)
# By their closed forms, in rad/s: in the plane and out of it.
RING = [318.33, 434.84, 2041.51], [575.77, 2081.23]


def nearest(found, published):
    found = np.asarray(found)
    return found[abs(found[None] - np.array(published)[:, None]).argmin(1)]


def genta_and_silvagni():
    section = {"area": 1e-3, "in_plane_moment": 0.05 * 0.02**3 / 12, "out_of_plane_moment": 0.02 * 0.05**3 / 12}
    thin = rj.Model([rj.Ring(material=ALUMINIUM, waves=[2], radius=0.5, torsion_constant=9.9805e-8, **section)])
    solid = rj.Model([body(ring("hexahedron20", (1, 80, 1), (0.49, 0.51), (-0.025, 0.025)), ALUMINIUM, modes=24)])
    for name, model, modes, tolerances in (
        ("A thin ring", thin, 4, (1e-4, 1e-4)),
        ("80 bricks", solid, 10, (3e-3, 4e-2)),
    ):
        at_rest, turning = rj.campbell(model, [0.0, 1000.0], modes, frame="rotating").frequency
        for plane, (first, *others), tolerance in zip(("in", "out of"), RING, tolerances, strict=True):
            case = f"{name}: two waves {plane} plane, at rest and in the frame that turns at 1000 rad/s"
            yield case, [first, *others], [*nearest(at_rest, [first]), *nearest(turning, others)], tolerance


def chatterjee():
    steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.29)
    half = 0.35 * np.sin(np.linspace(0, np.pi / 2, 25))
    stations = np.r_[half, 0.352, 0.358, 0.372, 0.4, 0.428, 0.442, 0.448, 0.8 - half[::-1]]
    mesh = round_shaft([0.002, 0.007, 0.01, 0.012, 0.016, 0.025, 0.04], stations, [3] * 24 + [7] * 8 + [3] * 24)
    found = scipy_roots(rj.Model(pinned_shaft(mesh, steel, 0.8, modes=12)), 0.0, 6).imag[::2] / HZ
    # Both meshes are coarse: with twice the slices, ours is 0.4 to 2.8 % below his.
    yield "A stepped shaft in solids, pinned, Hz", [34.36, 224.6, 538.6], found, 1.5e-2


def shell_tube():
    """The critical speeds in rpm."""
    steel, mesh = rj.Material(density=7850, youngs_modulus=2.1e11, poisson_ratio=0.3), tube("quad", (36, 40), 0.14, 1.0)
    joints = [at_z(mesh, z, name=name, rigid=True, freedoms=["ux", "uy", "uz"]) for name, z in (("a", 0), ("b", 1))]
    parts = [
        body(mesh, steel, *joints, thickness=0.02, local_modes=False),
        *(rj.Bearing(node=x, kxx=18.983e9) for x in "ab"),
    ]
    found = rj.critical_speeds(rj.Model(parts), 12000.0, damped=False)
    return np.asarray(found.speeds[found.kind == "lateral"]) / RPM


SOURCES = {"Genta and Silvagni (2012), section 3": genta_and_silvagni, "Chatterjee (2022)": chatterjee}
