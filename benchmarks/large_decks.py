"""Two large meshed rotors, as whole processes with an empty cache, in seconds and in imports of JAX."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from harness import print_machine, row, whole_process

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from helpers.meshes import CORNERS, merged, polar

AROUND = 36


def drum_deck() -> str:
    """A hollow shaft with two discs in bricks, and a drum of shells between their rims. It has 3,024 grids."""
    radii, stations = np.r_[0.02, 0.04, np.linspace(0.07, 0.25, 7)], np.linspace(0, 0.72, 25)
    section = [(r, z) for z in range(24) for r in range(8 if z in (7, 16) else 1)]
    cells = np.array([(r, t, z) for r, z in section for t in range(AROUND)])
    r, t, z = np.moveaxis((cells[:, None] + CORNERS[None]).astype(int), 2, 0)
    around, along = np.moveaxis(np.indices((AROUND, 7)).reshape(2, -1).T[:, None] + CORNERS[None, :4, :2], 2, 0)
    drum = polar(0.25, around / AROUND, stations[8] + (stations[16] - stations[8]) * along / 7)
    points, shapes = merged({"hexahedron": polar(radii[r], t / AROUND, stations[z]), "quad": drum})
    lines = ["SOL 107", "CEND", "RMETHOD = 9", "CMETHOD = 2", "BEGIN BULK", "EIGC,2,CLAN,,,,,12", "PARAM,COUPMASS,1"]
    lines += ["ROTORD,9,0.,400.,50,FIX,,RPM,HZ", ",NO", ",1,5,1.", "ROTORG,5,1,THRU,9002"]
    lines += ["MAT1,1,2.05+11,,.3,7850.", "PSOLID,1,1", "PSHELL,2,1,.005,1,,1"]
    lines += [f"GRID,{n},,{x:.9e},{y:.9e},{z:.9e}" for n, (x, y, z) in enumerate(points, 1)]
    elements = [("CHEXA", 1, each) for each in shapes["hexahedron"]] + [("CQUAD4", 2, each) for each in shapes["quad"]]
    lines += [f"{name},{n},{pid},{_listed(each)}" for n, (name, pid, each) in enumerate(elements, 1)]
    for end, z in enumerate((0.0, 0.72), 1):
        lines += [f"GRID,900{end},,0.,0.,{z}", f"GRID,910{end},,0.,0.,{z}", f"RBE2,910{end},900{end},123456,910{end}"]
        lines += [f"RBE3,900{end},,900{end},123456,1.,123,{_listed(np.flatnonzero(abs(points[:, 2] - z) < 1e-9))}"]
        lines += [f"CBUSH,920{end},3,910{end},,,,,0"]
    return "\n".join([*lines, "PBUSH,3,K,1.+8,1.5+8,1.+8,,,1.+6", ",,B,2.+4,2.+4", "ENDDATA", ""])


def timed(name: str, command: list[object]) -> None:
    import_of_jax = whole_process([sys.executable, "-c", "import jax.numpy"])[0]
    with tempfile.TemporaryDirectory() as cache:
        elapsed, megabytes = whole_process(command, XDG_CACHE_HOME=cache)
    row(name, elapsed, note=f"{elapsed / import_of_jax:.0f} imports, {megabytes:.0f} MB")


def _listed(points: np.ndarray) -> str:
    return ",".join(str(point + 1) for point in points)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        deck = Path(name, "drum.dat")
        deck.write_text(drum_deck())
        timed("a deck of 3,000 grids", [Path(sys.executable).with_name("rotorjax"), "run", deck, "--json"])
    timed("a rotor of 100,000 unknowns", [sys.executable, Path(__file__).with_name("disc_rotor.py")])
