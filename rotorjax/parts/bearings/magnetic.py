"""A radial magnetic bearing with its controller."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np

from rotorjax.assembly.coefficients.bounds import Bound
from rotorjax.assembly.coefficients.computed import SENSING, ControlLoop, Duty, OperatingPoint
from rotorjax.assembly.coefficients.connections import Coefficient, connection_entries
from rotorjax.assembly.coefficients.states import MOTIONS
from rotorjax.assembly.elements.context import Context
from rotorjax.assembly.elements.entries import GROUND, Entries
from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.errors import InputError
from rotorjax.linalg.realisation import Polynomial, added, at_rest, realised, times
from rotorjax.model.fields import NODE, Number, number, option
from rotorjax.model.inner import NodeGroup, WithNodes
from rotorjax.model.layout import STATOR, Layout
from rotorjax.model.sketch import Symbol
from rotorjax_kernels.magnet import magnet_stiffnesses

STATES, MOST_DEGREE = "controller", 12


class MagneticBearing(ControlLoop, WithNodes):
    """Its force is current_stiffness * i + position_stiffness * x, with i = -C(s) times what its `sensor` reads.

    Give those two, or the magnets' geometry. C(s), in A/m, is kp + ki / s + kd s / (1 + s / filter_frequency).
    Or it is `numerator` over `denominator`, each from the highest power of s down. An amplifier adds a lag
    from its `bandwidth` on. x and y have the same controller, and the sensor is at the bearing unless told.
    """

    kind = "magnetic"
    symbol = Symbol("magnetic bearing", "^", "purple")
    # At that share, the pull of the bias current rises two thirds faster than it does at the centre.
    bounds = (Bound("moves by {:.0%} of its air gap", 0.3, 1.0),)

    current_stiffness: Number = number("N/A", "positive", default=None)
    position_stiffness: Number = number("N/m", "not negative", default=None)
    turns: Number = number("", "positive", default=None)
    pole_area: Number = number("m^2", "positive", default=None)
    bias_current: Number = number("A", "positive", default=None)
    gap: Number = number("m", "positive", default=None)
    pole_angle: Number = number("rad", "not negative", default=None)
    kp: Number = number("A/m", default=None)
    ki: Number = number("A/(m*s)", default=None)
    kd: Number = number("A*s/m", default=None)
    filter_frequency: Number = number("rad/s", "positive", default=None)
    numerator: Number = number("", shapes=None, default=None)
    denominator: Number = number("", shapes=None, default=None)
    bandwidth: Number = number("rad/s", "positive", default=None)
    sensor: int | str | None = option(NODE, None)

    def check(self) -> None:
        super().check()
        self.choose("current_stiffness position_stiffness", "turns pole_area bias_current gap [pole_angle]")
        self.choose("kp [ki] [kd] [filter_frequency]", "numerator denominator")
        if self.filter_frequency is not None:
            self.choose("filter_frequency kd")
        for key in ("numerator", "denominator") if self.kp is None else ():
            if np.ndim(getattr(self, key)) != 1 or not 0 < len(getattr(self, key)) <= MOST_DEGREE + 1:
                raise InputError(key, f"must be a list of coefficients, for a degree of {MOST_DEGREE} at most")
        if self.kp is None and len(self.numerator) > len(self.denominator) + 1:
            raise InputError("numerator", "has a degree that passes the denominator's by more than one")

    def check_numbers(self, values: np.ndarray) -> None:
        if self.denominator is not None and not values[self.denominator[0]]:
            raise InputError("denominator", "starts with zero; start with the highest power that it has")
        if self.pole_angle is not None and values[self.pole_angle] >= np.pi / 2:
            raise InputError("pole_angle", f'is {values[self.pole_angle]:g} rad; write it as "22.5 deg"')

    def is_radial_bearing(self, numbers: np.ndarray) -> bool:
        return True

    def stiffnesses(self, values: Array) -> tuple[Array, Array]:
        if self.turns is None:
            return values[self.current_stiffness], values[self.position_stiffness]
        geometry = [values[each] for each in (self.turns, self.pole_area, self.bias_current, self.gap)]
        current, position = magnet_stiffnesses(
            *[*geometry, 0.0 if self.pole_angle is None else values[self.pole_angle]]
        )
        return current, position

    def inner_nodes(self, layout: Layout, index: int, values: np.ndarray | None) -> Iterator[NodeGroup]:
        yield NodeGroup(STATES, self._count, STATOR, direction="local", axes=layout.node_axes[layout.node_of(index)])

    def state_freedoms(self, layout: Layout, index: int) -> list[int]:
        return [6 * node + axis for node in layout.inner[index, STATES] for axis in (0, 1)]

    @property
    def pattern(self) -> np.ndarray:
        one_axis = np.ones((3, self._count + 1, self._count + 1))
        one_axis[2] = one_axis[:, 2:, 0] = one_axis[:, 1, 2:] = one_axis[1, 1] = one_axis[1, 0, 0] = 0
        return np.asarray(_on_both_axes(one_axis) > 0)

    def working(self, values: Array, duty: Duty) -> OperatingPoint:
        (current, position), (output, equations) = self.stiffnesses(values), realised(*self._controller(values))
        size = stop_gradient(current * abs(output[0]).max()) + 1.0
        first = np.eye(self._count + 1)[:2]
        force = xp.pad(current * output, ((0, 0), (1, 0))) - position * np.stack([first[0], 0 * first[0]])
        sensing = SENSING * np.stack([first[1] - first[0], 0 * first[0]])
        one_axis = xp.concatenate(
            [force[:, None], sensing[:, None], xp.pad(size * equations, ((0, 0), (0, 0), (1, 0)))], axis=1
        )
        matrices = _on_both_axes(xp.pad(one_axis, ((0, 1), (0, 0), (0, 0))))
        return OperatingPoint(matrices[None] + xp.zeros((len(duty.speed), 1, 1, 1)))

    @property
    def has_bounds(self) -> bool:
        return self.gap is not None

    def shares_used(self, values: Array, state: OperatingPoint, swing: Array) -> list[Array]:
        return [swing.max(1) / values[self.gap]]

    def felt(self, values: Array, matrices: Array, frequencies: Array) -> Array:
        """Returns the matrices that the journal feels at these frequencies.

        At zero frequency an integrator's own term is infinite, so there they are those of the rest of the controller.
        """
        (current, position), (gain, rate) = self.stiffnesses(values), at_rest(*self._controller(values))
        still = (
            xp.stack([current * gain - position, current * rate, 0 * gain])[:, None, None] * np.diag([1, 1, 0])[None]
        )
        moving = (frequencies != 0)[:, None, None, None]
        return xp.where(
            moving, super().felt(values, matrices, xp.where(frequencies == 0, 1.0, frequencies)), still[None]
        )

    @classmethod
    def entries(cls, context: Context, parts: Mapping[int, Self]) -> Iterator[Entries]:
        yield from super().entries(context, parts)
        layout, moved = context.layout, []
        # Its matrices read the bearing's own node. This puts the sensor's node in its place.
        for index in () if context.form.conservative else parts:
            for sensor in layout.nodes_of(index, "sensor"):
                for axis, row in enumerate(parts[index].state_freedoms(layout, index)[:2]):
                    columns = 6 * layout.node_of(index) + axis, 6 * sensor + axis
                    moved.append(Coefficient(index, "stiffness", (row, GROUND), columns))
        if moved:
            entries = connection_entries(context, moved)
            yield Entries(entries.table, SENSING * entries.values)

    @property
    def _count(self) -> int:
        """Of its states on one axis, the sensor's reading among them."""
        lags = (self.ki, self.filter_frequency, self.bandwidth)
        return (1 if self.denominator is None else len(self.denominator)) + sum(each is not None for each in lags)

    def _controller(self, values: Array) -> tuple[Polynomial, Polynomial]:
        def lag(slot: Number) -> Polynomial:
            return [1.0] if slot is None else [1.0, 1 / values[slot]]

        if self.kp is None:
            above, below = list(values[self.numerator[::-1]]), list(values[self.denominator[::-1]])
        else:
            below = lag(self.filter_frequency)
            above = added(times([values[self.kp]], below), [0.0] if self.kd is None else [0.0, values[self.kd]])
            if self.ki is not None:
                above, below = added([0.0, *above], times([values[self.ki]], below)), [0.0, *below]
        return above, times(below, lag(self.bandwidth))


def _on_both_axes(one_axis: Array) -> Array:
    """(3, the journal and its states, the same) -> Working's rows, in which z follows the journal's x and y."""
    places = np.delete(np.eye(2 * one_axis.shape[1] + 1), MOTIONS - 1, axis=0)
    both = one_axis[:, :, None, :, None] * np.eye(2)[None, None, :, None, :]
    return places.T[None] @ both.reshape(3, len(places), len(places)) @ places[None]
