"""The choice of the jobs at which the banded method finds its basis, and whether a basis serves other jobs too."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg.eigen import subspace
from rotorjax.linalg.eigen.jobs import Effort, EigenProblem, Jobs, ReducedPencil
from rotorjax.linalg.pencil.stacked import StackedBlocks

# A basis serves a job that lies at most this many times as far from an anchor as any job for which it was made.
LEEWAY = 1.1


class Anchored(NamedTuple):
    """A pencil that has been projected on the modes at some anchors. It can be kept on the host for further sweeps."""

    layers: StackedBlocks
    problem: EigenProblem
    reduced: ReducedPencil
    anchors: Float[Array, "anchors factors"]
    served: Float[Array, "jobs factors"]  # the jobs from which the anchors were chosen

    def serves(self, factors: Float[Array, "jobs factors"]) -> bool:
        """Returns whether these jobs all lie as near to an anchor as those for which the basis was made."""
        sizes = np.maximum(np.abs(self.served).max(0), 1e-300)

        def furthest(rows: Array) -> float:
            return float(np.min([(np.abs(rows - anchor) / sizes).max(1) for anchor in self.anchors], axis=0).max())

        return furthest(factors) <= LEEWAY * furthest(self.served)


# What the sweeps of one pencil have left for later ones: by the count of roots, the effort, and whether it is compiled.
KeptBases = dict[tuple[int, Effort, bool], Anchored]


def chosen_anchors(
    jobs: Jobs, layer_of_job: np.ndarray, layers: int, count: int, compiles: bool
) -> tuple[Array, Bool[np.ndarray, "layers anchors"]]:
    """Returns the indices of the anchors, and for each layer which of them are its own.

    They are up to `count` jobs of the first layer, which come first among the jobs, and the one job of the second.
    """
    first_layer = int((layer_of_job == 0).sum())
    chosen: Array = np.arange(first_layer)
    if first_layer > count:
        chosen = subspace.anchors(subspace.places(jobs.factors[:first_layer]), count)
    anchors = xp.concatenate([chosen, np.arange(first_layer, len(layer_of_job))])
    layer_of_anchor = np.r_[np.zeros(len(chosen), int), layer_of_job[first_layer:]]
    # A compiled solver always has as many anchors, so some may be repeated.
    repeats = np.resize(np.arange(len(anchors)), count + 1 if compiles else len(anchors))
    # It also has two layers, of which the second may only repeat the first.
    layer_numbers = np.minimum(np.arange(layers), layer_of_job.max())
    return anchors[repeats], layer_numbers[:, None] == layer_of_anchor[None, repeats]
