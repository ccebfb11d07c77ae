"""The guide's tube on rigid bearings as a deck: 116 speeds, with critical speeds and stability."""

import sys
from pathlib import Path

import numpy as np
import scipy.linalg

from harness import in_turn, print_machine, row, warm_up
from rotorjax.analyses.modes.sweep import MAX_DAMPING
from rotorjax.analyses.stability.survey import Survey
from rotorjax.assembly.system import System
from rotorjax.nastran.reading.deck import Deck
from rotorjax.nastran.solutions.eigenvalues import complex_eigenvalues

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from helpers.decks import tube

if __name__ == "__main__":
    print_machine()
    deck = Deck(Path("tube.dat"), tube())

    def ours() -> Survey:
        return complex_eigenvalues(deck, deck.subcases[0], MAX_DAMPING).survey

    speeds = ours().diagram.speeds
    system = System(deck.model(deck.subcases[0]))
    factors = system.at(speeds).factors * ~system.with_signal("loss")[None]
    entries = np.moveaxis(system.pencil.at(factors).entries, 3, 0)

    def dense() -> object:
        """Only the roots of the diagram, on matrices made beforehand."""
        eye = np.eye(entries.shape[2])
        return [
            scipy.linalg.eigvals(np.block([[0 * eye, eye], [-np.linalg.solve(m, np.c_[k, c])]])) for k, c, m in entries
        ]

    warm_up(ours)
    times = in_turn({"ours": (ours, 5), "SciPy": (dense, 1)})
    row("the whole run, beside SciPy's full roots", times["ours"], times["SciPy"])
