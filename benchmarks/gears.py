"""The Campbell diagram of Rao's spur pair beside ROSS, and how its time grows with the elements."""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import rotorjax as rj
from harness import in_turn, print_machine, ross, ross_python, row, warm_up

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from helpers.trains import spur_pair

SPEEDS, MODES = np.linspace(0, 5000, 101) * np.pi / 30, 13


def refined(elements: int) -> rj.Model:
    """Each shaft starts a count of nodes of its own, so a node's number follows from its place on that."""

    def moved(node: int) -> int:
        return node * elements if node < 5 else (node - 1) * elements + 1

    def changed(part: Any) -> Any:
        if isinstance(part, rj.Shaft):
            return part.changed(elements=elements)
        if isinstance(part, rj.GearMesh):
            return part.changed(nodes=[moved(int(node)) for node in part.nodes])
        return part if isinstance(part, rj.Rotor) else part.changed(node=moved(part.node))

    return rj.Model(map(changed, spur_pair()))


if __name__ == "__main__":
    python = ross_python(__doc__)
    print_machine()
    # The published model is coarse.
    warnings.filterwarnings("ignore", ".*element")
    jobs = {count: (lambda model=refined(count): rj.campbell(model, SPEEDS, MODES).frequency) for count in (1, 10, 100)}  # noqa: B008
    for job in jobs.values():
        warm_up(job)
    with ross(python) as (ask, _):
        theirs = np.sort(ask("spur_pair", SPEEDS.tolist(), MODES))
        peer = {"ROSS": (lambda: ask("spur_pair", SPEEDS.tolist(), MODES), 1)}
        times = in_turn({str(count): (job, 1 + 4 // count) for count, job in jobs.items()} | peer, rounds=2)
    difference = np.median(abs(np.sort(jobs[1]()) / theirs - 1))
    row("spur pair", times["1"], times["ROSS"], f"median difference {difference:.0e}")
    for count in (10, 100):
        row(
            f"{count} times the elements",
            times[str(count)],
            note=f"{times[str(count)] / times[str(count // 10)]:.1f} times the one before",
        )
