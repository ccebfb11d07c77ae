"""A disc rotor of 100,000 unknowns: its Campbell diagram, and its assembly beside scikit-fem's."""

import resource
import sys
from pathlib import Path
from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import rotorjax as rj
from harness import in_turn, print_machine, row, seconds
from rotorjax.assembly.assembled import Assembled
from rotorjax.model.model import layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.parts.solids.placed import meshes_of

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from meshes import CORNERS, at_z, body, merged, polar

STEEL = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
SPEEDS, AROUND = np.linspace(0, 1500, 50), 72


def disc_rotor() -> Any:
    """A hollow shaft with a disc, in bricks of 8 nodes."""
    radii = np.r_[np.linspace(0.015, 0.04, 4), np.linspace(0.045, 0.3, 40)]
    stations = np.r_[np.linspace(0, 0.39, 44), np.linspace(0.4, 0.43, 5), np.linspace(0.44, 0.7, 20)]
    section = [(r, z) for z in range(len(stations) - 1) for r in range(len(radii) - 1 if 44 <= z < 48 else 3)]
    cells = np.array([(r, t, z) for r, z in section for t in range(AROUND)])
    r, t, z = np.moveaxis((cells[:, None] + CORNERS[None]).astype(int), 2, 0)
    return merged({"hexahedron": polar(radii[r], t / AROUND, stations[z])})


def diagram(mesh: Any) -> rj.Model:
    parts = [body(mesh, STEEL, at_z(mesh, 0, name="near"), at_z(mesh, 0.7, name="far"))]
    parts += [rj.Bearing(node=name, kxx=1e8, kyy=1.5e8, cxx=2e4, kzz=1e8) for name in ("near", "far")]
    built: list[Any] = []
    building = seconds(lambda: built.append(rj.Model(parts)))
    first, sweep = (seconds(lambda: built.append(rj.campbell(built[0], SPEEDS, 12))) for _ in range(2))
    megabytes, unknowns = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, rj.mesh_summary(built[0]).unknowns
    row(f"{unknowns:,} unknowns, from mesh to diagram", building + first, note=f"{megabytes:.0f} MB")
    row("  the reduction", building)
    row(
        "  compiling, and the estimate of the error",
        first - sweep,
        note=f"at most {built[1].reduction_error.max():.0e}",
    )
    row("  the sweep", sweep, note=f"{sweep / (building + first):.1%} of the whole")
    return built[0]


def assembly(mesh: Any, model: rj.Model) -> None:
    (meshed,) = meshes_of(layout_of(model)).values()
    numbers, found = meshed.numbers(with_constants(np.asarray(model.numbers))), {}
    # scikit-fem has its own order of the corners.
    peer = skfem.MeshHex(mesh[0].T.copy(), mesh[1]["hexahedron"][:, [0, 4, 3, 1, 7, 5, 2, 6]].T.copy())

    def ours() -> None:
        found["ours"] = 3 * Assembled(meshed.body, numbers).mass[0].matrix.sum()

    def theirs() -> None:
        basis = skfem.Basis(peer, skfem.ElementVector(skfem.ElementHex1()), intorder=3)
        linear_elasticity(*lame_parameters(205e9, 0.3)).assemble(basis)
        found["theirs"] = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v)).assemble(basis).sum()

    times = in_turn({"ours": (ours, 1), "theirs": (theirs, 1)})
    note = f"the masses differ by {abs(found['ours'] / found['theirs'] - 1):.0e}"
    row("stiffness and mass, beside scikit-fem", times["ours"], times["theirs"], note)


if __name__ == "__main__":
    print_machine()
    rotor = disc_rotor()
    assembly(rotor, diagram(rotor))
