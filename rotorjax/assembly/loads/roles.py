"""The roles of loads, each of which answers for how it enters every analysis."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from rotorjax.assembly.assembled import Assembled
from rotorjax.assembly.nonlinear import Nonlinear
from rotorjax.backend.arrays import Array
from rotorjax.errors import InputError
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.fields import FREEDOM, FREEDOMS, SINGLE_OR_PAIR, Number, number, option
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.part import Located, Named


class Item(NamedTuple):
    label: str
    load: Any  # with slots
    node: int | None
    cycles: int = 1  # for each turn of its rotor, at an order of 1


class Instants(NamedTuple):
    """Arrays over the points of an analysis. Those of rotors are about each one's own axis."""

    speeds: Array
    accelerations: Array = None
    hands: Array = None  # (points, rotors and then the stator): +1 where forward is from x to y of the spin axes
    times: Array = None
    steps: Array = None  # (points, 2): to the time before and to the time after
    angles: Array = None  # with none, a weight that goes with them is its mean
    frequencies: Array = None  # of a load that oscillates


class LoadVector(NamedTuple):
    """It stands still in the frame of its `home`, and only its weight changes."""

    vector: Array  # (ROWS, freedoms)
    weight: Callable[[Instants], Any]
    home: int = STATOR


class Lookup(Protocol):
    def __call__(self, key: str, width: int | None = None) -> Array:
        """The numbers of one of a load's fields. If it is not given they are zero, `width` of them."""


class Load(Named):
    section = "load"
    is_assembled = True
    firmness = 0.0
    # Whether it acts only on its node: across the spin axis, or on the freedom that it names.
    is_local: ClassVar[bool] = False
    # Whether it stands for a torque that passes through the shafts, but does not twist them.
    omits_torque: ClassVar[bool] = False

    @classmethod
    def usual_kind(cls) -> str:
        return "force"

    @abstractmethod
    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]: ...

    def cycles_per_turn(self, layout: Layout, item: Item) -> int:
        return 1

    def warn_of(self, layout: Layout) -> None:
        """Of anything that makes it doubtful on this model."""


class NodeLoad(Load, Located):
    section = "load"


class SteadyLoad(Load):
    """A load that stands still, and does not change with time. In every analysis it sets the static equilibrium."""

    is_steady_load = True

    def answer(self, analysis: Analysis) -> Answer:
        return {
            Analysis.MODES: Answer.CANNOT_CHANGE,
            Analysis.STATIC: Answer.ACTS,
            Analysis.HARMONIC: Answer.CANNOT_CHANGE,
            Analysis.PERIODIC: Answer.ACTS,
            Analysis.TRANSIENT: Answer.ACTS,
        }[analysis]


class RotorLoad(Load):
    """A load that turns with a rotor. Its mean over a turn is zero."""

    def answer(self, analysis: Analysis) -> Answer:
        return {
            Analysis.MODES: Answer.CANNOT_CHANGE,
            Analysis.STATIC: Answer.CANNOT_CHANGE,
            Analysis.HARMONIC: Answer.ACTS,
            Analysis.PERIODIC: Answer.ACTS,
            Analysis.TRANSIENT: Answer.ACTS,
        }[analysis]

    def rotor_in(self, layout: Layout, label: str) -> int:
        """Asked only of a load that has no node."""
        raise NotImplementedError


class TimedLoad(Load):
    """An event in time, such as a blow, a start or a fault. The steady motion is that before it, or long after it."""

    # Whether the rotor finds its own speed under it, as in a motor's start.
    sets_speed: ClassVar[bool] = False

    def answer(self, analysis: Analysis) -> Answer:
        return {
            Analysis.MODES: Answer.CANNOT_CHANGE,
            Analysis.STATIC: Answer.CANNOT_CHANGE,
            Analysis.HARMONIC: Answer.CANNOT_CHANGE,
            Analysis.PERIODIC: Answer.CANNOT_CHANGE,
            Analysis.TRANSIENT: Answer.ACTS,
        }[analysis]

    def highest_frequency(self, value: Lookup) -> Array:
        """That the steps must follow."""
        return 0.0


class Contact(NodeLoad, TimedLoad, Nonlinear):
    """A load whose force depends on the motion of its node, so that it has no fixed vectors."""

    def vectors(self, system: Assembled, item: Item, value: Lookup) -> Iterator[LoadVector]:
        yield from ()


class Oscillation(NodeLoad):
    """A load that oscillates at an `order` of the speed, or at a `frequency`. A transient needs one of the two.

    With neither, a steady response sets the frequency itself. A pair of frequencies is a linear sweep, from time zero
    to `duration`.
    """

    is_local = acts_on_amplitudes = True

    phase: Number = number("rad", default=0.0)
    order: Number = number("", "positive", default=None)
    frequency: Number = number("rad/s", "not negative", SINGLE_OR_PAIR, default=None)
    duration: Number = number("s", "positive", default=None)

    def answer(self, analysis: Analysis) -> Answer:
        return {
            Analysis.MODES: Answer.CANNOT_CHANGE,
            Analysis.STATIC: Answer.CANNOT_CHANGE,
            Analysis.HARMONIC: Answer.ACTS,
            # At a frequency of its own it does not repeat with the rotor's turns.
            Analysis.PERIODIC: Answer.ACTS if self.frequency is None else Answer.CANNOT_BE_TAKEN,
            Analysis.TRANSIENT: Answer.ACTS,
        }[analysis]

    def check(self) -> None:
        super().check()
        if self.order is not None or self.frequency is not None or self.duration is not None:
            self.choose("order", "frequency duration" if np.ndim(self.frequency) else "frequency")
        if self.duration is not None and not np.ndim(self.frequency):
            raise InputError("duration", "is for a sweep; give a pair of frequencies, or leave it out")


class OnFreedom(NodeLoad):
    """A force along one of the node's axes, or a moment about it."""

    is_local = acts_on_amplitudes = True

    freedom: str = option(FREEDOM)

    @classmethod
    def units_of(cls, fields: dict[str, object]) -> dict[str, str]:
        moments = {"amplitude": "N*m", "values": "N*m", "impulse": "N*m*s"}
        return moments if fields.get("freedom") in FREEDOMS[3:] else {}
