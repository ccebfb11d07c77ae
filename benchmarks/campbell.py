"""The compressor's Campbell diagram, 101 speeds and 8 modes, beside ROSS and a tuned SciPy loop."""

import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu

import rotorjax as rj
from harness import PEER, in_turn, oscillating, print_machine, ross, ross_python, row, warm_up, whole_process
from rotorjax.assembly.system import System

SPEEDS, MODES = np.linspace(4000, 11000, 101) * np.pi / 30, 8


def scipy_loop(model: rj.Model) -> Callable[[], np.ndarray]:
    """Shift-invert with ARPACK, on matrices made beforehand. The constant block is solved once."""
    system = System(model)
    entries = np.asarray(system.pencil.at(system.at(SPEEDS).factors).entries)
    varying, constant = (
        [[sparse.csc_array(matrix[np.ix_(block, block)]) for matrix in entries[..., speed]] for speed in range(count)]
        for block, count in zip(system.pencil.blocks(), (len(SPEEDS), 1), strict=True)
    )

    def roots(k: Any, c: Any, m: Any, shift: float = 500.0, rate: float = 3000.0) -> np.ndarray:
        size, factors, loads = (
            k.shape[0],
            splu(k + shift * c + shift**2 * m),
            sparse.hstack([c + shift * m, rate * m]).tocsr(),
        )

        def step(state: np.ndarray) -> np.ndarray:
            moved = -factors.solve(loads @ state)
            return np.concatenate([moved, (shift * moved + state[:size]) / rate])

        # Twenty roots are the fewest that hold the eight modes at every speed.
        operator = LinearOperator((2 * size, 2 * size), step, dtype=float)
        return oscillating(shift + 1 / eigs(operator, 20, tol=1e-8, v0=np.ones(2 * size))[0])

    def sweep() -> np.ndarray:
        fixed = roots(*constant[0])
        return np.array([sorted([*roots(*matrices), *fixed], key=abs)[:MODES] for matrices in varying])

    return sweep


def difference(found: Any, wanted: Any) -> float:
    return float(abs(np.sort_complex(1j * np.asarray(found)) / np.sort_complex(1j * np.asarray(wanted)) - 1).max())


def once_compiled(model: rj.Model, ask: Callable[..., Any]) -> None:
    def ours() -> Any:
        return rj.campbell(model, SPEEDS, MODES).eigenvalues

    def theirs() -> Any:
        return ask("campbell", SPEEDS.tolist(), MODES)

    loop, dense = scipy_loop(model), rj.campbell(model, SPEEDS, MODES, method="dense").eigenvalues
    errors = difference(ours(), dense), difference(loop(), dense)
    theirs()
    warm_up(ours)
    times = in_turn({"ours": (ours, 20), "ROSS": (theirs, 1), "SciPy": (loop, 3)}, rounds=5)
    row("once compiled, beside ROSS", times["ours"], times["ROSS"], f"{errors[0]:.0e} from the dense method")
    batched = partial(rj.campbell, model, SPEEDS, MODES, method="batched")
    error = difference(batched().eigenvalues, dense)
    row(
        "the batched method, beside ROSS",
        in_turn({"": (batched, 3)})[""],
        times["ROSS"],
        f"{error:.0e} from the dense method",
    )
    row("once compiled, beside SciPy", times["ours"], times["SciPy"], f"SciPy is {errors[1]:.0e} from it")


def as_processes(compressor: Path, python: str) -> None:
    ours = [Path(sys.executable).with_name("rotorjax"), "campbell", compressor, "--speeds", "4000:11000:101"]
    runs = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            first, again = (whole_process(ours, JAX_COMPILATION_CACHE_DIR=cache) for _ in range(2))
        runs.append([first, again, whole_process([python, PEER, json.dumps(["campbell", SPEEDS.tolist(), MODES])])])
    first, again, theirs = np.median(runs, axis=0)
    row("whole process, first run", first[0], theirs[0], f"{first[1]:.0f} MB beside {theirs[1]:.0f} MB")
    row("whole process, with the compilation cache", again[0], theirs[0], f"{again[1]:.0f} MB")


def scaling(model: rj.Model) -> None:
    finer = rj.Model(part.changed(elements=10) if isinstance(part, rj.Shaft) else part for part in model.parts)
    jobs = {
        "as it is": lambda: rj.campbell(model, SPEEDS, MODES),
        "ten times the elements": lambda: rj.campbell(finer, SPEEDS, MODES),
        "ten times the speeds": lambda: rj.campbell(model, np.linspace(SPEEDS[0], SPEEDS[-1], 1010), MODES),
    }
    for job in jobs.values():
        warm_up(job)
    times = in_turn({name: (job, 3) for name, job in jobs.items()})
    for name, time in times.items():
        row(name, time, note=f"{time / times['as it is']:.1f} times the time")


if __name__ == "__main__":
    python = ross_python(__doc__)
    print_machine()
    with ross(python) as (ask, compressor):
        once_compiled(rj.load(compressor), ask)
        as_processes(compressor, python)
        scaling(rj.load(compressor))
