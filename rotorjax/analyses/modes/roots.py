"""What is read from the roots of a result."""

import equinox as eqx
import numpy as np

from rotorjax.analyses.common.result import Result
from rotorjax.analyses.modes.whirl import kind_names, wave_numbers
from rotorjax.backend.arrays import Array


def log_decrement(roots: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return -2 * np.pi * roots.real / roots.imag


class WithRoots(Result):
    eigenvalues: eqx.AbstractVar[Array]
    _kind: eqx.AbstractVar[Array]

    @property
    def frequency(self) -> Array:
        """The damped natural frequency, in rad/s."""
        return self.eigenvalues.imag

    @property
    def damping_ratio(self) -> Array:
        with np.errstate(invalid="ignore"):
            return -self.eigenvalues.real / abs(self.eigenvalues)

    @property
    def log_decrement(self) -> Array:
        return log_decrement(self.eigenvalues)

    @property
    def kind(self) -> np.ndarray:
        """By the largest share of kinetic energy: lateral, axial or torsional, or one of a flexible part's own."""
        return kind_names(np.asarray(self._kind))

    @property
    def waves(self) -> Array:
        """How many go round the axis: 1 in a lateral mode, and 0 in an axial or a torsional one."""
        return wave_numbers(self._kind)
