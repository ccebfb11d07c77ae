"""A disc rotor of 100,000 unknowns. Run by itself, it goes from the mesh to the diagram by public names alone."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import rotorjax as rj

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from helpers.meshes import CORNERS, at_z, body, merged, polar

STEEL = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
SPEEDS, MODES, AROUND = np.linspace(0, 1500, 50), 12, 72


def disc_rotor() -> Any:
    """A hollow shaft with a disc, in bricks of 8 nodes."""
    radii = np.r_[np.linspace(0.015, 0.04, 4), np.linspace(0.045, 0.3, 40)]
    stations = np.r_[np.linspace(0, 0.39, 44), np.linspace(0.4, 0.43, 5), np.linspace(0.44, 0.7, 20)]
    section = [(r, z) for z in range(len(stations) - 1) for r in range(len(radii) - 1 if 44 <= z < 48 else 3)]
    cells = np.array([(r, t, z) for r, z in section for t in range(AROUND)])
    r, t, z = np.moveaxis((cells[:, None] + CORNERS[None]).astype(int), 2, 0)
    return merged({"hexahedron": polar(radii[r], t / AROUND, stations[z])})


def parts_of(mesh: Any) -> list[Any]:
    bearings = [rj.Bearing(node=name, kxx=1e8, kyy=1.5e8, cxx=2e4, kzz=1e8) for name in ("near", "far")]
    return [body(mesh, STEEL, at_z(mesh, 0, name="near"), at_z(mesh, 0.7, name="far")), *bearings]


if __name__ == "__main__":
    print(rj.campbell(rj.Model(parts_of(disc_rotor())), SPEEDS, MODES).frequency[-1])
