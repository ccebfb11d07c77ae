"""Two large rotors beside the first release: whole processes with an empty cache, one after the other."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from harness import print_machine, row, whole_process

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from helpers.meshes import CORNERS, merged, polar

ROOT, FIRST_RELEASE = Path(__file__).parent.parent, "2465a3c"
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


def beside_release(name: str, ours: list[object], theirs: list[object], release: Path) -> None:
    found = []
    for arguments, folders in ((ours, []), (theirs, [release, release / "generated"])):
        with tempfile.TemporaryDirectory() as cache:
            path = os.pathsep.join(map(str, folders))
            found.append(whole_process([sys.executable, "-P", *arguments], PYTHONPATH=path, XDG_CACHE_HOME=cache))
    row(name, found[0][0], found[1][0], f"{found[0][1]:.0f} MB, beside {found[1][1]:.0f} MB")


def _listed(points: np.ndarray) -> str:
    return ",".join(str(point + 1) for point in points)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "-C", ROOT, "archive", "--output", folder / "release.tar", FIRST_RELEASE], check=True)
        shutil.unpack_archive(folder / "release.tar", folder / "release")
        (folder / "drum.dat").write_text(drum_deck())
        job, script = ["run", folder / "drum.dat", "--json"], [ROOT / "benchmarks/disc_rotor.py"]
        commands = (
            ["-c", f"from {module} import main; main()", *job] for module in ("rotorjax_command", "rotorjax.cli")
        )
        beside_release("a deck of 3,000 grids", *commands, folder / "release")
        beside_release("a rotor of 100,000 unknowns", script, script, folder / "release")
