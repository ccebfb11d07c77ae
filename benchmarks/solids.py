"""A disc rotor of 100,000 unknowns: its Campbell diagram, and its assembly beside scikit-fem's."""

import resource
from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import rotorjax as rj
from disc_rotor import MODES, SPEEDS, disc_rotor, parts_of
from harness import in_turn, print_machine, row, seconds
from rotorjax.model.model import layout_of
from rotorjax.model.numbering import with_constants
from rotorjax.parts.solids.lookup import meshes_of
from rotorjax.solids.operators import SparseOperators


def diagram(mesh: Any) -> rj.Model:
    parts = parts_of(mesh)
    built: list[Any] = []
    building = seconds(lambda: built.append(rj.Model(parts)))
    first, sweep = (seconds(lambda: built.append(rj.campbell(built[0], SPEEDS, MODES))) for _ in range(2))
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
        found["ours"] = 3 * SparseOperators(meshed.body, numbers).mass[0].matrix.sum()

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
