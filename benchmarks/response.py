"""The compressor's unbalance response at 500 speeds and its run-up in 2,000 steps, beside ROSS."""

from collections.abc import Callable
from typing import Any

import numpy as np

import rotorjax as rj
from harness import in_turn, print_machine, ross, ross_python, row, warm_up

NODE, MAGNITUDE = 29, 1e-3
LOAD = rj.Unbalance(node=NODE, magnitude=MAGNITUDE)
ENDS = np.array([4000, 11000]) * np.pi / 30


def difference(found: Any, wanted: Any) -> float:
    return float(abs(np.asarray(found) - wanted).max() / abs(np.asarray(wanted)).max())


def unbalance(model: rj.Model, ask: Callable[..., Any]) -> None:
    speeds = np.linspace(*ENDS, 500)

    def ours() -> Any:
        return rj.harmonic_response(model, LOAD, speeds).at(NODE)

    def theirs() -> Any:
        return np.array([1, 1j]) @ ask("unbalance", NODE, MAGNITUDE, speeds.tolist())

    error = abs(np.asarray(ours())[:, 0] / theirs() - 1).max()
    warm_up(ours)
    times = in_turn({"ours": (ours, 40), "ROSS": (theirs, 1)})
    row("unbalance response", times["ours"], times["ROSS"], f"{error:.0e} from ROSS")


def run_up(model: rj.Model, ask: Callable[..., Any]) -> None:
    steps, speeds = np.linspace(0, 0.4, 2001), np.linspace(*ENDS, 2001)

    def ours() -> Any:
        # With a spectral radius of 1, this is the trapezoidal rule that ROSS uses.
        return rj.transient_response(model, LOAD, steps, speeds, spectral_radius=1.0).at(NODE)

    def theirs() -> Any:
        return ask("run_up", NODE, MAGNITUDE, steps.tolist(), speeds.tolist())

    # ROSS starts with no acceleration although the load is there, and that difference takes a while to die away.
    error = difference(ours()[1000:, 0], theirs()[1000:])
    warm_up(ours)
    times = in_turn({"ours": (ours, 10), "ROSS": (theirs, 1)})
    row("run-up", times["ours"], times["ROSS"], f"{error:.0e} from ROSS in the second half")


if __name__ == "__main__":
    python = ross_python(__doc__)
    print_machine()
    with ross(python) as (ask, compressor):
        unbalance(rj.load(compressor), ask)
        run_up(rj.load(compressor), ask)
