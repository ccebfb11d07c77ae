"""A quicker way to draw the scales of a finished figure, which looks the same.

Matplotlib makes five artists for each tick, and lays them out again several times in each drawing. That is about half
of the time for a page of pictures. Here one tick serves as a stamp for all.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, Tick, XAxis, YAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox


def stamp_scales(figure: Figure) -> None:
    """Replaces each plain scale at the bottom or the left of some axes. It can no longer be changed afterwards."""
    for axes in figure.axes:
        for axis, side in ((axes.xaxis, "bottom"), (axes.yaxis, "left")):
            tick = axis.get_major_ticks(1)[0]
            is_plain = type(axis) in (XAxis, YAxis) and axis.get_label_position() == side
            is_one_sided = not (tick.tick2line.get_visible() or tick.label2.get_visible())
            if axes.axison and axis.get_visible() and is_plain and is_one_sided:
                axes.add_artist(_StampedScale(axis))
                axis.set_visible(False)
        # To find its extent, a spine would make all its ticks.
        for spine in axes.spines.values():
            spine.set_in_layout(False)


class _StampedScale(Artist):
    """The grid, the ticks, the numbers and the label of one axis."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis, self._is_horizontal = axis, isinstance(axis, XAxis)
        self.set_zorder(axis.get_zorder())
        self.set_clip_on(False)

    def draw(self, renderer: RendererBase) -> None:
        for tick, places, _ in self._ticks():
            # NaN lifts the pen between two lines of the grid.
            grid = np.repeat(places, 3), np.tile([0.0, 1.0, np.nan], len(places))
            for line, (along, across) in ((tick.gridline, grid), (tick.tick1line, (places, 0 * places))):
                line.set_data((along, across) if self._is_horizontal else (across, along))
                line.draw(renderer)
        for text, _ in self._texts(renderer):
            text.draw(renderer)

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        """Returns the room that the layout must leave. As in Matplotlib, a label needs none along its axis."""
        boxes = [self._with_marks()]
        for text, box in self._texts(renderer):
            if text is self._axis.label:
                box = box.shrunk(*((0, 1) if self._is_horizontal else (1, 0))).anchored((0.5, 0.5), box)
            boxes.append(box)
        return Bbox.union(boxes)

    def _ticks(self) -> Iterator[tuple[Tick, np.ndarray, list[str]]]:
        """Yields the stamp of the major ticks, the places of those in view and their numbers; then the minor ones."""
        axis, scale = self._axis, self._axis.get_transform()
        low, high = np.sort(scale.transform(np.array(axis.get_view_interval())))
        for locations, formatter, stamps in (
            (axis.get_majorticklocs(), axis.get_major_formatter(), axis.get_major_ticks),
            (axis.get_minorticklocs(), axis.get_minor_formatter(), axis.get_minor_ticks),
        ):
            if len(places := np.asarray(locations, float)):
                numbers, scaled = formatter.format_ticks(list(locations)), scale.transform(places)
                in_view = np.flatnonzero(abs(scaled - (low + high) / 2) <= (0.5 + 1e-10) * (high - low))
                yield stamps(1)[0], places[in_view], [numbers[index] for index in in_view]

    def _texts(self, renderer: RendererBase | None) -> Iterator[tuple[Text, Bbox]]:
        """Yields each text once it is in its place, with its extent. All numbers are one object, which moves on."""
        axis, frame, boxes = self._axis, self._frame(), [self._with_marks()]
        for tick, places, numbers in self._ticks():
            for place, number in zip(places, numbers, strict=True):
                if number and tick.label1.get_visible():
                    tick.label1.set_position((place, 0) if self._is_horizontal else (0, place))
                    tick.label1.set_text(number)
                    boxes.append(tick.label1.get_window_extent(renderer))
                    yield tick.label1, boxes[-1]
        taken, label, offset = Bbox.union(boxes), axis.label, axis.offsetText
        label_gap, offset_gap = self._pixels(axis.labelpad), self._pixels(axis.OFFSETTEXTPAD)
        offset.set_text(axis.get_major_formatter().get_offset())
        if self._is_horizontal:
            label.set_y(taken.y0 - label_gap)
            offset.set_y(taken.y0 - offset_gap)
        else:
            label.set_x(taken.x0 - label_gap)
            offset.set_y(frame.y1 + offset_gap)
        for text in (label, offset):
            if text.get_visible() and text.get_text():
                yield text, text.get_window_extent(renderer)

    def _with_marks(self) -> Bbox:
        """Returns the extent of the axes, with the marks that stand out of this side."""
        tick, frame = self._axis.get_major_ticks(1)[0], self._frame()
        length = self._pixels(tick.get_tick_padding()) if tick.tick1line.get_visible() else 0.0
        left, bottom = (frame.x0, frame.y0 - length) if self._is_horizontal else (frame.x0 - length, frame.y0)
        return Bbox.from_extents(left, bottom, frame.x1, frame.y1)

    def _frame(self) -> Bbox:
        return self._axis.axes.bbox

    def _pixels(self, points: float) -> float:
        return points * self._axis.axes.figure.dpi / 72
