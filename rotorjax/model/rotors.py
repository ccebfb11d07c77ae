"""Rotors: what turns together, about which axis, and how fast."""

from collections.abc import Iterator, Sequence

from rotorjax.errors import InputError
from rotorjax.model.answers import Analysis, Answer
from rotorjax.model.axes import DIRECTION
from rotorjax.model.fields import NODE, NODE_NUMBER, SWITCH, VECTOR, Number, number, one_of, option
from rotorjax.model.part import Named
from rotorjax.model.tables import check_tables, rising_axes

FRAMES = ("fixed", "rotating")


class Rotor(Named):
    """One of a machine's rotors: the parts that turn together, with their axis and their speed.

    A model with one rotor along z needs none. With several, each shaft and each part `at` a distance names its `rotor`.
    An analysis takes nominal speeds, and each rotor turns at a multiple of those.

    Args:
        name: The name that other parts give as their `rotor`. By default it is its place among the rotors, from "0".
        speed_ratio: Its speed over the nominal speed: one number, or one for each of `speeds`. A negative one turns it
            backwards. By default it is 1, or what its gears give.
        speeds: The nominal speeds of a table, rising, in rad/s. The table is linear between its points.
        rotor_speeds: In place of `speed_ratio`: its own speed at each of `speeds`, in rad/s.
        reference: Whether analyses take this rotor's speed in place of the nominal one. Forward whirl is then in the
            direction of its spin. Only one rotor can be the reference.
        origin: The x, y and z of the start of its shaft in the model's axes, in m. By default it is the model's origin.
        axis: The direction of its shaft and of its spin, in the model's axes.
        frame: The frame, "fixed" or "rotating", in which an analysis works unless it names another. In this frame,
            small departures from symmetry are averaged out instead of refused, as Nastran does. By default each
            analysis chooses.
        coupling_point: A node on its axis on which the rotor rides, as in Nastran. The centrifugal loads of its masses
            follow that node's tilt, and an analysis at a frozen azimuth takes the rotor's motion relative to that node.
            It joins nothing: the bearings still do that.
        steiner: Whether masses away from the axis act on the rotations of their nodes as they would on a rigid rotor,
            by the parallel-axis theorem. It is Nastran's ZSTEIN, and excludes a `coupling_point`.
        first_node: The number of the first node of its shaft. By default its nodes count on from those of the rotor
            before it.

    Example:
        >>> steel = rj.Material(density=7850, youngs_modulus=205e9, poisson_ratio=0.3)
        >>> model = rj.Model([
        ...     rj.Rotor(name="low"),
        ...     rj.Rotor(name="high", speed_ratio=1.5, origin=[0.3, 0.0, 0.0], first_node=100),
        ...     rj.Shaft(rotor="low", length=1.0, outer_diameter=0.04, material=steel, elements=2),
        ...     rj.Shaft(rotor="high", length=0.6, outer_diameter=0.07, material=steel, elements=2),
        ... ])
        >>> model.nodes
        (0, 1, 2, 100, 101, 102)
    """

    section = kind = "rotor"
    is_assembled = True

    speed_ratio: Number = number("", shapes=None, default=None)
    speeds: Number = number("rad/s", shapes=None, default=None)
    rotor_speeds: Number = number("rad/s", shapes=None, default=None)
    reference: bool = option(SWITCH, False)
    origin: Number = number("m", shapes=VECTOR, default=None)
    axis: Sequence[float] = option(DIRECTION, (0, 0, 1))
    frame: str | None = option(one_of(*FRAMES), None)
    coupling_point: int | str | None = option(NODE, None)
    steiner: bool = option(SWITCH, False)
    first_node: int | None = option(NODE_NUMBER, None)

    @property
    def axes(self) -> dict[str, Number]:
        """The axes of its table of speeds, by name. Its axes in space are in `Layout.rotor_axes`."""
        return {} if self.speeds is None else {"speeds": self.speeds}

    def answer(self, analysis: Analysis) -> Answer:
        return Answer.ACTS

    def check(self) -> None:
        if self.name in (*FRAMES, "periodic"):
            raise InputError("name", f"is {self.name!r}, which names a frame; choose another")
        if self.steiner and self.coupling_point is not None:
            raise InputError("steiner", "and a coupling_point would both give the stiffness of a tilt; keep one")
        if self.rotor_speeds is not None:
            self.choose("[speed_ratio]", "speeds rotor_speeds")
        tables = {key: value for key, value in self.given().items() if key in ("speed_ratio", "rotor_speeds")}
        check_tables(self.axes, tables)

    def orderings(self) -> Iterator[tuple[Number, Number, str]]:
        return rising_axes(self.axes)
