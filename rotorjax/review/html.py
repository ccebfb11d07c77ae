"""HTML with nothing to fetch and nothing to run. Every text that goes in is escaped."""

import base64
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib import resources

import matplotlib
import numpy as np
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from rotorjax.review.scales import stamp_scales
from rotorjax.review.words import number_text, unit_label

# The content security policy, with which a browser refuses to fetch or run anything for the page.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Matplotlib draws every SVG at this resolution.
SVG_DPI = 72
# A table of quantities shows no more rows than this.
MOST_ROWS = 150

# A row of such a table: some texts, and then numbers in SI units.
Row = Sequence[object]


class Html(str):
    """A string that is already markup, and so is not escaped again."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    """Returns an element with its content. An attribute's name may end in an underscore, as `class_` must."""
    inside = "".join(piece if isinstance(piece, Html) else _escaped(piece) for piece in content)
    listed = "".join(f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{listed}>" if name in ("img", "meta") else f"<{name}{listed}>{inside}</{name}>")


def _escaped(text: str) -> str:
    """Returns text as markup. What stands between backticks, such as a key in a message, is set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """Returns a table, or a sentence if it has no rows."""
    body = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    head = tag("thead", tag("tr", *(tag("th", title) for title in header)))
    return tag("div", tag("table", head, tag("tbody", *body)), class_="table") if body else tag("p", "There are none.")


def quantities_table(
    title: str, text_columns: Sequence[str], units: Mapping[str, str], rows: Iterable[Row]
) -> Iterator[Html]:
    """Yields a heading and a table with its numbers in the reader's units, or nothing if there are no rows.

    A row has a text for each of the `text_columns`, and then a number for each column of `units`. NaN is left blank.
    """

    def cells(row: Row) -> list[str]:
        texts, numbers = row[: len(text_columns)], np.array(row[len(text_columns) :], float)
        quantities = zip(numbers, units.values(), strict=True)
        return [*map(str, texts), *("" if np.isnan(value) else number_text(value, unit) for value, unit in quantities)]

    if listed := list(rows):
        header = [*text_columns, *(f"{name} ({unit_label(unit)})" if unit else name for name, unit in units.items())]
        yield tag("h3", f"{title}, the first {MOST_ROWS} of {len(listed)}" if len(listed) > MOST_ROWS else title)
        yield table(header, map(cells, listed[:MOST_ROWS]))


def picture(figure: Figure, caption: str) -> Html:
    """Returns a figure with its caption, as an SVG image inside the page."""
    data = io.BytesIO()
    stamp_scales(figure)
    if engine := figure.get_layout_engine():
        # Left to `savefig`, the layout would cost a second drawing.
        FigureCanvasSVG(figure)
        figure.dpi = SVG_DPI
        engine.execute(figure)
        figure.set_layout_engine(None)
    # With a fixed salt and no date, the same figure gives the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "rotorjax"}):
        figure.savefig(data, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}"
    return tag("figure", tag("img", src=source, alt=caption), tag("figcaption", caption))


def page(title: str, *body: Html) -> str:
    """Returns a whole document, with the style sheet page.css inside it."""
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", Html(escape(title))),
        tag("style", Html(resources.files("rotorjax.review").joinpath("page.css").read_text("utf-8"))),
    )
    return f"<!DOCTYPE html>\n{tag('html', tag('head', *head), tag('body', *body), lang='en')}\n"
