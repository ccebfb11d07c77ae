"""The unknowns and the time that four modes of a tapered hollow rotor need for 0.01 %, by each discretisation."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import rotorjax as rj
from harness import in_turn, print_machine, row, warm_up
from rotorjax.assembly.system import System

SPEEDS, MODES, TOLERANCE = np.linspace(0, 1000, 51), 4, 1e-4


def rotor(kind: Any, **size: int) -> rj.Model:
    steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
    shaft = kind(length=1.0, outer_diameter=[0.1, 0.05], inner_diameter=[0.06, 0.02], material=steel, **size)
    return rj.Model([shaft, rj.Support(at=0, holds=["ux", "uy", "uz", "rz"]), rj.Support(at=1.0)])


def frequencies(model: rj.Model) -> Any:
    return rj.campbell(model, SPEEDS, MODES).frequency


def coarsest(build: Callable[[int], rj.Model], sizes: Iterable[int], exact: np.ndarray) -> tuple[rj.Model, str]:
    for size in sizes:
        if (error := abs(np.sort(frequencies(model := build(size))) / exact - 1).max()) <= TOLERANCE:
            break
    return model, f"size {size}, {System(model).pencil.size} unknowns, error {error:.0e}"


if __name__ == "__main__":
    print_machine()
    exact = np.sort(frequencies(rotor(rj.AssumedModesShaft, degree=20)))
    found = {
        "assumed modes, by degree": coarsest(lambda n: rotor(rj.AssumedModesShaft, degree=n), count(4), exact),
        "finite elements, by count": coarsest(lambda n: rotor(rj.Shaft, elements=n), count(20, 4), exact),
    }
    for model, _ in found.values():
        warm_up(partial(frequencies, model))
    times = in_turn({name: (partial(frequencies, model), 10) for name, (model, _) in found.items()})
    for name, (_, note) in found.items():
        row(name, times[name], times["finite elements, by count"], note)
